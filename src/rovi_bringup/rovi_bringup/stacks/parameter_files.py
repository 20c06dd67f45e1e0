"""ROS parameter files, read here and not by the nodes.

That lets a user's file win over the mode's choices, and a section called `floor` hold in any
namespace.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from rovi_core.documents import as_mapping, read_document
from rovi_ros.names import join

_PARAMETERS = "ros__parameters"


def parameters_in(path: Path, names: Sequence[str]) -> dict[str, Any]:
    """The parameters for a node that goes by `names`. A more specific section wins."""
    sections = _sections(read_document(path), "/", path)
    parameters: dict[str, Any] = {}
    for key, values in sorted(sections, key=lambda section: _specificity(section[0])):
        pattern = re.escape(key).replace(r"/\*\*", r"(/\w+)*").replace(r"\*", r"\w+")
        if any(re.fullmatch(pattern, join(name)) for name in names):
            parameters |= _flattened(as_mapping(values, f"{path}: {key}"))
    return parameters


def _sections(entry: Any, key: str, path: Path) -> Iterator[tuple[str, Any]]:
    """A namespace may be written as nested keys."""
    for name, value in as_mapping(entry, f"{path}: {key} (nodes need '{_PARAMETERS}')").items():
        if name == _PARAMETERS:
            yield key, value
        else:
            yield from _sections(value, join(key, str(name)), path)


def _specificity(key: str) -> tuple[int, bool]:
    return sum("*" not in part for part in key.split("/")), "*" not in key


def _flattened(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in values.items():
        nested = isinstance(value, dict)
        flat |= _flattened(value, f"{prefix}{name}.") if nested else {f"{prefix}{name}": value}
    return flat
