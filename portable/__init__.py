"""Jazzy without a ROS install."""
