"""What the pick and the arm calibration both need to know of an arm, and how they stop it."""
