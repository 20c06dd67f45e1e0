"""The bridges that put each scene on ROS topics, and the controllers that they serve."""
