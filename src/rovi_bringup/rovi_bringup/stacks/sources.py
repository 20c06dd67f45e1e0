"""What publishes the images: RealSense drivers, the simulator or a recording."""

from collections.abc import Container
from typing import Any

from rovi_bringup.arguments import ARGUMENTS
from rovi_bringup.stacks.options import Options, parse_mount
from rovi_bringup.stacks.plan import NodeSpec
from rovi_core.config.documents import as_number
from rovi_core.config.robot_file import RobotFile
from rovi_core.errors import InputError
from rovi_ros.names import join

_Mounts = dict[str, tuple[str, list[float]]]
"""A camera's name and pose, by the frame that is placed."""

# The driver turns on every stream that the device has, unless it is told otherwise.
_REALSENSE_STREAMS = ("depth", "color", "infra", "infra1", "infra2", "gyro", "accel", "motion")


def source_nodes(options: Options, placed: Container[str]) -> list[NodeSpec]:
    """The `placed` cameras have a stored pose, and need no mount."""
    if not options.starts_source:
        return []
    if options.mode == "sim":
        return [_simulator(options)]
    if options.mode == "replay":
        return [_replay(options)]
    driven = _driven_cameras(options)
    if len(driven) > 1 and not all(options.serials[name] for name in driven):
        example = ",".join(name + "=SERIAL" * (name in driven) for name in options.serials)
        raise InputError(f"several real cameras need their serial numbers: cameras:={example}")
    drivers = [_realsense(name, options) for name in driven]
    mounts = {f"{camera}_link": (camera, pose) for camera, pose in _mounts(options).items()}
    mounts = {link: mount for link, mount in mounts.items() if mount[0] not in placed}
    if options.robot.file:
        mounts = _with_robot_mounts(mounts, options.robot.file, options)
    base = options.robot.base_frame
    return [
        *drivers,
        *(_mount(camera, pose, base, link) for link, (camera, pose) in mounts.items()),
    ]


def unplaced_cameras(options: Options, placed: Container[str]) -> list[str]:
    """The cameras on a robot's body that the robot's own description has to put in TF."""
    if not (options.starts_source and options.mode == "real" and options.stack.get("mounted")):
        return []
    mounts = _mounts(options)
    return [name for name in _driven_cameras(options) if name not in mounts and name not in placed]


def _driven_cameras(options: Options) -> list[str]:
    return [camera for camera in options.serials if camera not in options.robot.topics]


def _with_robot_mounts(mounts: _Mounts, robot: RobotFile, options: Options) -> _Mounts:
    """The robot's camera is the first. A second parent would make its frame jump."""
    camera = next(iter(options.serials))
    _, given = mounts.pop(f"{camera}_link", (camera, None))
    if robot.camera and robot.camera.link and options.text["mount"] != "none":
        return {robot.camera.link: (camera, given or list(robot.camera.mount)), **mounts}
    if given:
        raise InputError(
            f"mount:= would fight {robot.name}'s own description, which places its camera; "
            "change the mount there, or give the robot file a camera.link"
        )
    return mounts


def _mounts(options: Options) -> dict[str, list[float]]:
    """Only a lone camera on a robot's body, whose driver rovi starts, has a default.

    Of several, nothing says which way each looks. A calibration places the other stacks' cameras,
    and a mount would give their frames a second parent.
    """
    lone = len(options.serials) == 1 and options.stack.get("mounted") and not options.robot.topics
    if options.mounts or not lone or options.text["mount"] == "none":
        return options.mounts
    return dict.fromkeys(options.serials, parse_mount("mount", ARGUMENTS["mount"][0]))


def _simulator(options: Options) -> NodeSpec:
    parameters: dict[str, Any] = {"seed": int(as_number(options.text["seed"], "seed"))}
    cameras, simulated = list(options.serials), options.stack["cameras"]
    if options.robot.file:
        options.robot.file.require_camera()
        parameters["robot"] = options.robot.name
    if options.stack.get("simulates_any_cameras") and (cameras != simulated or options.mounts):
        mounts = _mounts(options)
        if unplaced := [camera for camera in cameras if camera not in mounts]:
            raise InputError(f"the simulator needs mount.{unplaced[0]}:=X,Y,Z,ROLL,PITCH,YAW")
        poses = [value for camera in cameras for value in mounts[camera]]
        parameters |= {"cameras": cameras, "mounts": poses}
    elif cameras == options.stack.get("simulates_alone"):
        parameters[cameras[0]] = True
    elif absent := [camera for camera in cameras if camera not in simulated]:
        raise InputError(f"this stack's simulator has no camera '{absent[0]}', only {simulated}")
    return NodeSpec("sim", "rovi_sim", options.stack["simulator"], parameters=parameters)


def _replay(options: Options) -> NodeSpec:
    text = options.text
    if not options.stack.get("replay"):
        raise InputError(f"one depth recording cannot feed the {text['stack']} stack; use sim")
    if list(options.serials) != options.stack["cameras"]:
        raise InputError("a recording plays as the one camera called 'camera'; leave out cameras:=")
    if not text["input"]:
        raise InputError("robot_mode:=replay needs input:=PATH")
    parameters: dict[str, Any] = {key: text[key] for key in ("input", "intrinsics", "topic")}
    parameters["depth_unit"] = as_number(text["depth_unit"], "depth_unit")
    return NodeSpec("replay", "rovi_bringup", "replay", parameters=parameters)


def _realsense(name: str, options: Options) -> NodeSpec:
    serial = options.serials[name]
    parameters = {
        "camera_name": name,
        # The underscore keeps a serial of digits from being read as a number.
        "serial_no": f"_{serial}" if serial else "",
        **{f"enable_{each}": each in options.stack["streams"] for each in _REALSENSE_STREAMS},
        "depth_module.depth_profile": "848x480x30",
    }
    prefix = join(options.namespace, name)
    remappings = (
        (f"{prefix}/depth/image_rect_raw", f"{prefix}/depth/image"),
        (f"{prefix}/color/image_raw", f"{prefix}/color/image"),
    )
    component = "realsense2_camera::RealSenseNodeFactory"
    return NodeSpec(
        name, "realsense2_camera", "realsense2_camera_node", component, (), parameters, remappings
    )


def _mount(camera: str, pose: list[float], base_frame: str, link: str) -> NodeSpec:
    flags = {
        **dict(zip(("x", "y", "z", "roll", "pitch", "yaw"), map(str, pose), strict=True)),
        "frame-id": base_frame,
        "child-frame-id": link,
    }
    words = tuple(word for key, value in flags.items() for word in (f"--{key}", value))
    return NodeSpec(f"{camera}_mount", "tf2_ros", "static_transform_publisher", arguments=words)
