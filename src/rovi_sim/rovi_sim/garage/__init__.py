"""A Unitree Z1 with planted errors in a cluttered garage, seen by two colour cameras."""
