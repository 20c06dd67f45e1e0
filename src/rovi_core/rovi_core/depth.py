"""Depth units (REP 117 and 118). In Python, depth is float32 metres, and NaN where unknown."""

import math

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError

MILLIMETRE = 0.001
SATURATED = 65535
PLAUSIBLE_MEDIAN_M = (0.05, 30.0)


def to_metres(raw: Array, unit_m: float = MILLIMETRE) -> Array:
    """Integers count `unit_m` each and floats are metres. 0, 65535 and nonsense become NaN."""
    if not (math.isfinite(unit_m) and unit_m > 0):
        raise InputError(f"depth unit {unit_m}: give the metres in one unit, such as 0.001")
    with np.errstate(over="ignore", invalid="ignore"):
        depth = raw.astype(np.float32)
        if raw.dtype.kind != "f":
            depth[raw == SATURATED] = np.nan
            depth *= np.float32(unit_m)
        depth[~(np.isfinite(depth) & (depth > 0))] = np.nan
    return depth


def to_millimetres(depth_m: Array) -> Array:
    """uint16, with 0 where the depth is unknown or out of range."""
    millimetres = np.rint(depth_m / np.float32(MILLIMETRE))
    return np.where((millimetres > 0) & (millimetres < SATURATED), millimetres, 0).astype(np.uint16)


def require_plausible(depth_m: Array, source: object) -> None:
    """Catch a wrong depth unit by the scene's median distance. An empty image passes."""
    valid = depth_m[np.isfinite(depth_m)]
    nearest, furthest = PLAUSIBLE_MEDIAN_M
    if valid.size and not nearest <= (median := float(np.median(valid))) <= furthest:
        raise InputError(
            f"{source}: the scene would be {median:.4g} m away, so the depth unit is wrong; "
            "it is metres per integer step (0.001 for millimetres), and floats must be metres"
        )
