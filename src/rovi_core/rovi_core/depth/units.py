"""Depth units (REP 117 and 118). In Python, depth is float32 metres, and NaN where unknown."""

import math

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError

MILLIMETRE = 0.001
SATURATED = 65535  # the largest 16-bit value, which some drivers give for no depth
PLAUSIBLE_MEDIAN_M = (0.05, 30.0)
"""From a D405's least range to past a ZED's furthest. A unit that is 1000 times off falls out."""


def to_metres(raw: Array, unit_m: float = MILLIMETRE) -> Array:
    """Metres from `raw`, whose integers count `unit_m` each and whose floats are metres.

    0, 65535 and nonsense become NaN.
    """
    require_unit(unit_m)
    return scaled_depth(raw, 1.0 if raw.dtype.kind == "f" else unit_m)


def scaled_depth(raw: Array, unit_m: float) -> Array:
    """As `to_metres`, but floats count `unit_m` too."""
    with np.errstate(over="ignore", invalid="ignore"):
        depth = raw.astype(np.float32)
        depth *= np.float32(require_unit(unit_m))
        if raw.dtype.kind == "f":
            known = (depth > 0) & (depth < np.inf)
        else:
            known = (raw > 0) & (raw != SATURATED)
    np.putmask(depth, ~known, np.float32(np.nan))
    return depth


def require_unit(unit_m: float) -> float:
    if not (math.isfinite(unit_m) and unit_m > 0):
        raise InputError(f"depth unit {unit_m}: give the metres in one unit, such as 0.001")
    return unit_m


def unit_of(raw: Array, given_m: float | None) -> float:
    """The metres in one step of `raw`. With no unit given, integers are mm and floats metres.

    Floats stay metres if the given unit makes them absurdly near: it is then meant for the
    integer images of the same run.
    """
    if given_m is None:
        return 1.0 if raw.dtype.kind == "f" else MILLIMETRE
    require_unit(given_m)
    if raw.dtype.kind == "f" and _median(scaled_depth(raw, given_m)) < PLAUSIBLE_MEDIAN_M[0]:
        return 1.0
    return given_m


def to_millimetres(depth_m: Array) -> Array:
    """`depth_m` as uint16, with 0 where it is unknown or out of range."""
    millimetres = np.rint(depth_m / np.float32(MILLIMETRE))
    return np.where((millimetres > 0) & (millimetres < SATURATED), millimetres, 0).astype(np.uint16)


def require_plausible(depth_m: Array, source: object) -> None:
    """Catch a wrong depth unit by the scene's median distance. An empty image passes."""
    nearest, furthest = PLAUSIBLE_MEDIAN_M
    if (median := _median(depth_m)) < nearest or median > furthest:
        raise InputError(
            f"{source}: the scene would be {median:.4g} m away, so the depth unit is wrong; "
            "floats must be metres and integers millimetres, unless --depth-unit gives the metres "
            "in one step (0.001 for millimetres)"
        )


def _median(depth_m: Array) -> float:
    valid = depth_m[np.isfinite(depth_m)]
    return float(np.median(valid)) if valid.size else math.nan
