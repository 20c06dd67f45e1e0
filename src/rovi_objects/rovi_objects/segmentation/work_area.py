"""Keep only the objects in a box, so that an arm and its basket are not offered as objects."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rovi_core.arrays import Array
from rovi_core.config.values import as_array, require_metres
from rovi_core.errors import InputError
from rovi_core.transforms import transform_points
from rovi_objects.capture import Capture
from rovi_objects.segmentation.segment import Segmentation
from rovi_objects.segmentation.structure import LeftOut

_FURTHEST_AREA_M = 100.0
_INSIDE_SHARE = 0.9
"""The rest allows for noise, and for a handle that sticks out."""


def as_work_area(corners: ArrayLike) -> Array:
    """(2, 3) from six numbers in metres. Raises InputError if they make no box."""
    area = as_array(corners, "work_area", (2, 3))
    if (area[0] >= area[1]).any():
        raise InputError("work_area: give x, y and z of the lowest corner, then of the highest")
    require_metres(area, "work_area", _FURTHEST_AREA_M)
    return area


def within(found: Segmentation, capture: Capture, T_area_cloud: Array, area: Array) -> Segmentation:
    """`area` is the lowest and the highest corner, (2, 3). A region with no depth stays."""
    index_of: dict[int, int] = {}
    for index, each in enumerate(found.segments):
        points = transform_points(T_area_cloud, capture.points[each.indices[::5]])
        inside = ((points >= area[0]) & (points <= area[1])).all(axis=1)
        if np.count_nonzero(inside) >= _INSIDE_SHARE * len(points):
            index_of[index] = len(index_of)
    kept = [
        replace(
            each,
            rests_on=None if each.rests_on is None else index_of.get(each.rests_on),
            carries=tuple(index_of[other] for other in each.carries if other in index_of),
        )
        for each in (found.segments[index] for index in index_of)
    ]
    outside = Counter({LeftOut.OUTSIDE_WORK_AREA: len(found.segments) - len(kept)})
    return Segmentation(found.table, kept, dict(Counter(found.left_out) + outside))
