"""The side of a footprint that a robot would meet first."""

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError

_FARTHEST_M = 100.0
"""No depth camera measures so far, and a longer edge would make millions of points."""


def near_edge_points(polygon: Array, spacing_m: float) -> Array:
    """x and y of points, at most `spacing_m` apart, on the edges that face the origin.

    `polygon` has a row for each vertex, in metres in the robot's base frame. One that has no
    inside, or has the origin inside, gives all its edges.
    """
    starts = np.asarray(polygon, float)[:, :2]
    if not (np.abs(starts) < _FARTHEST_M).all():
        raise InputError(f"a footprint has a vertex that is not within {_FARTHEST_M:g} m")
    ends = np.roll(starts, -1, axis=0)
    # Twice the signed area that each edge sweeps about the origin. Near edges sweep backwards.
    swept = starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]
    near = swept * np.sign(swept.sum()) <= 0
    turn = np.arctan2(swept, (starts * ends).sum(axis=1)).sum()
    if abs(turn) > np.pi:
        near[:] = True
    points = [
        np.linspace(start, end, int(np.ceil(np.linalg.norm(end - start) / spacing_m)) + 1)
        for start, end in zip(starts[near], ends[near], strict=True)
    ]
    # The collision monitor counts points, so a shared vertex must not come twice.
    return np.unique(np.concatenate([np.empty((0, 2)), *points]), axis=0)
