"""The arm file: what a URDF does not say about an arm. Metres and radians.

The pick and the arm calibration read the same file. Only `version` is required.
"""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rovi_core.arrays import Array
from rovi_core.documents import as_array, as_mapping, as_number, read_document, require_version
from rovi_core.errors import InputError, unknown_name
from rovi_core.transforms import from_xyz_rpy

_SHIPPED = Path(__file__).parent.with_name("arms")
_CALIBRATION_KEYS = ("tip", "scale", "ranges", "segment", "tape")
_KEYS = (
    *("urdf", "base", "home", "workspace", "keep_out"),
    *("gripper", "park", "hand_over", "attachments"),
    *_CALIBRATION_KEYS,
)
_LARGEST_ATTACHMENT_M = 0.5  # a larger radius was typed in centimetres or millimetres


@dataclass(frozen=True, eq=False)
class Box:
    """Two corners, in the arm's base frame."""

    min: Array
    max: Array


@dataclass(frozen=True, eq=False)
class GripperMount:
    model: str
    """A shipped gripper's name, or the path of a gripper file."""
    link: str
    T_link_tool: Array
    """The tool frame is between the fingertips, with z out of the hand and y along their travel."""
    joint: str
    closed: float
    open: float
    """The joint's position with the fingers closed, and fully open."""


@dataclass(frozen=True, eq=False)
class Attachment:
    """A sphere round something that the arm carries and its URDF lacks, such as a camera."""

    link: str
    xyz: Array
    radius: float


@dataclass(frozen=True, eq=False)
class ArmFile:
    source: str = "the arm"
    document: dict[str, Any] = field(default_factory=lambda: {"version": 1})
    """As it was read, with paths made absolute. The calibration takes its own keys from here."""
    urdf: str = ""
    base: str = ""
    home: dict[str, float] = field(default_factory=dict)
    workspace: Box | None = None
    keep_out: tuple[Box, ...] = ()
    gripper: GripperMount | None = None
    park: dict[str, float] = field(default_factory=dict)
    """Where the pick starts and ends: `home`, with the joints that `park` names replaced."""
    hand_over: Array | None = None
    attachments: tuple[Attachment, ...] = ()


def shipped_arms() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def load_arm_file(name: str, folder: Path = Path()) -> ArmFile:
    """A shipped arm by its name, or an arm file by its path from `folder`."""
    shipped = name.lower() in shipped_arms()
    path = _SHIPPED / f"{name.lower()}.yaml" if shipped else folder / Path(name).expanduser()
    if not path.suffix and not path.exists():
        raise InputError(f"{unknown_name('arm', name, shipped_arms())} (or name an arm file)")
    return parse_arm_file(read_document(path), str(path), path.parent)


def parse_arm_file(value: Any, where: str, folder: Path) -> ArmFile:
    """`where` names the source in errors, and relative paths start at `folder`."""
    document = dict(as_mapping(value, where, ["version"], _KEYS))
    require_version(document, where)
    urdf = str(document.get("urdf") or "")
    if urdf and "://" not in urdf:
        urdf = document["urdf"] = _absolute(urdf, folder)
    home, park = (_positions(document.get(key, {}), f"{where}: {key}") for key in ("home", "park"))
    workspace, gripper, hand_over = map(document.get, ("workspace", "gripper", "hand_over"))
    return ArmFile(
        where,
        document,
        urdf,
        str(document.get("base") or ""),
        home,
        None if workspace is None else _box(workspace, f"{where}: workspace"),
        tuple(_box(each, f"{where}: keep_out") for each in _list(document, "keep_out", where)),
        None if gripper is None else _gripper(gripper, f"{where}: gripper", folder),
        home | park,
        None if hand_over is None else as_array(hand_over, f"{where}: hand_over", (3,)),
        tuple(
            _attachment(each, f"{where}: attachments")
            for each in _list(document, "attachments", where)
        ),
    )


def locate(name: str, near: Iterable[Path] = ()) -> Path | None:
    """The file at a path, `file://` or `package://` address, looked for first in `near`."""
    folders = [*near]
    if name.startswith("package://"):
        prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
        folders += [Path(prefix, "share") for prefix in prefixes if prefix]
        # Robot descriptions also come as Python packages.
        folders += [Path(each, sub) for each in sys.path for sub in ("", "cmeel.prefix/share")]
    relative = os.path.expanduser(name.removeprefix("package://").removeprefix("file://"))
    candidates = (folder / relative for folder in folders or [Path()])
    return next((path.absolute() for path in candidates if os.path.isfile(path)), None)


def _absolute(name: str, folder: Path) -> str:
    return str((folder / Path(name).expanduser()).absolute())


def _positions(value: Any, where: str) -> dict[str, float]:
    joints = as_mapping(value, where)
    return {name: as_number(position, f"{where}: {name}") for name, position in joints.items()}


def _list(document: dict[str, Any], key: str, where: str) -> list[Any]:
    entries = document.get(key) or []
    if not isinstance(entries, list):
        kind = "boxes" if key == "keep_out" else "spheres"
        raise InputError(f"{where}: {key}: expected a list of {kind}")
    return entries


def _box(value: Any, where: str) -> Box:
    entry = as_mapping(value, where, ["min", "max"], ())
    box = Box(*(as_array(entry[corner], f"{where}: {corner}", (3,)) for corner in ("min", "max")))
    if (box.min >= box.max).any():
        raise InputError(f"{where}: min must be below max on every axis")
    return box


def _gripper(value: Any, where: str, folder: Path) -> GripperMount:
    entry = as_mapping(value, where, ["model", "link", "xyz", "joint", "closed", "open"], ["rpy"])
    xyz, rpy = (as_array(entry.get(k, (0, 0, 0)), f"{where}: {k}", (3,)) for k in ("xyz", "rpy"))
    closed, opened = (as_number(entry[key], f"{where}: {key}") for key in ("closed", "open"))
    if closed == opened:
        raise InputError(f"{where}: closed and open are both {closed:g}; give the joint's two ends")
    model = str(entry["model"])
    return GripperMount(
        _absolute(model, folder) if Path(model).suffix else model,
        str(entry["link"]),
        from_xyz_rpy(xyz, rpy),
        str(entry["joint"]),
        closed,
        opened,
    )


def _attachment(value: Any, where: str) -> Attachment:
    entry = as_mapping(value, where, ["link", "xyz", "radius"], ())
    radius = as_number(entry["radius"], f"{where}: radius")
    if not 0 < radius <= _LARGEST_ATTACHMENT_M:
        raise InputError(
            f"{where}: radius: {radius:g} is not above 0 and at most {_LARGEST_ATTACHMENT_M:g}; "
            "give metres"
        )
    return Attachment(str(entry["link"]), as_array(entry["xyz"], f"{where}: xyz", (3,)), radius)
