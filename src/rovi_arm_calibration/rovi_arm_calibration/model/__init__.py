"""What the cameras look for: the links' surfaces, or a board."""
