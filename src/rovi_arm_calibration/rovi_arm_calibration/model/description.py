"""The arm file: what a URDF does not say about an arm and the room that it has."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rovi_core.arrays import Array
from rovi_core.documents import as_array, as_mapping, as_number, read_document, require_version
from rovi_core.errors import InputError, unknown_name

_SHIPPED = Path(__file__).parents[1] / "arms"
_KEYS = ("urdf", "tip", "scale", "home", "ranges", "workspace", "keep_out", "segment", "tape")


@dataclass(frozen=True, eq=False)
class LinkPoint:
    link: str
    xyz: Array


@dataclass(frozen=True, eq=False)
class ColorRange:
    """OpenCV's HSV, with hue from 0 to 179. A hue range that runs downwards wraps through red."""

    hsv_min: Array
    hsv_max: Array


@dataclass(frozen=True, eq=False)
class Box:
    """Two corners, in the URDF's root frame."""

    min: Array
    max: Array


@dataclass(frozen=True, eq=False)
class Description:
    source: str = "the arm"
    document: dict[str, Any] = field(default_factory=lambda: {"version": 1})
    """As it was read, to be stored with a session."""
    urdf: str = ""
    points: dict[str, LinkPoint] = field(default_factory=dict)
    """Any of tip, shoulder, elbow and tape."""
    colors: dict[str, ColorRange] = field(default_factory=dict)
    """Any of segment and tape."""
    scale_joint: str = ""
    scale_length: float | None = None
    home: dict[str, float] = field(default_factory=dict)
    ranges: dict[str, Array] = field(default_factory=dict)
    workspace: Box | None = None
    keep_out: tuple[Box, ...] = ()


def shipped_arms() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def load_description(name: str, folder: Path = Path()) -> Description:
    """A shipped arm by its name, or an arm file by its path from `folder`."""
    shipped = name.lower() in shipped_arms()
    path = _SHIPPED / f"{name.lower()}.yaml" if shipped else folder / Path(name).expanduser()
    if not path.suffix and not path.exists():
        raise InputError(f"{unknown_name('arm', name, shipped_arms())} (or name an arm file)")
    return parse_description(read_document(path), str(path), path.parent)


def parse_description(value: Any, where: str, folder: Path) -> Description:
    document = dict(as_mapping(value, where, ["version"]))
    require_version(document, where)
    urdf = str(document.get("urdf") or "")
    if urdf and "://" not in urdf:
        urdf = document["urdf"] = str((folder / Path(urdf).expanduser()).absolute())
    points, colors = _landmarks(document, where)
    scale = as_mapping(
        document.get("scale", {"joint": ""}), f"{where}: scale", ["joint"], ["length"]
    )
    length = as_number(scale["length"], f"{where}: scale: length") if "length" in scale else None
    home, ranges = (as_mapping(document.get(k, {}), f"{where}: {k}") for k in ("home", "ranges"))
    keep_out, workspace = document.get("keep_out") or [], document.get("workspace")
    if not isinstance(keep_out, list):
        raise InputError(f"{where}: keep_out: expected a list of boxes")
    return Description(
        where,
        document,
        urdf,
        points,
        colors,
        str(scale["joint"]),
        length,
        {name: as_number(angle, f"{where}: home: {name}") for name, angle in home.items()},
        {name: as_array(ends, f"{where}: ranges: {name}", (2,)) for name, ends in ranges.items()},
        None if workspace is None else _box(workspace, f"{where}: workspace"),
        tuple(_box(box, f"{where}: keep_out") for box in keep_out),
    )


def _landmarks(
    document: dict[str, Any], source: str
) -> tuple[dict[str, LinkPoint], dict[str, ColorRange]]:
    points, colors = {}, {}
    for key, places in (("tip", ["xyz"]), ("tape", ["xyz"]), ("segment", ["shoulder", "elbow"])):
        if key not in document:
            continue
        where, hsv = f"{source}: {key}", [] if key == "tip" else ["hsv_min", "hsv_max"]
        entry = as_mapping(document[key], where, ["link", *places, *hsv], ())
        for place in places:
            xyz = as_array(entry[place], f"{where}: {place}", (3,))
            points[key if place == "xyz" else place] = LinkPoint(str(entry["link"]), xyz)
        if hsv:
            low, high = (as_array(entry[end], f"{where}: {end}", (3,)) for end in hsv)
            if max(low[0], high[0]) > 180 or (low[1:] >= high[1:]).any() or high[1:].max() <= 1:
                raise InputError(f"{where}: give hue from 0 to 179, and S and V from 0 to 255")
            colors[key] = ColorRange(low, high)
    return points, colors


def _box(value: Any, where: str) -> Box:
    entry = as_mapping(value, where, ["min", "max"], ())
    box = Box(*(as_array(entry[corner], f"{where}: {corner}", (3,)) for corner in ("min", "max")))
    if (box.min >= box.max).any():
        raise InputError(f"{where}: min must be below max on every axis")
    return box
