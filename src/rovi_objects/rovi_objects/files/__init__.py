"""The files that the analyzer reads."""
