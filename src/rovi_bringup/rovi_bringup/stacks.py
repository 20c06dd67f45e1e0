"""From `stacks.yaml` and the launch arguments to the nodes that are to run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory

from rovi_bringup.arguments import ARGUMENTS, as_switch
from rovi_core.documents import as_array, as_mapping, as_number, parse_value, read_document
from rovi_core.errors import InputError, unknown_name

MODES = ("real", "sim", "replay")


@dataclass(frozen=True)
class NodeSpec:
    name: str
    package: str
    executable: str
    component: str = ""
    parameter_files: tuple[Path, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)
    """These win over the files."""
    remappings: tuple[tuple[str, str], ...] = ()
    arguments: tuple[str, ...] = ()


@dataclass(frozen=True)
class StackPlan:
    nodes: list[NodeSpec]
    """Sources first."""
    rviz_config: Path | None
    use_sim_time: bool


def share_folder() -> Path:
    return Path(get_package_share_directory("rovi_bringup"))


def stack_names() -> list[str]:
    return list(_catalogue()["stacks"])


def plan_stack(given: Mapping[str, str]) -> StackPlan:
    """`given` holds launch arguments and `NODE.PARAMETER` overrides; the rest is ignored."""
    arguments = {name: given.get(name, default) for name, (default, _) in ARGUMENTS.items()}
    catalogue, name, mode = _catalogue(), arguments["stack"], arguments["robot_mode"]
    if name not in catalogue["stacks"]:
        raise InputError(unknown_name("stack", name, catalogue["stacks"]))
    if mode not in MODES:
        raise InputError(unknown_name("robot_mode", mode, MODES))
    stack = catalogue["stacks"][name]
    rviz = as_switch("rviz", arguments["rviz"])
    sim_time = as_switch("use_sim_time", arguments["use_sim_time"], auto=mode == "sim")
    markers = as_switch("publish_markers", arguments["publish_markers"], rviz or mode != "real")
    serials = _serials(arguments["cameras"]) or dict.fromkeys(stack["cameras"], "")
    shared = {"publish_markers": markers, "cameras": list(serials)}

    nodes = _sources(stack, arguments, serials) if as_switch("camera", arguments["camera"]) else []
    for node in stack["nodes"]:
        entry = catalogue["nodes"][node]
        parameters = {
            "use_sim_time": sim_time,
            **{key: shared[key] for key in entry.get("arguments", ())},
            **entry.get(mode, {}),
            **stack.get("parameters", {}).get(node, {}),
        }
        files = (share_folder() / "config" / entry["config"],)
        component = entry.get("component", "")
        nodes.append(
            NodeSpec(node, entry["package"], entry["executable"], component, files, parameters)
        )
    view = share_folder() / "config" / "rviz" / f"{name}.rviz" if rviz else None
    return StackPlan([_with_overrides(node, given) for node in nodes], view, sim_time)


def require_known(given: Mapping[str, str], plan: StackPlan) -> None:
    """For a command line. An included launch file also sees its parent's arguments."""
    for name in given:
        first, dot, _ = name.partition(".")
        known = [node.name for node in plan.nodes] if dot else list(ARGUMENTS)
        if first not in known:
            raise InputError(unknown_name("node" if dot else "argument", first, known))


def _catalogue() -> dict[str, Any]:
    return dict(read_document(share_folder() / "config" / "stacks.yaml"))


def _serials(text: str) -> dict[str, str]:
    pairs = (camera.partition("=") for camera in text.split(",") if camera.strip())
    return {name.strip(): serial.strip() for name, _, serial in pairs}


def _sources(
    stack: dict[str, Any], arguments: dict[str, str], serials: dict[str, str]
) -> list[NodeSpec]:
    if arguments["robot_mode"] == "sim":
        seed = int(as_number(arguments["seed"], "seed"))
        return [NodeSpec("sim", "rovi_sim", stack["simulator"], parameters={"seed": seed})]
    if arguments["robot_mode"] == "replay":
        return [_replay(stack, arguments)]
    if len(serials) > 1 and not all(serials.values()):
        example = ",".join(f"{name}=SERIAL" for name in serials)
        raise InputError(f"several real cameras need their serial numbers: cameras:={example}")
    drivers = [_realsense(name, serial, stack["streams"]) for name, serial in serials.items()]
    # Several cameras get their poses from a calibration or from the robot's own description.
    return [*drivers, _mount(arguments["mount"], *serials)] if len(serials) == 1 else drivers


def _replay(stack: dict[str, Any], arguments: dict[str, str]) -> NodeSpec:
    if not stack.get("replay"):
        raise InputError(f"one depth recording cannot feed the {arguments['stack']} stack; use sim")
    if not arguments["input"]:
        raise InputError("robot_mode:=replay needs input:=PATH")
    parameters: dict[str, Any] = {key: arguments[key] for key in ("input", "intrinsics", "topic")}
    parameters["depth_unit"] = as_number(arguments["depth_unit"], "depth_unit")
    return NodeSpec("replay", "rovi_bringup", "replay", parameters=parameters)


def _realsense(name: str, serial: str, streams: list[str]) -> NodeSpec:
    parameters = {
        "camera_name": name,
        # The underscore keeps a serial of digits from being read as a number.
        "serial_no": f"_{serial.lstrip('_')}" if serial else "",
        "enable_depth": "depth" in streams,
        "enable_color": "color" in streams,
        "enable_infra1": False,
        "enable_infra2": False,
        "depth_module.depth_profile": "848x480x30",
    }
    remappings = (
        (f"/{name}/depth/image_rect_raw", f"/{name}/depth/image"),
        (f"/{name}/color/image_raw", f"/{name}/color/image"),
    )
    component = "realsense2_camera::RealSenseNodeFactory"
    return NodeSpec(
        name, "realsense2_camera", "realsense2_camera_node", component, (), parameters, remappings
    )


def _mount(text: str, camera: str) -> NodeSpec:
    pose = as_array(text.split(","), f"mount:={text}", (6,))
    options = {
        **dict(zip(("x", "y", "z", "roll", "pitch", "yaw"), map(str, pose), strict=True)),
        "frame-id": "base_footprint",
        "child-frame-id": f"{camera}_link",
    }
    words = tuple(word for key, value in options.items() for word in (f"--{key}", value))
    return NodeSpec("camera_mount", "tf2_ros", "static_transform_publisher", arguments=words)


def _with_overrides(node: NodeSpec, given: Mapping[str, str]) -> NodeSpec:
    parameters, prefix = dict(node.parameters), f"{node.name}."
    if path := given.get("params_file"):
        parameters |= _parameters_in(Path(path), node.name)
    for name, text in given.items():
        if name.startswith(prefix):
            parameters[name.removeprefix(prefix)] = parse_value(text, name)
    return replace(node, parameters=parameters)


def _parameters_in(path: Path, node: str) -> dict[str, Any]:
    """Read here, not by the node, so that the user's file also wins over the mode's choices."""
    document = as_mapping(read_document(path), path)
    parameters: dict[str, Any] = {}
    for key in filter(document.__contains__, ("/**", node, f"/{node}")):
        section = as_mapping(document[key], f"{path}: {key}", ["ros__parameters"], ())
        parameters |= as_mapping(section["ros__parameters"], f"{path}: {key}")
    return parameters
