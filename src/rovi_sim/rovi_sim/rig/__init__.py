"""A room watched by several fixed depth cameras, whose poses are known only roughly."""
