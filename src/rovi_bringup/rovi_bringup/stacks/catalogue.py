"""`config/stacks.yaml`, which explains its own format."""

from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory

from rovi_core.config.documents import read_document
from rovi_core.errors import InputError, unknown_name


def share_folder() -> Path:
    return Path(get_package_share_directory("rovi_bringup"))


def stack_names() -> list[str]:
    return list(_catalogue()["stacks"])


def read_stack(name: str) -> dict[str, Any]:
    """The stack's entry, in which `nodes` maps each name to that node's entry."""
    catalogue = _catalogue()
    if name not in catalogue["stacks"]:
        raise InputError(unknown_name("stack", name, catalogue["stacks"]))
    stack = catalogue["stacks"][name]
    return {**stack, "nodes": {node: catalogue["nodes"][node] for node in stack["nodes"]}}


def takes_any_cameras(stack: dict[str, Any]) -> bool:
    """Whether the number of cameras is free. Otherwise each has a role, such as the wrist's."""
    return all(
        node.get("per_camera") or "cameras" in node.get("arguments", ())
        for node in stack["nodes"].values()
    )


def _catalogue() -> dict[str, Any]:
    return dict(read_document(share_folder() / "config" / "stacks.yaml"))
