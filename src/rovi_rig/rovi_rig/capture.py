"""The input: what one camera saw, and roughly from where."""

from dataclasses import dataclass

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics


@dataclass(frozen=True, eq=False)
class CameraCapture:
    T_world_optical: Array | None
    """The starting pose. It may be None if the refiner is to search."""
    depth_m: Array
    """As recorded, through the lens that `intrinsics` describes. NaN where unknown."""
    intrinsics: Intrinsics
