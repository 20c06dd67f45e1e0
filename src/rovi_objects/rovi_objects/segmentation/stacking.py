"""Which object stands or leans on which."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from rovi_core.arrays import Array
from rovi_objects.geometry.points import MIN_POINTS, depth_inside, lengths, outline

_OVERLAP_M = 0.008
"""Footprints that overlap by less may be those of neighbours, blurred by the camera."""
_CONTACT_M = 0.012
"""The camera rounds a crease off over about this distance."""
_FEWEST_SAMPLES = 6
"""Of about 300. Fewer may be stray points at an edge."""


@dataclass(frozen=True)
class Support:
    index: int
    """Of the object that carries."""
    height: float
    """Over the table, of where the carried one stands; 0 if it leans, with a foot on the table."""


def supports_of(objects: list[Array]) -> list[list[Support]]:
    """For each object, all that it rests on, the highest first.

    Each is a few hundred points, with z as the height over the table.
    """
    usable = [k for k, points in enumerate(objects) if len(points) >= MIN_POINTS]
    hulls = {k: outline(objects[k][:, :2]) for k in usable}
    bounds = {k: (objects[k].min(axis=0).tolist(), objects[k].max(axis=0).tolist()) for k in usable}
    found: list[list[Support]] = [[] for _ in objects]
    for upper, lower in permutations(usable, 2):
        (low, high), (other_low, other_high) = bounds[upper], bounds[lower]
        if all(low[k] < other_high[k] and other_low[k] < high[k] for k in (0, 1)):
            height = _resting_height(objects[upper], hulls[upper], objects[lower], hulls[lower])
            if height is not None:
                found[upper].append(Support(lower, height))
    return [sorted(each, key=lambda support: -support.height) for each in found]


def _resting_height(upper: Array, hull: Array, lower: Array, lower_hull: Array) -> float | None:
    if upper[:, 2].mean() < lower[:, 2].mean():
        return None
    inside = depth_inside(hull, lower[:, :2])
    over = upper[depth_inside(lower_hull, upper[:, :2]) > _OVERLAP_M]
    # Of a carton under one of its own size, only a side shows, right at the upper one's outline.
    covered = np.mean(inside > -_OVERLAP_M) > 0.6
    if len(over) + np.count_nonzero(inside > _OVERLAP_M) < _FEWEST_SAMPLES and not covered:
        return None
    foot, beside = np.sort(upper[:, 2])[1], lower[inside > -1.5 * _CONTACT_M]
    if len(beside) < _FEWEST_SAMPLES:
        return None
    top = float(np.quantile(beside[:, 2], 0.9))
    if foot > _CONTACT_M and foot > top - _CONTACT_M:
        return min(top, float(foot))
    # It reaches lower than the other's top: it leans on that, or lies in it, if the two touch.
    offsets = over[:, None] - beside[:: len(beside) // 100 + 1]
    nearest = lengths(offsets) < _CONTACT_M
    if nearest.sum() < 2 or np.mean(offsets[nearest][:, 2]) < 0.2 * _CONTACT_M:
        return None
    return max(0.0, float(foot) - _CONTACT_M)
