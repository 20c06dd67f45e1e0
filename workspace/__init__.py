"""What `./rovi` does before a verb runs. It needs nothing but the standard library."""
