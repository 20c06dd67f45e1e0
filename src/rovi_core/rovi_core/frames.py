"""One frame of a recording."""

from dataclasses import dataclass

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics


@dataclass(frozen=True, eq=False)
class DepthFrame:
    depth_m: Array
    """float32, NaN where unknown."""
    source: str
    """Names the frame in messages to the user."""
    stamp_ns: int | None = None
    intrinsics: Intrinsics | None = None
    frame_id: str = ""
