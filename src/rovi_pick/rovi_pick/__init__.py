"""Pick and place among moving obstacles, from the cameras alone."""
