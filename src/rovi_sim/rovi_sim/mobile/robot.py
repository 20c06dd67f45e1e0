"""The round robot of every mobile scene: its size, its limits and its sensors."""

import math
from dataclasses import replace

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import from_xyz_rpy
from rovi_sim.noise import D435_ON_GLOSSY_FLOOR, StereoNoise

ROBOT_RADIUS_M = 0.18
MAX_SPEED_M_S, MAX_TURN_RAD_S, MAX_ACCELERATION_M_S2 = 1.0, 2.0, 1.0

D435 = Intrinsics(425.0, 425.0, 423.5, 239.5, 848, 480)
CAMERA_HEIGHT_M, CAMERA_PITCH_DEG, NOD_DEG = 0.5, 20.0, 1.5
LIDAR_HEIGHT_M, LIDAR_RANGE_M = 0.2, 12.0
LIDAR_BEARINGS = np.radians(np.arange(0, 360, 0.5))


def limited(
    speed_m_s: float, wanted_m_s: float, turn_rad_s: float, duration_s: float
) -> tuple[float, float]:
    """The acceleration and the rate of turn with which the motors answer a command."""
    change = np.clip(wanted_m_s, -MAX_SPEED_M_S, MAX_SPEED_M_S) - speed_m_s
    acceleration = np.clip(change / duration_s, -MAX_ACCELERATION_M_S2, MAX_ACCELERATION_M_S2)
    return float(acceleration), float(np.clip(turn_rad_s, -MAX_TURN_RAD_S, MAX_TURN_RAD_S))


def glossy_noise(camera: Intrinsics) -> StereoNoise:
    """With a matching window that spans the same angle at any resolution."""
    window_px = max(1, D435_ON_GLOSSY_FLOOR.window_px * camera.width // D435.width)
    return replace(D435_ON_GLOSSY_FLOOR, window_px=window_px)


def nod_of(acceleration_m_s2: float, nod_deg: float) -> Array:
    """The body's pose on its wheels: nose down by `nod_deg` when it brakes its hardest."""
    pitch = -acceleration_m_s2 / MAX_ACCELERATION_M_S2 * math.radians(nod_deg)
    return from_xyz_rpy((0, 0, 0), (0, pitch, 0))
