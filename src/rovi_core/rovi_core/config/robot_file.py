"""A robot file: a mobile robot's size, frames and depth camera. See docs/setup/robots.md."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rovi_core.config.documents import read_document
from rovi_core.config.values import (
    as_array,
    as_integer,
    as_mapping,
    as_number,
    as_text,
    require_metres,
    require_radians,
    require_version,
)
from rovi_core.errors import InputError, unknown_name

if TYPE_CHECKING:
    from rovi_core.camera import Intrinsics

HEADROOM_M = 0.05
"""What a robot needs over its own height to drive under something."""

_SHIPPED = Path(__file__).parent.with_name("robots")
_CORNERS_OF_A_CIRCLE = 16
_LARGEST_M = 3.0  # A larger robot was measured in centimetres or millimetres.
_FARTHEST_MOUNT_M = 10.0
_STEEPEST_RAD = 3.2  # Straight down is half of it, so more was typed in degrees.
_NAME = r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*"
_FRAME = r"[\w-]+(/[\w-]+)*"


@dataclass(frozen=True)
class RobotCamera:
    """The defaults are those of a RealSense D435."""

    mount: tuple[float, ...]
    """x, y, z, roll, pitch and yaw in the base frame. x is ahead, and positive pitch looks down."""
    resolution: tuple[int, int] = (848, 480)
    view_deg: float = 87.0
    """From left to right."""
    min_range_m: float = 0.195
    baseline_m: float = 0.05
    """Between the two imagers, or between imager and projector. Depth error falls with it."""
    link: str = ""
    """The frame to publish at `mount`. Empty where the robot's own description places it."""

    @property
    def intrinsics(self) -> "Intrinsics":
        from rovi_core.camera import Intrinsics  # It loads OpenCV, which a launch can do without.

        return Intrinsics.from_field_of_view(*self.resolution, self.view_deg)


@dataclass(frozen=True)
class RobotFile:
    name: str
    depth_topic: str
    info_topic: str
    """Empty for the `camera_info` beside the depth topic."""
    base_frame: str
    """It lies on the floor."""
    odom_frame: str
    footprint: tuple[tuple[float, float], ...]
    """Corners in the base frame, in metres."""
    height_m: float
    camera: RobotCamera | None
    setup: str
    """What the owner must change on the robot."""

    @property
    def radius_m(self) -> float:
        """Of the circle around the base frame that holds the footprint."""
        return max(math.hypot(*corner) for corner in self.footprint)

    def floor_parameters(self) -> dict[str, Any]:
        return {
            "base_frame": self.base_frame,
            "odom_frame": self.odom_frame,
            "robot_footprint": str([list(corner) for corner in self.footprint]),
            "clearance_height_m": round(self.height_m + HEADROOM_M, 3),
        }

    def require_camera(self) -> RobotCamera:
        if self.camera is None:
            raise InputError(f"robot '{self.name}': its file needs a camera, with its mount")
        return self.camera


def shipped_robots() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def load_robot_file(name: str) -> RobotFile:
    """A shipped robot by its name, or a robot file by its path."""
    shipped = name.lower() in shipped_robots()
    path = _SHIPPED / f"{name.lower()}.yaml" if shipped else Path(name).expanduser()
    if not path.suffix and not path.is_file():
        raise InputError(f"{unknown_name('robot', name, shipped_robots())} (or name a robot file)")
    optional = (
        "info_topic",
        "base_frame",
        "odom_frame",
        "radius_m",
        "footprint",
        "camera",
        "setup",
    )
    file = as_mapping(read_document(path), path, ("version", "depth_topic", "height_m"), optional)
    require_version(file, path)
    return RobotFile(
        path.stem,
        as_topic(file["depth_topic"], f"{path}: depth_topic"),
        as_topic(file["info_topic"], f"{path}: info_topic") if "info_topic" in file else "",
        as_frame(file.get("base_frame", "base_footprint"), f"{path}: base_frame"),
        as_frame(file.get("odom_frame", "odom"), f"{path}: odom_frame"),
        _footprint(file, path),
        _size(file["height_m"], f"{path}: height_m"),
        parse_camera(file["camera"], f"{path}: camera") if "camera" in file else None,
        as_text(file.get("setup") or "", f"{path}: setup").strip(),
    )


def parse_camera(value: Any, where: str) -> RobotCamera:
    bounds = {"view_deg": (10, 150), "min_range_m": (0, 3), "baseline_m": (0.005, 0.5)}
    entry = as_mapping(value, where, ["mount"], ["resolution", "link", *bounds])
    mount = as_mount(entry["mount"], f"{where}: mount")
    as_number(mount[2], f"{where}: the mount's height over the floor", 0.03)
    given: dict[str, Any] = {
        key: as_number(entry[key], f"{where}: {key}", *bounds[key])
        for key in bounds
        if key in entry
    }
    if "resolution" in entry:
        sides = as_array(entry["resolution"], f"{where}: resolution", (2,)).tolist()
        given["resolution"] = tuple(as_integer(n, f"{where}: resolution", 64, 4096) for n in sides)
    if "link" in entry:
        given["link"] = as_frame(entry["link"], f"{where}: link")
    return RobotCamera(mount, **given)


def as_mount(value: Any, where: str) -> tuple[float, ...]:
    """x, y and z in metres, and roll, pitch and yaw in radians."""
    pose = as_array(value, where, (6,))
    require_metres(pose[:3], where, _FARTHEST_MOUNT_M)
    require_radians(pose[3:], where)
    require_radians(pose[4], f"{where}: the pitch", _STEEPEST_RAD)
    return tuple(pose.tolist())


def as_topic(value: Any, where: str) -> str:
    if not (isinstance(value, str) and re.fullmatch(_NAME, value.strip(), re.ASCII)):
        raise InputError(f"{where}: {value!r} is no topic; write it like camera/depth/image_raw")
    return value.strip()


def as_frame(value: Any, where: str) -> str:
    name = value.strip().removeprefix("/") if isinstance(value, str) else ""
    if not re.fullmatch(_FRAME, name):
        raise InputError(f"{where}: {value!r} is no frame; write it like base_link")
    return name


def _footprint(file: dict[str, Any], path: Path) -> tuple[tuple[float, float], ...]:
    if ("radius_m" in file) == ("footprint" in file):
        raise InputError(f"{path}: give either radius_m or footprint")
    if "radius_m" in file:
        radius = _size(file["radius_m"], f"{path}: radius_m")
        turns = (math.tau * i / _CORNERS_OF_A_CIRCLE for i in range(_CORNERS_OF_A_CIRCLE))
        return tuple(
            (round(radius * math.cos(a), 4), round(radius * math.sin(a), 4)) for a in turns
        )
    corners = file["footprint"]
    if isinstance(corners, str):  # As Nav2 has it.
        corners = re.findall(r"[^\s,\[\]]+", corners)
    array = as_array(corners, f"{path}: footprint", (-1, 2))
    require_metres(array, f"{path}: footprint", _LARGEST_M)
    if not 3 <= len(array) <= 64:
        raise InputError(f"{path}: footprint: give 3 to 64 corners in metres, as [[x, y], ...]")
    return tuple((x, y) for x, y in array.tolist())


def _size(value: Any, where: str) -> float:
    require_metres(metres := as_number(value, where, 0.02), where, _LARGEST_M)
    return metres
