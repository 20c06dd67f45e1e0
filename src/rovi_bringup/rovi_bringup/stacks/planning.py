"""Choose a stack's nodes, put them in their namespace, and settle their parameters."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rovi_bringup.arguments import ARGUMENTS, PER_CAMERA
from rovi_bringup.stacks.arms import ARM_STACKS, arm_parameters
from rovi_bringup.stacks.catalogue import share_folder
from rovi_bringup.stacks.environment import dds_variables, storage_mode, storage_scope
from rovi_bringup.stacks.mobile import MOBILE_ARGUMENTS
from rovi_bringup.stacks.options import Options, camera_topic, parse_options
from rovi_bringup.stacks.plan import NodeSpec, StackPlan
from rovi_bringup.stacks.processes import share_processes
from rovi_bringup.stacks.sources import source_nodes, unplaced_cameras
from rovi_bringup.stacks.stored import StoredPoses, stored_poses
from rovi_bringup.stacks.viewers import rviz_node, web_nodes
from rovi_core.config.documents import parse_value
from rovi_core.config.parameter_files import ignored_sections, parameters_in
from rovi_core.errors import InputError, unknown_name
from rovi_core.writers.storage import SCOPE_VARIABLE, calibration_root
from rovi_ros.names import SHARED_TOPICS, join


def plan_stack(given: Mapping[str, str]) -> StackPlan:
    """`given` holds launch arguments and `NODE.PARAMETER` overrides; the rest is ignored."""
    options = parse_options(given)
    stored = stored_poses(options)
    features = [_upright(node, stored, options) for node in _feature_nodes(options)]
    nodes = [*source_nodes(options, stored.cameras), *stored.nodes, *features, *web_nodes(options)]
    nodes = [_configured(_in_namespace(node, options), options, given) for node in nodes]
    _require_separate(nodes, options)
    view = share_folder() / "config" / "rviz" / f"{options.text['stack']}.rviz"
    plan = StackPlan(
        nodes,
        view if options.rviz else None,
        options.use_sim_time,
        options.namespace,
        {SCOPE_VARIABLE: storage_scope(options), **dds_variables()},
        _in_namespace(rviz_node(view, options), options) if options.rviz else None,
        [*stored.notes, *_notes(nodes, stored, options)],
        options.respawn,
    )
    return share_processes(plan, options.text["container"])


def require_known(given: Mapping[str, str], plan: StackPlan) -> None:
    """For a command line. An included launch file also sees its parent's arguments."""
    nodes = [name for node in plan.nodes for name in _names(node, plan.namespace)]
    for name in given:
        first, dot, _ = name.partition(".")
        known = [*dict.fromkeys(nodes), *PER_CAMERA] if dot else list(ARGUMENTS)
        if first not in known:
            raise InputError(unknown_name("node" if dot else "argument", first, known))


def _notes(nodes: list[NodeSpec], stored: StoredPoses, options: Options) -> Iterator[str]:
    for camera in unplaced_cameras(options, stored.cameras):
        yield f"no mount.{camera}:= is given, so your robot's description must place {camera}_link"
    if (robot := options.robot.file) and robot.setup and options.robot.topics:
        yield f"{robot.name}: {robot.setup}"
    for name in MOBILE_ARGUMENTS:
        if options.text[name] and not options.stack.get("mobile"):
            yield f"{name}:= is for a mobile robot, and this stack ignores it"
    if options.text["arm"] and options.text["stack"] not in ARM_STACKS:
        yield "arm:= is for a stack with an arm, and this one ignores it"
    if path := options.text["params_file"]:
        names = [n for node in nodes for n in (*_names(node, options.namespace), node.full_name)]
        if overruled := _overruled(Path(path).expanduser(), names, options):
            yield f"{path} wins over robot:= for {', '.join(overruled)}"
        if ignored := ignored_sections(Path(path).expanduser(), names):
            yield (
                f"{path}: these sections are ignored: {', '.join(ignored)}; the stack's nodes are "
                + ", ".join(node.full_name for node in nodes)
            )


def _overruled(params_file: Path, names: list[str], options: Options) -> list[str]:
    """A file from `rovi floor` has every parameter, also where it was made for no robot."""
    users = parameters_in(params_file, names)
    users |= _base_frame_argument(options)
    robots = options.robot.floor_parameters
    return [name for name, value in robots.items() if users.get(name, value) != value]


def _feature_nodes(options: Options) -> list[NodeSpec]:
    nodes = []
    for name, entry in options.stack["nodes"].items():
        if entry.get("per_camera"):
            nodes += [_node_for_camera(name, camera, options) for camera in options.serials]
        elif "cameras" in entry.get("arguments", ()):
            nodes.append(_feature_node(name, options))
        else:
            roles = dict(zip(options.stack["cameras"], options.serials, strict=False))
            nodes.append(replace(_feature_node(name, options), remappings=_inputs(roles, options)))
    return nodes


def _upright(node: NodeSpec, stored: StoredPoses, options: Options) -> NodeSpec:
    """A stored pose takes the place of the default mount, and so its root that of the base."""
    camera = stored.cameras.get(next(iter(options.serials)))
    if node.name != "object_analyzer" or not (camera and camera.root):
        return node
    return replace(node, parameters={"up_frame": camera.root} | node.parameters)


