"""What the captures support, how well, and whether to accept the result."""
