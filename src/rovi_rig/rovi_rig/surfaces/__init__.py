"""From a depth image to surfaces: surfels, planes, and the scan that holds them."""
