"""The input: what one camera saw, and roughly from where."""

from dataclasses import dataclass

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics


@dataclass(frozen=True, eq=False)
class CameraCapture:
    T_world_optical: Array
    depth_m: Array
    """NaN where unknown."""
    intrinsics: Intrinsics
