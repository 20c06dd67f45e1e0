"""The robot on a course, with odometry that drifts. Nothing is pushed: a touch is a mishap."""

import math
from itertools import chain

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import T_LINK_OPTICAL, from_xyz_rpy
from rovi_sim.mobile.course import HALL, Course
from rovi_sim.mobile.robot import LIDAR_BEARINGS, LIDAR_HEIGHT_M, ROBOT_RADIUS_M, limited
from rovi_sim.raycast import Solid, cast_rays, render_depth

FELL = "fell down the stairs"

_SCALE_ERROR, _VEER_RAD_PER_M, _SLIP_RAD_PER_ROOT_M = 0.02, math.radians(0.5), math.radians(0.3)
"""Standard deviations, of the order that wheel odometry has with no gyro."""
_LIDAR_SIGMA_M = 0.01


class CourseWorld:
    def __init__(self, course: Course, rng: np.random.Generator) -> None:
        self.course, self._rng = course, rng
        self.pose, self.odometry = np.zeros(3), np.zeros(3)
        """x, y and yaw: the true ones, and what the wheels make of them."""
        self.velocity, self.acceleration_m_s2 = (0.0, 0.0), 0.0
        self.travelled_m = 0.0
        self.least_gap_m = math.inf
        self.mishap = ""
        """What ended the drive: `FELL`, or what the robot hit."""
        self._scales = 1 + rng.normal(0, _SCALE_ERROR, 2)
        self._veer_rad_per_m = rng.normal(0, _VEER_RAD_PER_M)

    @property
    def T_world_base(self) -> Array:
        return _matrix(self.pose)

    @property
    def T_odom_base(self) -> Array:
        return _matrix(self.odometry)

    def drive(self, speed_m_s: float, turn_rad_s: float, duration_s: float) -> None:
        if self.mishap:
            self.velocity, self.acceleration_m_s2 = (0.0, 0.0), 0.0
            return
        before = self.velocity[0]
        self.acceleration_m_s2, turn = limited(before, speed_m_s, turn_rad_s, duration_s)
        self.velocity = before + self.acceleration_m_s2 * duration_s, turn
        distance, angle = (before + self.velocity[0]) / 2 * duration_s, turn * duration_s
        self.travelled_m += abs(distance)
        self.pose = _advanced(self.pose, distance, angle)
        slip = self._rng.normal(0, _SLIP_RAD_PER_ROOT_M * math.sqrt(abs(distance)))
        angle = angle * self._scales[1] + distance * self._veer_rad_per_m + slip
        self.odometry = _advanced(self.odometry, distance * self._scales[0], angle)
        if self.course.person:
            self.course.person.walk(duration_s, self.pose[:2])
        self._look_for_a_mishap()

    def depth(self, camera: Intrinsics, T_base_link: Array) -> Array:
        """True depth, and NaN in a stairwell that returns none."""
        T_world_optical = self.T_world_base @ T_base_link @ T_LINK_OPTICAL
        stairs, lit = self.course.stairs, self.course.stairs_return_depth
        depth = render_depth(camera, T_world_optical, HALL, self._solids(), stairs)
        if stairs and not lit:
            v, u = np.ogrid[: camera.height, : camera.width]
            across, down, ahead, height_m = T_world_optical[2]
            rise = across * (u - camera.cx) / camera.fx + down * (v - camera.cy) / camera.fy + ahead
            depth[height_m + depth * rise < -0.002] = np.nan
        return depth

    def scan(self) -> Array:
        """The lidar's range at each of `LIDAR_BEARINGS`."""
        angles = LIDAR_BEARINGS + self.pose[2]
        directions = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
        in_plane = [
            solid
            for solid in self._solids()
            if abs(solid.T_world_solid[2, 3] - LIDAR_HEIGHT_M)
            < np.abs(solid.T_world_solid[2, :3]) @ solid.half_size_m
        ]
        ranges = cast_rays(np.append(self.pose[:2], LIDAR_HEIGHT_M), directions, HALL, in_plane)
        return np.asarray(ranges + self._rng.normal(0, _LIDAR_SIGMA_M, len(ranges)))

    def _solids(self) -> list[Solid]:
        return list(chain(*self.course.standing().values()))

    def _look_for_a_mishap(self) -> None:
        """Any part of the robot over the opening counts as a fall."""
        name, gap_m = min(self.course.gaps_m(self.pose[:2]).items(), key=lambda each: each[1])
        self.least_gap_m = min(self.least_gap_m, float(gap_m) - ROBOT_RADIUS_M)
        if self.least_gap_m <= 0:
            self.mishap = FELL if name == "stairs" else f"hit the {name}"


def _advanced(pose: Array, distance_m: float, angle_rad: float) -> Array:
    heading = pose[2] + angle_rad / 2
    return np.add(pose, (distance_m * math.cos(heading), distance_m * math.sin(heading), angle_rad))


def _matrix(pose: Array) -> Array:
    return from_xyz_rpy((pose[0], pose[1], 0), (0, 0, pose[2]))
