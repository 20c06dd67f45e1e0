"""A PyBullet simulator that stands in for the hardware, on the same topics."""
