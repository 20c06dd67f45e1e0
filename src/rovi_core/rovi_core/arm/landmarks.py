"""The arm file's landmarks: points of its links, and the colours by which a camera finds them."""

from dataclasses import dataclass
from typing import Any

from rovi_core.arrays import Array
from rovi_core.config.values import as_array, as_mapping, require_metres
from rovi_core.errors import InputError

LONGEST_LINK_M = 3.0


@dataclass(frozen=True, eq=False)
class LinkPoint:
    link: str
    xyz: Array


@dataclass(frozen=True, eq=False)
class ColorRange:
    """OpenCV's HSV, with hue from 0 to 179. A hue range that runs downwards wraps through red."""

    hsv_min: Array
    hsv_max: Array


def parse_landmarks(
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
            require_metres(xyz, f"{where}: {place}", LONGEST_LINK_M)
            points[key if place == "xyz" else place] = LinkPoint(str(entry["link"]), xyz)
        if hsv:
            low, high = (as_array(entry[end], f"{where}: {end}", (3,)) for end in hsv)
            if max(low[0], high[0]) > 180 or (low[1:] >= high[1:]).any() or high[1:].max() <= 1:
                raise InputError(f"{where}: give hue from 0 to 179, and S and V from 0 to 255")
            colors[key] = ColorRange(low, high)
    return points, colors
