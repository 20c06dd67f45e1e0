"""Depth that was never measured: the one value that a driver or a simulator gives for "too far"."""

import numpy as np

from rovi_core.arrays import Array
from rovi_core.depth import is_rough
from rovi_core.depth.inverse import Cells

_STRIDE = 4
_LEAST_SHARE = 0.002  # of the pixels: about the smallest patch that any job reports
_SPIKE = 5  # times as common as the next value, unlike a floor's last row or a step of disparity
_NEAREST_CLIP_M = 2.0  # nearer, a noiseless camera is more likely looking straight at a table
_FLAT, _PLANE_SHARE = 0.005, 0.3
_LEANING = 0.05  # about 3° from upright


def invented_depth(depth_m: Array) -> float | None:
    """The image's largest value, if many pixels have it exactly and it can be no surface."""
    sample = depth_m[::_STRIDE, ::_STRIDE]
    furthest = np.fmax.reduce(sample, axis=None)
    plateau = sample == furthest
    if (count := np.count_nonzero(plateau)) < max(_LEAST_SHARE * sample.size, 8):
        return None
    rest = np.where(plateau, np.nan, sample)
    if count <= _SPIKE * np.count_nonzero(rest == np.fmax.reduce(rest, axis=None)):
        return None
    # Among noisy pixels, a patch with no noise was not measured.
    invented = is_rough(rest) or (furthest >= _NEAREST_CLIP_M and _is_no_wall(depth_m, furthest))
    return float(furthest) if invented else None


def without_invented_depth(depth_m: Array) -> Array:
    value = invented_depth(depth_m)
    return depth_m if value is None else np.where(depth_m == value, np.float32(np.nan), depth_m)


def _is_no_wall(depth_m: Array, value: float) -> bool:
    """With no noise, a wall ahead has one depth too. But it stands upright, and on the floor."""
    cells = Cells.of(np.where(depth_m == value, np.nan, depth_m))
    if cells is None:
        return False
    (a, b, c), misfit = cells.plane(1 / cells.values, _PLANE_SHARE)
    height, width = depth_m.shape
    # The floor's normal, for a view about 55° wide.
    normal = np.array([a * width, b * width, a * width / 2 + b * height / 2 + c])
    facing = abs(normal[2]) / np.linalg.norm(normal)
    if misfit > _FLAT or facing > 1 - _LEANING:
        return False
    rows, columns = (_STRIDE * each for each in np.nonzero(depth_m[::_STRIDE, ::_STRIDE] == value))
    under_the_floor = (a * columns + b * rows + c) * value > 1.1
    return bool(facing > _LEANING or under_the_floor.mean() > 0.02)
