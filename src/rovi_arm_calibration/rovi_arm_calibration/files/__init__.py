"""Sessions and results on disk."""
