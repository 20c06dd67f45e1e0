"""What `robot:=`, `depth_topic:=` and `base_frame:=` say about a robot that has its own driver."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rovi_core.config.robot_file import (
    RobotFile,
    as_frame,
    as_topic,
    load_robot_file,
    shipped_robots,
)
from rovi_core.errors import InputError, unknown_name

BASE_FRAME = "base_footprint"
MOBILE_ARGUMENTS = ("robot", "depth_topic", "info_topic", "base_frame")


@dataclass(frozen=True)
class MobileRobot:
    name: str = ""
    """A shipped robot's, or the absolute path of a robot file."""
    file: RobotFile | None = None
    topics: dict[str, dict[str, str]] = field(default_factory=dict)
    """`image` and `camera_info` of each camera whose driver the robot starts itself."""
    base_frame: str = BASE_FRAME
    floor_parameters: dict[str, Any] = field(default_factory=dict)


def parse_mobile_robot(
    given: Mapping[str, str], cameras: list[str], rovi_is_source: bool
) -> MobileRobot:
    """With `rovi_is_source`, the simulator or a replay publishes, under the contract's names."""
    name = given.get("robot", "")
    file = load_robot_file(name) if name else None
    if name and name.lower() not in shipped_robots():
        name = str(Path(name).expanduser().absolute())
    parameters = file.floor_parameters() if file else {}
    images, infos = (_by_camera(given, key, cameras) for key in ("depth_topic", "info_topic"))
    if rovi_is_source:
        if images or infos or given.get("base_frame", "") not in ("", BASE_FRAME):
            raise InputError(
                "depth_topic, info_topic and base_frame are for a robot's own driver; leave them "
                "out in sim and replay, or give camera:=false"
            )
        sizes = {key: value for key, value in parameters.items() if not key.endswith("_frame")}
        return MobileRobot(name, file, floor_parameters=sizes)
    if file and (first := cameras[0]) not in images:
        images[first] = file.depth_topic
        infos.setdefault(first, file.info_topic)
    for camera in infos.keys() - images.keys():
        raise InputError(f"the camera '{camera}' has an info_topic, and needs a depth_topic too")
    if base_frame := given.get("base_frame"):
        parameters["base_frame"] = as_frame(base_frame, "base_frame")
    topics = {
        camera: {"image": image, "camera_info": infos.get(camera) or _info_beside(image)}
        for camera, image in images.items()
    }
    return MobileRobot(name, file, topics, parameters.get("base_frame", BASE_FRAME), parameters)


def _by_camera(given: Mapping[str, str], argument: str, cameras: list[str]) -> dict[str, str]:
    """`ARGUMENT` is for the first camera, and `ARGUMENT.CAMERA` for any."""
    topics = {}
    for key, text in sorted(given.items()):
        first, _, camera = key.partition(".")
        if first == argument and text:
            if camera and camera not in cameras:
                raise InputError(f"{key}: {unknown_name('camera', camera, cameras)}")
            topics[camera or cameras[0]] = as_topic(text, key)
    return topics


def _info_beside(image_topic: str) -> str:
    """By image_transport's convention."""
    folder, slash, _ = image_topic.rpartition("/")
    return f"{folder}{slash}camera_info"
