"""Depth images: their units and noise, and values that are not what they seem."""

from rovi_core.depth.noise import is_rough, temporal_median, zigzags
from rovi_core.depth.units import (
    MILLIMETRE,
    PLAUSIBLE_MEDIAN_M,
    SATURATED,
    require_plausible,
    require_unit,
    scaled_depth,
    to_metres,
    to_millimetres,
    unit_of,
)

__all__ = [
    "MILLIMETRE",
    "PLAUSIBLE_MEDIAN_M",
    "SATURATED",
    "is_rough",
    "require_plausible",
    "require_unit",
    "scaled_depth",
    "temporal_median",
    "to_metres",
    "to_millimetres",
    "unit_of",
    "zigzags",
]
