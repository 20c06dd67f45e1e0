"""A Unitree Z1 with planted errors in a cluttered workcell, seen by two colour cameras."""
