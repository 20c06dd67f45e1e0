"""What the RealSense SDK adds to a bag: intrinsics and a depth unit, on topics of its own."""

import re
import struct
from contextlib import suppress
from typing import Any

from rovi_core.camera import Calibration
from rovi_core.camera.calibration_layouts import calibrations_in
from rovi_core.errors import InputError
from rovi_core.readers.bags.bag import Bag
from rovi_core.readers.bags.records import Data

_DEPTH_TOPIC = re.compile(r"((/device_\d+/sensor_\d+)/Depth_\d+)/image/data(/\w+)?")
_UNIT = struct.Struct("<f")


def is_realsense(topic: str) -> bool:
    return bool(_DEPTH_TOPIC.fullmatch(topic))


def calibration_topics(topic: str) -> list[str]:
    """Best first: a ROS 1 CameraInfo, a string, a ROS 2 CameraInfo."""
    if not (found := _DEPTH_TOPIC.fullmatch(topic)):
        return []
    return [f"{found[1]}/{name}camera_info" for name in ("info/", "", "image/")]


def unit_topics(topic: str) -> list[str]:
    """Best first."""
    if not (found := _DEPTH_TOPIC.fullmatch(topic)):
        return []
    options = [f"{found[2]}/option/{name}/value" for name in ("Depth_Units", "Depth Units")]
    return [*options, f"{found[1]}/image/metadata"]


def calibration_in(text: str, source: object) -> Calibration:
    """From `width=848;height=480;fx=...;coeffs=0,0,0,0,0`."""
    fields: dict[str, Any] = _fields(text)
    fields["coeffs"] = fields.get("coeffs", "0").split(",")
    return next(iter(calibrations_in(fields, source).values()))


def unit_in(message: Any) -> float | None:
    """From the option, as a number or as text, or from a frame's metadata."""
    value = getattr(message, "data", None)
    if isinstance(value, str):
        value = _fields(value).get("depth_units", value)
    with suppress(TypeError, ValueError):
        return _sound(float(value))  # type: ignore[arg-type]
    return None


def decode_ros1_image(bag: Bag, topic: str, data: Data, source: object) -> tuple[Any, float | None]:
    """Newer SDKs put the unit after each image, in bytes that the definition does not have."""
    try:
        return bag.decode(topic, data, source), None
    except InputError:
        image = bag.decode(topic, data[: -_UNIT.size], source)
        return image, _sound(_UNIT.unpack(data[-_UNIT.size :])[0])


def _sound(unit_m: float) -> float | None:
    return float(f"{unit_m:.6g}") if 0 < unit_m < 1 else None  # without float32's last digits


def _fields(text: str) -> dict[str, str]:
    return dict(re.findall(r"([^=;]+)=([^;]*)", text))
