"""The node, its inputs and its messages. Only this folder imports ROS."""
