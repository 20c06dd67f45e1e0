"""What the job makes of one frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.depth.frames import DepthFrame
from rovi_floor._core import Detector


@dataclass(frozen=True)
class FrameResult:
    frame: DepthFrame
    camera: Intrinsics
    cell_size_px: int
    detector: Detector | None
    """Holds this frame's results until the next; None if the frame was refused."""
    stamp_s: float = 0.0
    T_base_camera: Array | None = None
    """With the floor at z = 0. None without a mount, and for a frame that is blind."""
    footprints: Sequence[Any] = ()
    """In the base frame, where there is a `T_base_camera`."""
    T_odom_base: Array | None = None
    base_frame: str = ""
    """Empty without a mount."""

    @property
    def blind(self) -> bool:
        return self.detector is None or self.detector.blind
