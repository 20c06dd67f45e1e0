"""The arm file: what a URDF does not say about an arm. Metres and radians.

The pick and the arm calibration read the same file. Only `version` is required.
"""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from rovi_core.arm.landmarks import LONGEST_LINK_M, ColorRange, LinkPoint, parse_landmarks
from rovi_core.arrays import Array
from rovi_core.config.documents import read_document
from rovi_core.config.values import (
    as_array,
    as_bool,
    as_mapping,
    as_number,
    as_text,
    require_metres,
    require_radians,
    require_version,
)
from rovi_core.errors import InputError, unknown_name
from rovi_core.transforms import from_xyz_rpy

_SHIPPED = Path(__file__).parent.with_name("arms")
_KEYS = (
    *("urdf", "base", "home", "workspace", "keep_out"),
    *("gripper", "park", "survey", "hand_over", "attachments"),
    *("driver", "table", "basket", "work_area"),
    *("tip", "scale", "ranges", "segment", "tape"),
)
_LARGEST_ATTACHMENT_M = 0.5  # a larger radius was typed in centimetres or millimetres
_LARGEST_PLACE_M = 10.0  # a wall far beyond any arm's reach; more is centimetres or millimetres
_LARGEST_OFFSET_M = 1.0  # of a tool from its link
_FIXED_FINGER_GAP_M = 0.007  # beside the object on the way in, which then slides that far
_GRIP_TIMES_S = (0.05, 3.0)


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
    """Empty for fingers that are only switched, and report nothing."""
    closed: float
    open: float
    """The joint's position with the fingers closed, and fully open."""
    fixed_finger: bool = False
    """Only the finger towards +y moves, and the tool frame is on the face of the other."""
    grip_s: float = 0.5
    """From the command to close until the object is held."""

    def position_at(self, open_share: float) -> float:
        return float(self.closed + min(open_share, 1) * (self.open - self.closed))

    def T_grasp_tool(self, width: float) -> Array:
        """A grasp's frame is midway across the object; a fixed finger must pass beside it."""
        return from_xyz_rpy((0, -(width / 2 + _FIXED_FINGER_GAP_M) * self.fixed_finger, 0))


@dataclass(frozen=True)
class Driver:
    """The names under which the arm's ROS driver serves it. Empty ones are the nodes' defaults."""

    name: str = ""
    arm_controller: str = ""
    gripper_action: str = ""
    gripper_topic: str = ""
    gripper_services: str = ""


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
    """As it was read, with paths made absolute."""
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
    survey: dict[str, float] = field(default_factory=dict)
    """In place of `park`, where the wrist camera is the only one."""
    driver: Driver = Driver()
    table: Box | None = None
    basket: Box | None = None
    work_area: Box | None = None
    points: dict[str, LinkPoint] = field(default_factory=dict)
    """Any of tip, shoulder, elbow and tape."""
    colors: dict[str, ColorRange] = field(default_factory=dict)
    """Any of segment and tape."""
    scale_joint: str = ""
    scale_length: float | None = None
    ranges: dict[str, Array] = field(default_factory=dict)
    """By joint: the two ends of where the calibration may take it."""


def shipped_arms() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def load_arm_file(name: Path | str, folder: Path | str = Path()) -> ArmFile:
    """A shipped arm by its `name`, or an arm file by its path from `folder`."""
    name = str(name)
    shipped = name.lower() in shipped_arms()
    path = _SHIPPED / f"{name.lower()}.yaml" if shipped else folder / Path(name).expanduser()
    if not path.suffix and not path.exists():
        raise InputError(f"{unknown_name('arm', name, shipped_arms())} (or name an arm file)")
    return parse_arm_file(read_document(path), str(path), path.parent)


