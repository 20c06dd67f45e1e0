"""ROS parameter files, read here and not by the nodes.

That lets a user's file win over the mode's choices, a section called `floor` hold in any
namespace, and a verb with no ROS read the robot's own file.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from rovi_core.config.documents import as_mapping, read_document

PARAMETERS_KEY = "ros__parameters"


def parameters_in(path: Path, names: Sequence[str]) -> dict[str, Any]:
    """The parameters for a node that goes by `names`. A more specific section wins."""
    parameters: dict[str, Any] = {}
    for key, values in sorted(_sections(path), key=lambda section: _specificity(section[0])):
        if _matches(key, names):
            parameters |= _flattened(as_mapping(values, f"{path}: {key}"))
    return parameters


def sections_in(path: Path) -> list[str]:
    """The node, or the pattern of nodes, that each section is for."""
    return [key for key, _ in _sections(path)]


def ignored_sections(path: Path, names: Sequence[str]) -> list[str]:
    """Those that are for none of `names`."""
    return [key for key in sections_in(path) if not _matches(key, names)]


def _sections(path: Path) -> Iterator[tuple[str, Any]]:
    """A namespace may be written as nested keys."""

    def under(key: str, entry: Any) -> Iterator[tuple[str, Any]]:
        where = f"{path}: {key} (nodes need '{PARAMETERS_KEY}')"
        for name, value in as_mapping(entry, where).items():
            if name == PARAMETERS_KEY:
                yield key, value
            else:
                yield from under(_absolute(f"{key}/{name}"), value)

    return under("/", read_document(path))


def _absolute(name: str) -> str:
    return "/" + "/".join(filter(None, name.split("/")))


def _matches(key: str, names: Sequence[str]) -> bool:
    pattern = re.escape(key).replace(r"/\*\*", r"(/\w+)*").replace(r"\*", r"\w+")
    return any(re.fullmatch(pattern, _absolute(name)) for name in names)


def _specificity(key: str) -> tuple[int, bool]:
    return sum("*" not in part for part in key.split("/")), "*" not in key


def _flattened(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in values.items():
        nested = isinstance(value, dict)
        flat |= _flattened(value, f"{prefix}{name}.") if nested else {f"{prefix}{name}": value}
    return flat
