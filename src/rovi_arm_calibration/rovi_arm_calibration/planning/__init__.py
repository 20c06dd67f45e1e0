"""Which poses to visit, and how fast."""
