"""What all stages assume of a depth camera. Lengths are shares of the scene's range."""

import math

USUAL_WARP = 0.0015
"""How far a real camera puts a patch of surface from where another one has it."""
WARP_PATCH = 0.1
"""The width of surface over which that error stays the same."""
MAX_WARP = 0.012
"""How far a camera may bend a surface, as multipath does a time-of-flight camera's floor."""
MAX_DISAGREEMENT = 0.025
"""Between two cameras at the right poses, each of which bends the surface."""
MIN_FACING_COSINE = 0.1
"""Beyond 84° a camera gets no depth from a surface, and what it shows there is flying pixels."""
GRAZING_COSINE = 0.3
"""Beyond 73°, a small gap between two surfaces is a long way along the ray."""
SAME_FACE_COSINE = math.cos(math.radians(30))
"""Between two normals, or a normal and the vertical. It allows for noise, and not for a corner."""
ROUGHLY_SAME_FACE_COSINE = math.cos(math.radians(35))
"""The same before normals are averaged, or while a pose is rough."""
CHANCE_SIGMAS = 3
"""The most standard deviations that noise is taken to explain."""
