"""A mobile robot with a depth camera, in a room where objects come and go."""
