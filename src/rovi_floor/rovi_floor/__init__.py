"""Obstacles and drops, by comparing each depth frame with a stored picture of the empty floor."""

from rovi_floor._core import (
    TICK_PERIOD_S,
    DepthGrid,
    Detector,
    Frame,
    Lut,
    Parameters,
    Reducer,
    Samples,
    Supervisor,
    calibrate,
    fit_plane,
    instruction_sets,
    load_lut,
    parameter_table,
    unknown_parameter,
)
from rovi_floor.frames import frame_of, pinhole_of

__all__ = [
    "TICK_PERIOD_S",
    "DepthGrid",
    "Detector",
    "Frame",
    "Lut",
    "Parameters",
    "Reducer",
    "Samples",
    "Supervisor",
    "calibrate",
    "fit_plane",
    "frame_of",
    "instruction_sets",
    "load_lut",
    "parameter_table",
    "pinhole_of",
    "unknown_parameter",
]
