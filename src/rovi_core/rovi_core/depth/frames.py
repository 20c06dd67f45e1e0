"""One frame of a recording."""

from dataclasses import dataclass, replace

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics, rectify_depth


@dataclass(frozen=True, eq=False)
class DepthFrame:
    depth_m: Array
    """Along the optical axis: float32, NaN where unknown."""
    source: str
    """Names the frame in messages to the user."""
    stamp_ns: int | None = None
    """Of the message's header. None for an image file."""
    intrinsics: Intrinsics | None = None
    """From a reader, always a pinhole of the image's size."""
    frame_id: str = ""
    """The optical frame's name in TF, if the source has one."""
    lens: Intrinsics | None = None
    """The camera before rectification, to rectify a mask that was drawn on the stored image."""

    def seen_through(self, camera: Intrinsics) -> "DepthFrame":
        """This frame as `camera` took it: rectified, with intrinsics scaled to its size."""
        lens = camera.scaled_to(self.depth_m, self.source)
        depth_m = rectify_depth(self.depth_m, lens)
        return replace(self, depth_m=depth_m, intrinsics=lens.pinhole, lens=lens)
