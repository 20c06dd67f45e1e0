"""Placing cameras whose poses are unknown or far off."""
