"""Cameras, depth units, transforms, planes, file readers and atomic writes, without ROS."""
