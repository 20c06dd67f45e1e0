"""Two-finger grippers, and the grasps that they make.

The grasp frame has its origin midway between the fingers, z along the approach and y along the
closing direction, as the Panda's tool frame has.
"""

from dataclasses import MISSING, dataclass, fields, replace
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.config.documents import as_mapping, as_number, read_document, require_version
from rovi_core.errors import InputError, unknown_name
from rovi_core.transforms import rigid

_BUILT_IN = Path(__file__).parent.with_name("grippers")
_LONGEST_M = 1.0
"""A larger value in a gripper file is in millimetres."""


@dataclass(frozen=True)
class Gripper:
    """A parallel gripper, in metres and newtons. `grippers/lite6.yaml` explains each field."""

    name: str
    max_width: float
    finger_length: float
    min_width: float = 0.005
    min_height: float = 0.005
    table_clearance: float = 0.015
    tip_reach: float = 0.013
    finger_width: float = 0.016
    finger_thickness: float = 0.006
    palm_width: float = 0.085
    palm_thickness: float = 0.05
    palm_length: float = 0.06
    force: float = 20.0

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if key not in ("name", "force") and not 0 <= value <= _LONGEST_M:
                raise InputError(f"{key}: {value:g} is not 0 to {_LONGEST_M:g}; give metres")
        for less, more in (("min_width", "max_width"), ("tip_reach", "finger_length")):
            if getattr(self, less) >= getattr(self, more):
                raise InputError(f"{less} ({getattr(self, less):g}) must be less than {more}")
        if self.force <= 0:
            raise InputError(f"force: {self.force:g} must be above 0")

    @property
    def palm_distance(self) -> float:
        """From the grasp point back to the palm."""
        return self.finger_length - self.tip_reach

    def boxes(self, opening: float) -> tuple[Array, Array]:
        """Centres and half sizes (3, 3) of the two fingers and the palm, in the grasp frame.

        `opening` is the metres between the fingers.
        """
        y, z = (opening + self.finger_thickness) / 2, self.tip_reach - self.finger_length / 2
        finger = (self.finger_width, self.finger_thickness, self.finger_length)
        span = max(self.palm_width, self.max_width + 2 * self.finger_thickness)
        palm = (self.palm_thickness, span, self.palm_length)
        centres = [(0, -y, z), (0, y, z), (0, 0, -self.palm_distance - self.palm_length / 2)]
        return np.array(centres), np.array([finger, finger, palm]) / 2


@dataclass(frozen=True, eq=False)
class Grasp:
    """Metres and unit vectors, in the frame of the cloud that it was found on."""

    point: Array
    """Midway between the fingers."""
    approach: Array
    """The direction in which the hand moves towards the object."""
    closing: Array
    """The direction in which a finger moves."""
    width: float
    """Of the object, between the fingers."""
    opening: float
    """Of the fingers on the way in. Inside a rim it is less than the gripper's widest."""
    confidence: float = 0.0
    """How well the object was seen and fitted, from 0 to 1. It is no probability."""
    lift_probability: float = 0.0
    """That this grasp lifts the object alone, and holds it."""
    part: str = "body"
    """`body`, `rim`, `handle`, `neck`, or `part` for any other narrow place."""

    @property
    def pose(self) -> Array:
        """`T_cloud_grasp`. The grasp frame has y along `closing` and z along `approach`."""
        (a, b, c), (d, e, f) = self.closing, self.approach
        across = b * f - c * e, c * d - a * f, a * e - b * d  # np.cross takes ten times as long
        return rigid(np.array([across, self.closing, self.approach]).T, self.point)

    def moved(self, T_target_source: Array) -> "Grasp":
        """This grasp of the source frame, in the target frame of the 4x4 `T_target_source`."""
        _, closing, approach, point = (T_target_source @ self.pose)[:3].T
        return replace(self, point=point, approach=approach, closing=closing)


def load_gripper(name_or_path: str | Path = "lite6") -> Gripper:
    """`name_or_path` is the name of a gripper that rovi ships, or a YAML or JSON file."""
    built_in = {path.stem: path for path in sorted(_BUILT_IN.glob("*.yaml"))}
    path = built_in.get(str(name_or_path).lower(), Path(name_or_path).expanduser())
    if not path.suffix and not path.is_file():
        raise InputError(unknown_name("gripper", name_or_path, built_in))
    required = [each.name for each in fields(Gripper)[1:] if each.default is MISSING]
    optional = [each.name for each in fields(Gripper) if each.name not in required]
    document = as_mapping(read_document(path), path, required, [*optional, "version"])
    require_version({"version": 1, **document}, path)
    name = str(document.get("name") or path.stem)
    numbers = {
        key: as_number(value, f"{path}: {key}")
        for key, value in document.items()
        if key not in ("name", "version")
    }
    try:
        return Gripper(name, **numbers)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
