"""The object analyzer node's parameters."""

from dataclasses import dataclass

from rovi_core.config.settings import Settings, setting
from rovi_core.freshness import STILL_IMAGES
from rovi_objects.segmentation.segment import MAX_OBJECT_SIZE_M, MAX_RANGE_M
from rovi_objects.segmentation.work_area import as_work_area


@dataclass(frozen=True)
class ObjectSettings(Settings):
    gripper: str = setting("lite6", "`lite6`, `panda`, or the path of a gripper file.", live=False)
    max_tilt_deg: float = setting(
        180.0, "How far from straight down the hand may approach.", 0, 180, live=False
    )
    detection_rate_hz: float = setting(
        2.0, "How often the objects and the overlay are renewed.", 0.1, 30, live=False
    )
    max_object_size_m: float = setting(
        MAX_OBJECT_SIZE_M, "Without labels, anything longer is furniture.", 0.05, 1
    )
    max_range_m: float = setting(
        MAX_RANGE_M, "Without labels, anything further from the camera is left out.", 0.2, 4
    )
    up_frame: str = setting(
        "base_footprint",
        "A frame whose z is up. If TF has it, only a plane within 45° of level is a support.",
    )
    work_area: tuple[float, ...] = setting(
        (0.0,) * 6,
        "Only objects inside this box in `up_frame` are listed: x, y and z of its lowest corner, "
        "then of its highest. All zeros for everywhere.",
    )
    averaged_frames: int = setting(
        5, "Depth that stands still is averaged over this many detections.", 1, 30, live=False
    )
    naming_model: str = setting(
        "",
        "A detector that names the objects: `default`, a hub name or a folder. Empty for none.",
        live=False,
    )
    sync_slop_s: float = setting(
        0.05, "How far apart the stamps of depth, colour and labels may be.", 0.001, 1, live=False
    )
    stale_after_s: float = setting(
        2.0, "A stream that is silent for this long has stopped.", 0.1, 600
    )
    still_images: bool = setting(False, STILL_IMAGES, live=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(self.work_area):
            as_work_area(self.work_area)
