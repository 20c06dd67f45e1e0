"""The unknowns, the observations, and robust least squares over them."""
