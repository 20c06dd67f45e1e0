"""How long a move takes."""

import numpy as np

from rovi_arm_calibration.settings import NodeSettings
from rovi_core.arm.model import Arm
from rovi_core.arrays import Array

_SHORTEST_MOVE_S = 0.25  # so that a tiny move is no jerk
_PEAK_OVER_MEAN_SPEED = 1.5  # of the cubic that a controller draws from rest to rest
_OF_THE_LIMIT = 0.9  # leaves the controller room to catch up


def move_duration_s(arm: Arm, start: Array, end: Array, settings: NodeSettings) -> float:
    """From rest to rest, with every joint within its speed setting and its URDF limit."""
    wanted = arm.by_kind(settings.joint_speed, settings.slide_speed)
    speeds = np.minimum(wanted, _OF_THE_LIMIT * arm.speed_limits() / _PEAK_OVER_MEAN_SPEED)
    return max(float((np.abs(end - start) / speeds).max()), _SHORTEST_MOVE_S)
