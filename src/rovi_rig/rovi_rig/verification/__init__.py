"""Deciding which poses to trust, and checking later that they still hold."""
