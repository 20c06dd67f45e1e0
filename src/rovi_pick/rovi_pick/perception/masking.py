"""Which points belong to something that is known, and covered with spheres."""

import numpy as np

from rovi_core.arrays import Array

_MASK_MARGIN_M = 0.02  # three deviations of a stereo camera's depth at 1.3 m


def is_within(points: Array, spheres: Array, margin_m: float = _MASK_MARGIN_M) -> Array:
    """Whether each point is in, or next to, any of the spheres (x, y, z, radius)."""
    # |p - c|² < r², as one product of matrices in single precision: a frame has 300,000 pairs.
    centres, radii = spheres[:, :3], spheres[:, 3] + margin_m
    weights = np.column_stack([2 * centres, radii**2 - np.square(centres).sum(axis=1)])
    places = np.ones((4, len(points)), np.float32)
    places[:3] = points.T
    deepest = (weights.astype(np.float32) @ places).max(axis=0, initial=-np.inf)
    return np.asarray(deepest > np.square(places[:3]).sum(axis=0))
