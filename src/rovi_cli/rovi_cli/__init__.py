"""The rovi command. It has no Python API: each verb calls that of another package."""
