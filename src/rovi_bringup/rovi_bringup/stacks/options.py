"""The launch arguments, parsed and checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rovi_bringup.arguments import ARGUMENTS, as_switch
from rovi_bringup.stacks.catalogue import read_stack, takes_any_cameras
from rovi_bringup.stacks.mobile import MobileRobot, parse_mobile_robot
from rovi_core.config.robot_file import as_mount
from rovi_core.errors import InputError, unknown_name
from rovi_ros.names import NAME_PATTERN, as_namespace, join

MODES = ("real", "sim", "replay")


@dataclass(frozen=True)
class Options:
    text: dict[str, str]
    """Every argument as it was given, or else its default."""
    stack: dict[str, Any]
    mode: str
    namespace: str
    serials: dict[str, str]
    """By camera name. Empty where any device will do."""
    mounts: dict[str, list[float]]
    """Only those that the user gave."""
    starts_source: bool
    rviz: bool
    web: bool
    use_sim_time: bool
    publish_markers: bool
    robot: MobileRobot
    managed: bool
    respawn: bool


def parse_options(given: Mapping[str, str]) -> Options:
    text = {name: given.get(name, default) for name, (default, _) in ARGUMENTS.items()}
    stack, mode = read_stack(text["stack"]), text["robot_mode"]
    if mode not in MODES:
        raise InputError(unknown_name("robot_mode", mode, MODES))
    serials = parse_cameras(text["cameras"], stack)
    rviz = as_switch("rviz", text["rviz"])
    watched = rviz or mode != "real"
    starts_source = as_switch("camera", text["camera"])
    # An included launch file sees its parent's arguments, and an arm's may well have a `robot`.
    mobile = given if stack.get("mobile") else {}
    return Options(
        text,
        stack,
        mode,
        as_namespace(text["namespace"]),
        serials,
        _mounts(given, list(serials)),
        starts_source=starts_source,
        rviz=rviz,
        web=as_switch("web", text["web"]),
        use_sim_time=as_switch("use_sim_time", text["use_sim_time"], auto=mode == "sim"),
        publish_markers=as_switch("publish_markers", text["publish_markers"], auto=watched),
        robot=parse_mobile_robot(mobile, list(serials), starts_source and mode != "real"),
        managed=as_switch("managed", text["managed"]),
        respawn=as_switch("respawn", text["respawn"]),
    )


def camera_topic(options: Options, camera: str, stream: str, topic: str) -> str:
    """The full name under which a camera publishes a stream's `image` or `camera_info`."""
    robot_topic = options.robot.topics.get(camera, {}).get(topic) if stream == "depth" else None
    name = robot_topic or f"{camera}/{stream}/{topic}"
    return name if name.startswith("/") else join(options.namespace, name)


def parse_cameras(text: str, stack: dict[str, Any]) -> dict[str, str]:
    """Serial numbers by name, from `NAME=SERIAL,NAME`. Empty text gives the stack's own cameras."""
    serials: dict[str, str] = {}
    for camera in filter(str.strip, text.split(",")):
        name, _, serial = (part.strip() for part in camera.partition("="))
        serial = serial.lstrip("_")
        if not re.fullmatch(NAME_PATTERN, name):
            raise InputError(
                f"cameras: '{name}' is no name; write NAME=SERIAL, where NAME starts with a letter "
                "and has only letters, digits and _"
            )
        if name in serials or (serial and serial in serials.values()):
            raise InputError(f"cameras: '{name if name in serials else serial}' is given twice")
        serials[name] = serial
    if len(serials) > len(stack["cameras"]) and not takes_any_cameras(stack):
        roles = ", ".join(stack["cameras"])
        raise InputError(f"cameras: {len(serials)} are too many; this stack uses only {roles}")
    return serials or dict.fromkeys(stack["cameras"], "")


def parse_mount(name: str, text: str) -> list[float]:
    return list(as_mount(text.split(","), f"{name}:={text}"))


def _mounts(given: Mapping[str, str], cameras: list[str]) -> dict[str, list[float]]:
    mounts = {}
    if given.get("mount", "none") not in ("none", ARGUMENTS["mount"][0]):
        if len(cameras) > 1:
            example = " ".join(f"mount.{camera}:=X,Y,Z,ROLL,PITCH,YAW" for camera in cameras)
            raise InputError(f"mount:= places a single camera; for these, give {example}")
        mounts[cameras[0]] = parse_mount("mount", given["mount"])
    for name, text in given.items():
        if name.startswith("mount."):
            if (camera := name.removeprefix("mount.")) not in cameras:
                raise InputError(f"{name}: {unknown_name('camera', camera, cameras)}")
            mounts[camera] = parse_mount(name, text)
    return mounts