def _feature_node(name: str, options: Options, folder: str = "") -> NodeSpec:
    entry, scope = options.stack["nodes"][name], storage_scope(options)
    shared = {"publish_markers": options.publish_markers, "cameras": list(options.serials)}
    if serials := [f"{camera}={serial}" for camera, serial in options.serials.items() if serial]:
        shared["serials"] = serials
    parameters = {
        "use_sim_time": options.use_sim_time,
        **{key: shared[key] for key in entry.get("arguments", ()) if key in shared},
        **entry.get(options.mode, {}),
        **(_floor_parameters(options) if name == "floor" else {}),
        **options.stack.get("parameters", {}).get(name, {}),
    }
    if scope or folder:
        for key, path in entry.get("stores", {}).items():
            job, file = path.split("/")
            parameters[key] = str(calibration_root(scope) / job / folder / file)
    files = (share_folder() / "config" / entry["config"],)
    component = entry.get("component", "")
    return NodeSpec(name, entry["package"], entry["executable"], component, files, parameters)


def _floor_parameters(options: Options) -> dict[str, Any]:
    return options.robot.floor_parameters | ({"managed": True} if options.managed else {})


def _base_frame_argument(options: Options) -> dict[str, str]:
    return {"base_frame": options.robot.base_frame} if options.text["base_frame"] else {}


def _node_for_camera(name: str, camera: str, options: Options) -> NodeSpec:
    """The default camera keeps the plain names, so that adding another moves nothing."""
    (default,) = options.stack["cameras"]
    remappings = _inputs({default: camera}, options)
    if camera == default:
        return replace(_feature_node(name, options), remappings=remappings)
    node = _feature_node(name, options, folder=camera)
    if options.managed:  # The robot's manager knows it as CAMERA/floor, on its own bond topic.
        node.parameters["bond_id"] = f"{camera}/{name}"
        remappings += (("bond", join(options.namespace, "bond")),)
    return replace(node, namespace=join(camera), remappings=remappings)


def _inputs(cameras: Mapping[str, str], options: Options) -> tuple[tuple[str, str], ...]:
    """Remappings from the camera names in a node's code to the user's."""
    return tuple(
        (f"{role}/{stream}/{topic}", camera_topic(options, camera, stream, topic))
        for role, camera in cameras.items()
        if role != camera or camera in options.robot.topics
        for stream in options.stack["streams"]
        for topic in ("image", "camera_info")
    )


def _in_namespace(node: NodeSpec, options: Options) -> NodeSpec:
    topics = list(SHARED_TOPICS)
    # Each of our simulators keeps its own time. Gazebo's or a bag's is the same for all robots.
    if options.starts_source and options.mode == "sim":
        topics.append("clock")
    spellings = [f"/{topic}" for topic in topics if options.namespace != "/"]
    if node.namespace != "/":
        spellings += topics
    shared = tuple((topic, join(options.namespace, topic)) for topic in spellings)
    namespace = join(options.namespace, node.namespace)
    return replace(node, namespace=namespace, remappings=(*node.remappings, *shared))


def _names(node: NodeSpec, namespace: str) -> list[str]:
    """What a user may call the node, from the least specific name: `floor`, `front/floor`."""
    return [node.name, node.full_name.removeprefix(namespace).lstrip("/")]


def _configured(node: NodeSpec, options: Options, given: Mapping[str, str]) -> NodeSpec:
    """From weakest to strongest: the stack's file, the mode, the user's file, the command line."""
    names = _names(node, options.namespace)
    parameters: dict[str, Any] = {}
    if node.namespace != "/":  # There the node itself would not find its section.
        for path in node.parameter_files:
            parameters |= parameters_in(path, names)
    parameters |= node.parameters | arm_parameters(node.name, options)
    if users_file := options.text["params_file"]:
        users = parameters_in(Path(users_file).expanduser(), [*names, node.full_name])
        # The robot's own file may name its real calibration.
        protected = _stores(node, options) if storage_mode(options) != "real" else {}
        parameters |= {key: value for key, value in users.items() if key not in protected}
    if node.name == "floor":
        parameters |= _base_frame_argument(options)
    for name in names:
        for key, text in given.items():
            if key.startswith(f"{name}."):
                parameters[key.removeprefix(f"{name}.")] = parse_value(text, key)
    return replace(node, parameters=parameters)


def _stores(node: NodeSpec, options: Options) -> dict[str, str]:
    return dict(options.stack["nodes"].get(node.name, {}).get("stores", {}))


def _require_separate(nodes: list[NodeSpec], options: Options) -> None:
    for name, count in Counter(node.full_name for node in nodes).items():
        if count > 1:
            raise InputError(f"two nodes would be called {name}; give the camera another name")
    files = [(key, node.parameters.get(key)) for node in nodes for key in _stores(node, options)]
    for (key, path), count in Counter((key, str(path or "")) for key, path in files).items():
        if count > 1:
            raise InputError(
                f"{count} cameras would share the {key} '{path}'; "
                f"set it for each with CAMERA/NODE.{key}:=PATH"
            )
