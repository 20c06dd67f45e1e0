"""Depth, pictures and clouds from files and messages. `recordings` is the way in for depth."""
