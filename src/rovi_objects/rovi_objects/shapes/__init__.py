"""Stage 2: fit a box, a cylinder or a sphere to one object."""
