"""Stage 1: find the table, and which points belong to which object."""