def parse_arm_file(value: Any, where: str, folder: Path) -> ArmFile:
    """`where` names the source in errors, and relative paths start at `folder`."""
    document = dict(as_mapping(value, where, ["version"], _KEYS))
    require_version(document, where)
    urdf = as_text(document.get("urdf") or "", f"{where}: urdf")
    if urdf and "://" not in urdf:
        urdf = document["urdf"] = _absolute(urdf, folder)
    home, park, survey = (
        _positions(document.get(key, {}), f"{where}: {key}") for key in ("home", "park", "survey")
    )
    workspace, table, basket, work_area = (
        None if document.get(key) is None else _box(document[key], f"{where}: {key}")
        for key in ("workspace", "table", "basket", "work_area")
    )
    gripper, hand_over = map(document.get, ("gripper", "hand_over"))
    ranges = as_mapping(document.get("ranges", {}), f"{where}: ranges")
    return ArmFile(
        where,
        document,
        urdf,
        as_text(document.get("base") or "", f"{where}: base"),
        home,
        workspace,
        tuple(_box(each, f"{where}: keep_out") for each in _list(document, "keep_out", where)),
        None if gripper is None else _gripper(gripper, f"{where}: gripper", folder),
        home | park,
        None if hand_over is None else _place(hand_over, f"{where}: hand_over"),
        tuple(
            _attachment(each, f"{where}: attachments")
            for each in _list(document, "attachments", where)
        ),
        home | park | survey,
        _driver(document.get("driver", {}), f"{where}: driver"),
        table,
        basket,
        work_area,
        *parse_landmarks(document, where),
        *_scale(document.get("scale", {"joint": ""}), f"{where}: scale"),
        {name: as_array(ends, f"{where}: ranges: {name}", (2,)) for name, ends in ranges.items()},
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
    positions = {name: as_number(each, f"{where}: {name}") for name, each in joints.items()}
    for name, position in positions.items():
        require_radians(position, f"{where}: {name}")
    return positions


def _place(value: Any, where: str, largest_m: float = _LARGEST_PLACE_M) -> Array:
    require_metres(xyz := as_array(value, where, (3,)), where, largest_m)
    return xyz


def _scale(value: Any, where: str) -> tuple[str, float | None]:
    entry = as_mapping(value, where, ["joint"], ["length"])
    length = as_number(entry["length"], f"{where}: length") if "length" in entry else None
    require_metres(length or 0, f"{where}: length", LONGEST_LINK_M)
    return str(entry["joint"]), length


def _driver(value: Any, where: str) -> Driver:
    entry = as_mapping(value, where, (), [each.name for each in fields(Driver)])
    return Driver(**{key: as_text(name, f"{where}: {key}") for key, name in entry.items()})


def _list(document: dict[str, Any], key: str, where: str) -> list[Any]:
    entries = document.get(key) or []
    if not isinstance(entries, list):
        kind = "boxes" if key == "keep_out" else "spheres"
        raise InputError(f"{where}: {key}: expected a list of {kind}")
    return entries


def _box(value: Any, where: str) -> Box:
    entry = as_mapping(value, where, ["min", "max"], ())
    box = Box(*(_place(entry[corner], f"{where}: {corner}") for corner in ("min", "max")))
    if (box.min >= box.max).any():
        raise InputError(f"{where}: min must be below max on every axis")
    return box


def _gripper(value: Any, where: str, folder: Path) -> GripperMount:
    ends = ["joint", "closed", "open"]
    has_joint = not as_mapping(value, where).keys().isdisjoint(ends)
    required = ["model", "link", "xyz", *ends * has_joint]
    entry = as_mapping(value, where, required, ["rpy", "fixed_finger", "grip_s", *ends])
    xyz = _place(entry["xyz"], f"{where}: xyz", _LARGEST_OFFSET_M)
    rpy = as_array(entry.get("rpy", (0, 0, 0)), f"{where}: rpy", (3,))
    require_radians(rpy, f"{where}: rpy")
    closed = as_number(entry.get("closed", 0), f"{where}: closed")
    opened = as_number(entry.get("open", 1), f"{where}: open")
    if closed == opened:
        raise InputError(f"{where}: closed and open are both {closed:g}; give the joint's two ends")
    model, link, joint = (
        as_text(entry.get(key, ""), f"{where}: {key}") for key in ("model", "link", "joint")
    )
    return GripperMount(
        _absolute(model, folder) if Path(model).suffix else model,
        link,
        from_xyz_rpy(xyz, rpy),
        joint,
        closed,
        opened,
        as_bool(entry.get("fixed_finger", False), f"{where}: fixed_finger"),
        as_number(entry.get("grip_s", GripperMount.grip_s), f"{where}: grip_s", *_GRIP_TIMES_S),
    )


def _attachment(value: Any, where: str) -> Attachment:
    entry = as_mapping(value, where, ["link", "xyz", "radius"], ())
    radius = as_number(entry["radius"], f"{where}: radius")
    if not 0 < radius <= _LARGEST_ATTACHMENT_M:
        raise InputError(
            f"{where}: radius: {radius:g} is not above 0 and at most {_LARGEST_ATTACHMENT_M:g}; "
            "give metres"
        )
    xyz = _place(entry["xyz"], f"{where}: xyz", _LARGEST_OFFSET_M)
    return Attachment(as_text(entry["link"], f"{where}: link"), xyz, radius)
