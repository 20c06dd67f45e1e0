"""A Panda, an object, a basket and two flying spheres."""
