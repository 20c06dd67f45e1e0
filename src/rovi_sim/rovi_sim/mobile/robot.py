"""The robot of the mobile scenes: its size, its limits and its sensors."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.config.robot_file import load_robot_file
from rovi_core.transforms import from_xyz_rpy
from rovi_sim.noise import D435_ON_GLOSSY_FLOOR, StereoNoise

ROBOT_RADIUS_M = 0.18
MAX_SPEED_M_S, MAX_TURN_RAD_S, MAX_ACCELERATION_M_S2 = 1.0, 2.0, 1.0

D435 = Intrinsics(425.0, 425.0, 423.5, 239.5, 848, 480)
CAMERA_HEIGHT_M, CAMERA_PITCH_DEG, NOD_DEG = 0.5, 20.0, 1.5
LIDAR_HEIGHT_M, LIDAR_RANGE_M = 0.2, 12.0
LIDAR_BEARINGS = np.radians(np.arange(0, 360, 0.5))

_OUTLINE_STEP_M = 0.02


@dataclass(frozen=True, eq=False)
class Robot:
    footprint: Array
    """Corners in the base frame."""
    height_m: float
    T_base_link: Array
    """The depth camera's mount."""
    intrinsics: Intrinsics
    """At the camera's full resolution."""
    min_range_m: float
    baseline_m: float
    floor_parameters: dict[str, Any] = field(default_factory=dict)
    """What its robot file tells the floor node."""

    @property
    def radius_m(self) -> float:
        return float(np.linalg.norm(self.footprint, axis=1).max())

    @cached_property
    def outline(self) -> Array:
        """Points all round the footprint, too close together for a chair's leg to pass between."""
        sides = zip(self.footprint, np.roll(self.footprint, -1, axis=0), strict=True)
        return np.vstack(
            [
                np.linspace(a, b, math.ceil(math.dist(a, b) / _OUTLINE_STEP_M), False)
                for a, b in sides
            ]
        )

    def camera_at(self, width_px: int) -> Intrinsics:
        return self.intrinsics.scaled(width_px / self.intrinsics.width)

    def noise_at(self, width_px: int, glossy: bool) -> StereoNoise:
        """With a matching window that spans the same angle at any resolution."""
        noise, full = D435_ON_GLOSSY_FLOOR if glossy else StereoNoise(shadows=True), self.intrinsics
        return replace(
            noise,
            focal_px=full.fx,
            baseline_m=self.baseline_m,
            window_px=max(1, noise.window_px * width_px // full.width),
            min_range_m=self.min_range_m,
            view_deg=2 * math.degrees(math.atan(full.width / 2 / full.fx)),
        )


_ROUND = np.linspace(0, math.tau, 64, endpoint=False)
ROUND_ROBOT = Robot(
    footprint=ROBOT_RADIUS_M * np.column_stack([np.cos(_ROUND), np.sin(_ROUND)]),
    height_m=CAMERA_HEIGHT_M + 0.05,
    T_base_link=from_xyz_rpy((0, 0, CAMERA_HEIGHT_M), (0, math.radians(CAMERA_PITCH_DEG), 0)),
    intrinsics=D435,
    min_range_m=D435_ON_GLOSSY_FLOOR.min_range_m,
    baseline_m=D435_ON_GLOSSY_FLOOR.baseline_m,
)
"""The simulator's own, with a camera that is mounted high and looks down."""


def load_robot(name: str) -> Robot:
    """A shipped robot by its name, or a robot file by its path. With neither, the round one."""
    if not name:
        return ROUND_ROBOT
    file = load_robot_file(name)
    camera = file.require_camera()
    return Robot(
        np.array(file.footprint),
        file.height_m,
        from_xyz_rpy(camera.mount[:3], camera.mount[3:]),
        camera.intrinsics,
        camera.min_range_m,
        camera.baseline_m,
        file.floor_parameters(),
    )


def limited(
    speed_m_s: float, wanted_m_s: float, turn_rad_s: float, duration_s: float
) -> tuple[float, float]:
    """The acceleration and the rate of turn with which the motors answer a command."""
    change = np.clip(wanted_m_s, -MAX_SPEED_M_S, MAX_SPEED_M_S) - speed_m_s
    acceleration = np.clip(change / duration_s, -MAX_ACCELERATION_M_S2, MAX_ACCELERATION_M_S2)
    return float(acceleration), float(np.clip(turn_rad_s, -MAX_TURN_RAD_S, MAX_TURN_RAD_S))


def nod_of(acceleration_m_s2: float, nod_deg: float) -> Array:
    """The body's pose on its wheels: nose down by `nod_deg` when it brakes its hardest."""
    pitch = -acceleration_m_s2 / MAX_ACCELERATION_M_S2 * math.radians(nod_deg)
    return from_xyz_rpy((0, 0, 0), (0, pitch, 0))
