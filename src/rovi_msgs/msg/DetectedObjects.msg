# The objects in one frame.

std_msgs/Header header
DetectedObject[] objects
