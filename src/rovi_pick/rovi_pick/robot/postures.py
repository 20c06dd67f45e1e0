"""Postures with the fingers pointing down, from which routes and inverse kinematics start."""

from contextlib import suppress
from itertools import product

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.transforms import rigid
from rovi_pick.robot.control import UnreachableError, solve_pose
from rovi_pick.robot.manipulator import Manipulator

# Reach and height over the table in metres, for a Panda.
_WORKING = (0.5, 0.25)
# Near and far, low and high: a few for every control step, and many for the detour search.
_FEW = ((0.32, 0.22), (0.3, 0.55), (0.42, 0.42), (0.55, 0.24), (0.48, 0.62))
_MANY = tuple(product((0.26, 0.36, 0.5, 0.62), (0.2, 0.32, 0.45, 0.58, 0.72)))
_ROLL_MARGIN_RAD = 0.4  # room for the second look to turn the grasp


def facing_down(xyz: Array | tuple[float, ...], yaw: float) -> Array:
    """The tool's pose with its x axis at `yaw`."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    return rigid([(cos, sin, 0), (sin, -cos, 0), (0, 0, -1)], xyz)


def yaw_of(pose: Array) -> float:
    """From the closing direction, which stays level when a grasp leans."""
    return float(np.arctan2(pose[0, 1], -pose[1, 1]))


class Postures:
    """The first joint swings them round the base, and the last turns the hand."""

    def __init__(self, arm: Manipulator, table_height: float) -> None:
        self._arm, self._table_height, parked = arm, table_height, arm.pose(arm.park)
        self._azimuth, self._yaw = float(np.arctan2(parked[1, 3], parked[0, 3])), yaw_of(parked)
        working = self._solved([_WORKING], arm.park)
        signs = arm.jacobian(working[0])[5, [0, -1]] if len(working) else np.zeros(2)
        if np.abs(signs).min() < (0.7 if arm.has_five_joints else 0.99):
            raise InputError(
                f"{arm.file.source}: the pick needs an upright arm whose last joint turns the "
                "gripper about its z axis, and a home from which it can reach down to the table"
            )
        self._working, self._signs = working[0], np.sign(signs)
        self.few, self.many = (self._solved(each, self._working) for each in (_FEW, _MANY))

    def swung(self, joints: Array, turn: float) -> Array:
        return np.array([joints[0] + self._signs[0] * turn, *joints[1:]])

    def reaching_down(self, pose: Array) -> list[Array]:
        """Starts for the inverse kinematics of `pose`: one for each way to turn the hand there."""
        swing = (np.arctan2(pose[1, 3], pose[0, 3]) - self._azimuth + np.pi) % (2 * np.pi) - np.pi
        start = self.swung(self._working, swing)
        roll = start[-1] + self._signs[1] * (yaw_of(pose) - self._yaw - swing)
        low, high = self._arm.low[-1] + _ROLL_MARGIN_RAD, self._arm.high[-1] - _ROLL_MARGIN_RAD
        rolls = roll + 2 * np.pi * np.arange(-2, 3)
        return [np.append(start[:-1], each) for each in rolls if low < each < high]

    def _solved(self, places: list[tuple[float, float]] | tuple, start: Array) -> Array:
        outward, rows = np.array([np.cos(self._azimuth), np.sin(self._azimuth)]), []
        for reach, height in self._arm.scale * np.array(places):
            pose = facing_down((*(reach * outward), self._table_height + height), self._yaw)
            with suppress(UnreachableError):
                rows.append(solve_pose(self._arm, pose, start))
        postures = np.reshape(rows, (-1, len(start)))
        return postures[self._arm.self_gap(postures) > 0] if rows else postures
