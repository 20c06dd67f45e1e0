"""A confirmed plan, carried out one control step at a time."""
