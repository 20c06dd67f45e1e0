"""The rovi command."""
