"""The parts of the node. Nothing else in this package imports ROS."""
