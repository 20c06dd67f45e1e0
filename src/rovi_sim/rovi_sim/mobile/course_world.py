"""The robot on a course, with odometry that drifts. Nothing is pushed: a touch is an accident."""

import math
from itertools import chain

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import T_LINK_OPTICAL, from_xyz_rpy
from rovi_sim.mobile.course import Course, gap_m, heights_of
from rovi_sim.mobile.robot import LIDAR_BEARINGS, LIDAR_HEIGHT_M, ROUND_ROBOT, Robot, limited
from rovi_sim.raycast import Solid, cast_rays, draw_solids, render_depth

FELL = "fell down the stairs"

_SCALE_ERROR, _VEER_RAD_PER_M, _SLIP_RAD_PER_ROOT_M = 0.02, math.radians(0.5), math.radians(0.3)
"""Standard deviations, of the order that wheel odometry has with no gyro."""
_LIDAR_SIGMA_M = 0.01
_WHEELS = np.array([(0.06, 0), (-0.06, 0), (0, 0.1), (0, -0.1)])
"""Front, rear, left and right. On so short a base, a sill of 15 mm is a pitch of 7°."""
_CLIMB_M = 0.03
"""How far before a sill a wheel starts to rise."""
_FILM_M = 1e-4


class CourseWorld:
    def __init__(
        self, course: Course, rng: np.random.Generator, robot: Robot = ROUND_ROBOT
    ) -> None:
        self.course, self.robot, self._rng = course, robot, rng
        self.pose, self.odometry = np.zeros(3), np.zeros(3)
        """x, y and yaw: the true ones, and what the wheels make of them."""
        self.velocity, self.acceleration_m_s2 = (0.0, 0.0), 0.0
        self.travelled_m = 0.0
        self.least_gap_m = math.inf
        self.accident = ""
        """What ended the drive: `FELL`, or what the robot hit."""
        self._scales = 1 + rng.normal(0, _SCALE_ERROR, 2)
        self._veer_rad_per_m = rng.normal(0, _VEER_RAD_PER_M)

    @property
    def T_world_base(self) -> Array:
        return _matrix(self.pose)

    @property
    def T_odom_base(self) -> Array:
        return _matrix(self.odometry)

    @property
    def T_base_body(self) -> Array:
        """How a sill lifts and tilts the robot, of which TF knows nothing."""
        wheels, lifts_m = self._on_the_robot(_WHEELS), np.zeros(len(_WHEELS))
        for sill in self.course.sills:
            share = np.clip(1 - gap_m(sill, wheels) / _CLIMB_M, 0, 1)
            lifts_m = np.maximum(lifts_m, share * heights_of(sill)[1])
        front, rear, left, right = lifts_m
        roll = math.atan2(left - right, math.dist(*_WHEELS[2:]))
        pitch = math.atan2(rear - front, math.dist(*_WHEELS[:2]))
        return from_xyz_rpy((0, 0, max(front + rear, left + right) / 2), (roll, pitch, 0))

    def drive(self, speed_m_s: float, turn_rad_s: float, duration_s: float) -> None:
        if self.accident:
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
        self._detect_collision_or_fall()

    def depth(self, camera: Intrinsics, T_base_link: Array) -> Array:
        """True depth, and NaN on a dark mat and in a stairwell that returns none."""
        T_world_optical = self.T_world_base @ self.T_base_body @ T_base_link @ T_LINK_OPTICAL
        course = self.course
        solids = self._solids() + course.sills
        depth = render_depth(camera, T_world_optical, course.room, solids, course.stairs)
        dark = course.dark_mats + ([] if course.stairs_return_depth else course.stairs[:1])
        for opening in dark:
            # A ray is lost if it gets as far as the floor there.
            to_lid = np.full_like(depth, np.inf)
            draw_solids(to_lid, camera, T_world_optical, [_lid_of(opening)])
            depth[to_lid <= depth] = np.nan
        return depth

    def scan(self) -> Array:
        """The lidar's range at each of `LIDAR_BEARINGS`."""
        angles = LIDAR_BEARINGS + self.pose[2]
        directions = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
        in_plane = [
            solid
            for solid in self._solids()
            if np.searchsorted(heights_of(solid), LIDAR_HEIGHT_M) == 1
        ]
        origin = np.append(self.pose[:2], LIDAR_HEIGHT_M)
        ranges = cast_rays(origin, directions, self.course.room, in_plane)
        return np.asarray(ranges + self._rng.normal(0, _LIDAR_SIGMA_M, len(ranges)))

    def _solids(self) -> list[Solid]:
        return list(chain(self.course.walls, *self.course.standing().values()))

    def _on_the_robot(self, points: Array) -> Array:
        return np.asarray(points @ self.T_world_base[:2, :2].T + self.pose[:2])

    def _detect_collision_or_fall(self) -> None:
        """Any part of the robot over the opening counts as a fall."""
        gaps_m = self.course.gaps_m(self._on_the_robot(self.robot.outline), self.robot.height_m)
        name = min(gaps_m, key=lambda each: gaps_m[each].min())
        self.least_gap_m = min(self.least_gap_m, float(gaps_m[name].min()))
        if self.least_gap_m <= 0:
            self.accident = FELL if name == "stairs" else f"hit the {name}"


def _lid_of(solid: Solid) -> Solid:
    """A film on the floor, with the outline of an upright box."""
    pose = solid.T_world_solid.copy()
    pose[2, 3] = 0
    return Solid("box", (*solid.half_size_m[:2], _FILM_M), pose)


def _advanced(pose: Array, distance_m: float, angle_rad: float) -> Array:
    heading = pose[2] + angle_rad / 2
    return np.add(pose, (distance_m * math.cos(heading), distance_m * math.sin(heading), angle_rad))


def _matrix(pose: Array) -> Array:
    return from_xyz_rpy((pose[0], pose[1], 0), (0, 0, pose[2]))
