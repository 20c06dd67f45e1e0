"""What the two nodes need of ROS. The rest of the package imports without it."""
