"""A session: the cameras and captures of one calibration."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from rovi_arm_calibration.model.board import Board
from rovi_core.arm.file import ArmFile
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError, unknown_name

CAMERA_NAME = r"[A-Za-z][A-Za-z0-9_]*"


@dataclass(frozen=True, eq=False)
class Camera:
    """One camera of a session, and what it looks at."""

    intrinsics: Intrinsics | None = None
    """None for a camera that gives marker poses alone."""
    frame: str = ""
    """Its optical frame in TF."""
    on_arm: bool = False
    """It rides on the tip's link and its markers stand still; otherwise the reverse."""
    base_pixel: Array | None = None
    """Where the origin of the URDF's root link is in its images, if the user knows."""
    serial: str = ""
    """The device's, by which a stack that calls it otherwise knows it."""
    board: Board | None = None
    """What its images show, in place of the arm."""


@dataclass(frozen=True, eq=False)
class ArmCapture:
    """What the cameras saw at one pose of the arm."""

    name: str
    positions: dict[str, float]
    """By joint, in radians or metres."""
    images: dict[str, Array] = field(default_factory=dict)
    """BGR, by camera."""
    masks: dict[str, Array] = field(default_factory=dict)
    """True on the arm, by camera."""
    markers: dict[str, Array] = field(default_factory=dict)
    """`T_optical_marker`, by camera."""
    depths: dict[str, Array] = field(default_factory=dict)
    """In metres, aligned with the image, and NaN where there is none; by camera."""


Capture = ArmCapture
"""Its released name."""


@dataclass(frozen=True, eq=False)
class Session:
    """The input of a calibration. `settings` are those of `SolverSettings`, by name."""

    cameras: dict[str, Camera]
    captures: list[ArmCapture]
    """The first is the home pose."""
    description: ArmFile | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    source: str = "the session"

    def with_cameras(self, names: Iterable[str]) -> "Session":
        """With only the cameras of these `names`."""
        for name in (names := list(names)):
            if name not in self.cameras:
                raise InputError(f"{self.source}: {unknown_name('camera', name, self.cameras)}")
        return replace(self, cameras={name: self.cameras[name] for name in names})

    def with_board(self, board: Board, on_arm: bool | None) -> "Session":
        """Every camera looks for `board`. `on_arm` overrules what they say, unless it is None."""
        cameras = {
            name: replace(each, board=board, on_arm=each.on_arm if on_arm is None else on_arm)
            for name, each in self.cameras.items()
        }
        return replace(self, cameras=cameras)

    def with_camera_named(self, name: str) -> "Session":
        """For a session of one camera."""
        if len(self.cameras) != 1 or not re.fullmatch(CAMERA_NAME, name):
            raise InputError(
                f"{self.source}: '{name}' can name only a lone camera, in letters, digits and _"
            )
        ((old, camera),) = self.cameras.items()

        def renamed(capture: ArmCapture) -> ArmCapture:
            kinds = capture.images, capture.masks, capture.markers, capture.depths
            found = ({name: kind[old]} if old in kind else {} for kind in kinds)
            return ArmCapture(capture.name, capture.positions, *found)

        return replace(self, cameras={name: camera}, captures=list(map(renamed, self.captures)))
