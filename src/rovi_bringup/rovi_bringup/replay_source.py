"""What a recording lacks to stand in for a camera: a rate, a mount, and no end."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice, repeat
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.depth import MILLIMETRE
from rovi_core.depth.frames import DepthFrame
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.planes import ransac_plane
from rovi_core.readers.recordings import Recording
from rovi_core.transforms import T_LINK_OPTICAL, from_xyz_rpy, transform_points

DEFAULT_RATE_HZ, MAX_RATE_HZ = 15.0, 200.0
_LEADING_FRAMES = 10
_STRIDE_PX = 4
_FLOOR_TOLERANCE_M = 0.015
_MIN_FLOOR_SHARE = 0.15
# A wall may outweigh the floor, so a steep plane counts only when there is no gentle one.
_MAX_TILTS_RAD = (math.radians(65), math.radians(90))


def open_recording(path: Path, unit_m: float, intrinsics: str, topic: str) -> Recording:
    """Millimetres are the parameter's default, so they count only where nothing else will do."""
    if unit_m == MILLIMETRE:
        with suppress(InputError):
            recording = Recording(path, None, intrinsics or None, topic or None)
            list(_leading(recording))
            return recording
    return Recording(path, unit_m, intrinsics or None, topic or None)


def recorded_rate_hz(recording: Recording) -> float:
    stamps_ns = [frame.stamp_ns or 0 for frame in _leading(recording)]
    gap_s = float(np.median(np.diff(stamps_ns))) * 1e-9 if len(stamps_ns) > 1 else 0.0
    return min(1 / gap_s, MAX_RATE_HZ) if gap_s > 0 else DEFAULT_RATE_HZ


def estimate_mount(recording: Recording) -> Array:
    """`T_base_link`, with base_footprint on the floor right under the camera."""
    for frame in _leading(recording):
        if frame.intrinsics is None:
            raise NoAnswerError("there is no camera_info; give intrinsics:=FX,FY,CX,CY")
        points = frame.intrinsics.back_project(frame.depth_m, _STRIDE_PX)
        points = transform_points(T_LINK_OPTICAL, points[np.isfinite(points[..., 2])])
        for tilt in _MAX_TILTS_RAD:
            found = ransac_plane(points, _FLOOR_TOLERANCE_M, up=(0, 0, 1), max_tilt_rad=tilt)
            if found is None or found[1].mean() < _MIN_FLOOR_SHARE:
                continue
            floor = found[0].facing((0, 0, 0))
            x, y, z = floor.normal
            if z > 0 or tilt == _MAX_TILTS_RAD[-1]:
                roll, pitch = math.atan2(y, z), math.atan2(-x, math.hypot(y, z))
                return from_xyz_rpy((0, 0, floor.offset), (roll, pitch, 0))
    raise NoAnswerError("the first frames show no floor; give replay.mount:=X,Y,Z,ROLL,PITCH,YAW")


def looped(recording: Recording, on_damage: Callable[[InputError], None]) -> Iterator[DepthFrame]:
    """The frames over and over. A damaged frame ends a round, and raises if it is the first."""
    while True:
        played = 0
        try:
            for frame in recording:
                played += 1
                yield frame
        except InputError as damage:
            if not played:
                raise
            on_damage(damage)
        if not played:
            return
        if played == 1:
            yield from repeat(frame)


def _leading(recording: Recording) -> Iterator[DepthFrame]:
    """The first few frames. Only damage to the very first is an error yet."""
    frames = iter(recording)
    yield from islice(frames, 1)
    try:
        yield from islice(frames, _LEADING_FRAMES - 1)
    except InputError:
        return
