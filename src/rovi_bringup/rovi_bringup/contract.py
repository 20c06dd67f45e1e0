"""Read what a stack must offer on the graph. `docs/contract.yaml` explains its own format."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rovi_bringup.stacks import MODES, share_folder
from rovi_core.documents import as_mapping, as_number, read_document, require_version
from rovi_core.errors import InputError, unknown_name

KINDS = ("stream", "latched", "event", "optional", "input")


@dataclass(frozen=True)
class Topic:
    type: str
    kind: str = "stream"
    frame: str = ""
    encodings: tuple[str, ...] = ()
    starts_with: tuple[str, ...] = ()
    min_rate_hz: float = 0.0


@dataclass(frozen=True)
class Contract:
    topics: dict[str, Topic] = field(default_factory=dict)
    services: dict[str, str] = field(default_factory=dict)
    """The type of each."""
    actions: dict[str, str] = field(default_factory=dict)
    transforms: list[tuple[str, str]] = field(default_factory=list)
    """Target and source."""


def read_contract(stack: str, mode: str | None = None, path: Path | None = None) -> Contract:
    """Without a mode, only what every mode has."""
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
    keys = ("kind", "frame", "encodings", "starts_with", "min_rate_hz", "modes")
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
    )


def _applies(entry: dict[str, Any], mode: str | None, where: str) -> bool:
    modes = _as_list(entry.get("modes", []))
    for unknown in (each for each in modes if each not in MODES):
        raise InputError(f"{where}: {unknown_name('mode', unknown, MODES)}")
    return not modes or mode in modes


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
