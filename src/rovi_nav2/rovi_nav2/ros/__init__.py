"""The ROS nodes that are written in Python. The costmap layer is C++."""
