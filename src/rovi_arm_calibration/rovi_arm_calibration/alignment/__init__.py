"""Fit the meshes' outline and surface to the images."""
