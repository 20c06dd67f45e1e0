"""Read what a stack must offer on the graph. `docs/contract.yaml` explains its own format."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rovi_bringup.stacks import MODES, share_folder
from rovi_bringup.stacks.catalogue import read_stack, takes_any_cameras
from rovi_bringup.stacks.mobile import BASE_FRAME
from rovi_bringup.stacks.options import Options, camera_topic, parse_cameras
from rovi_core.config.documents import as_mapping, as_number, read_document, require_version
from rovi_core.errors import InputError, unknown_name
from rovi_ros.names import as_namespace, join

KINDS = ("stream", "latched", "event", "optional", "input")


@dataclass(frozen=True)
class Topic:
    type: str
    kind: str = "stream"
    frame: str = ""
    encodings: tuple[str, ...] = ()
    starts_with: tuple[str, ...] = ()
    min_rate_hz: float = 0.0
    states: tuple[str, ...] = ()


@dataclass(frozen=True)
class Contract:
    topics: dict[str, Topic] = field(default_factory=dict)
    services: dict[str, str] = field(default_factory=dict)
    """The type of each."""
    actions: dict[str, str] = field(default_factory=dict)
    transforms: list[tuple[str, str]] = field(default_factory=list)
    """Target and source."""


def read_contract(stack: str, mode: str | None = None, path: Path | None = None) -> Contract:
    """What `stack` must offer in `mode`, or in every mode. `path` replaces the shipped file."""
    path = path or share_folder() / "contract.yaml"
    document = as_mapping(read_document(path), path, ("version", "stacks"), ())
    require_version(document, path)
    contract = Contract()
    for where, entry in _lineage(as_mapping(document["stacks"], f"{path}: stacks"), stack, path):
        for name, topic in as_mapping(entry.get("topics", {}), f"{where}: topics").items():
            parsed = _topic(topic, f"{where}: {name}")
            if _applies(topic, mode, f"{where}: {name}"):
                contract.topics[name] = parsed
        for key, types in (("services", contract.services), ("actions", contract.actions)):
            for name, server in as_mapping(entry.get(key, {}), f"{where}: {key}").items():
                as_mapping(server, f"{where}: {name}", ["type"], ["modes"])
                if _applies(server, mode, f"{where}: {name}"):
                    types[name] = str(server["type"])
        for link in _as_list(entry.get("transforms", [])):
            as_mapping(link, f"{where}: transforms", ["target", "source"], ["modes"])
            if _applies(link, mode, f"{where}: transforms"):
                contract.transforms.append((str(link["target"]), str(link["source"])))
    return contract


def in_namespace(contract: Contract, namespace: str) -> Contract:
    """The contract of a stack that was started with `namespace:=`."""
    namespace = as_namespace(namespace)

    def moved(entries: dict[str, Any]) -> dict[str, Any]:
        return {join(namespace, name): entry for name, entry in entries.items()}

    topics, services = moved(contract.topics), moved(contract.services)
    return Contract(topics, services, moved(contract.actions), contract.transforms)


def for_cameras(contract: Contract, stack: str, cameras: str) -> Contract:
    """The contract of a stack that was started with `cameras:=`."""
    entry = read_stack(stack)
    names, defaults = list(parse_cameras(cameras, entry)), entry["cameras"]
    per_camera_nodes = [name for name, node in entry["nodes"].items() if node.get("per_camera")]
    if takes_any_cameras(entry):  # What the first camera has, each has.
        renamings = [{defaults[0]: name, **dict.fromkeys(defaults[1:], name)} for name in names]
    else:
        renamings = [dict(zip(defaults, names, strict=False))]
    merged = Contract()
    for renaming in renamings:
        for name, topic in contract.topics.items():
            frame = _renamed_frame(topic.frame, renaming)
            merged.topics[_renamed(name, renaming, per_camera_nodes)] = replace(topic, frame=frame)
        for old, new in ((contract.services, merged.services), (contract.actions, merged.actions)):
            new.update(
                {_renamed(name, renaming, per_camera_nodes): kind for name, kind in old.items()}
            )
        for target, source in contract.transforms:
            link = _renamed_frame(target, renaming), _renamed_frame(source, renaming)
            if link not in merged.transforms:
                merged.transforms.append(link)
    return merged


def for_robot(contract: Contract, options: Options) -> Contract:
    """The contract, already in its namespace, with the robot's own topics and base frame.

    Another driver names its frames as it likes, so those are not checked.
    """
    robot = options.robot
    moved = {
        join(options.namespace, camera, "depth", kind): camera_topic(options, camera, "depth", kind)
        for camera, kinds in robot.topics.items()
        for kind in kinds
    }

    def actual(frame: str) -> str:
        if any(frame.startswith(f"{camera}_") for camera in robot.topics):
            return ""
        return robot.base_frame if frame == BASE_FRAME else frame

    topics = {
        moved.get(name, name): replace(topic, frame=actual(topic.frame))
        for name, topic in contract.topics.items()
    }
    links = [(actual(target), actual(source)) for target, source in contract.transforms]
    return replace(contract, topics=topics, transforms=[link for link in links if all(link)])


def _renamed(name: str, cameras: dict[str, str], per_camera_nodes: list[str]) -> str:
    words = name.strip("/").split("/")
    if words[0] in per_camera_nodes:
        return join(*(new for old, new in cameras.items() if new != old), name)
    return join(*(cameras.get(word, word) for word in words))


def _renamed_frame(frame: str, cameras: dict[str, str]) -> str:
    for old, new in cameras.items():
        if frame.startswith(f"{old}_"):
            return new + frame.removeprefix(old)
    return frame


def _lineage(stacks: dict[str, Any], name: str, path: Path) -> list[tuple[str, dict[str, Any]]]:
    """The stack and those that it extends, ancestors first, each with its place in the file."""
    entries: dict[str, dict[str, Any]] = {}
    while True:
        if name not in stacks:
            raise InputError(f"{path}: {unknown_name('stack', name, stacks)}")
        if (where := f"{path}: {name}") in entries:
            raise InputError(f"{where} extends itself")
        keys = ("extends", "topics", "services", "actions", "transforms")
        entries[where] = as_mapping(stacks[name], where, optional=keys)
        if "extends" not in entries[where]:
            return list(reversed(entries.items()))
        name = str(entries[where]["extends"])


def _topic(entry: Any, where: str) -> Topic:
    keys = ("kind", "frame", "encodings", "starts_with", "min_rate_hz", "states", "modes")
    as_mapping(entry, where, ["type"], keys)
    if (kind := entry.get("kind", "stream")) not in KINDS:
        raise InputError(f"{where}: {unknown_name('kind', kind, KINDS)}")
    return Topic(
        str(entry["type"]),
        kind,
        str(entry.get("frame", "")),
        tuple(map(str, _as_list(entry.get("encodings", [])))),
        tuple(map(str, _as_list(entry.get("starts_with", [])))),
        as_number(entry.get("min_rate_hz", 0), f"{where}: min_rate_hz"),
        tuple(map(str, _as_list(entry.get("states", [])))),
    )


def _applies(entry: dict[str, Any], mode: str | None, where: str) -> bool:
    modes = _as_list(entry.get("modes", []))
    for unknown in (each for each in modes if each not in MODES):
        raise InputError(f"{where}: {unknown_name('mode', unknown, MODES)}")
    return not modes or mode in modes


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
