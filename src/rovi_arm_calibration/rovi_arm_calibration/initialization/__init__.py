"""Each camera's first pose, with no starting guess."""
