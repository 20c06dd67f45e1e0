"""One drive to a goal: the lidar, the floor layer's own core, and the plain planner."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import invert, transform_points
from rovi_nav2 import LETHAL_COST, UNKNOWN_COST, FloorMemory
from rovi_nav_sim.floor_camera import FloorCamera
from rovi_nav_sim.planner import RESOLUTION_M, Command, Grid, Planner, clearance_of
from rovi_sim.mobile.course import Course, draw_course, points_of
from rovi_sim.mobile.course_world import CourseWorld
from rovi_sim.mobile.robot import LIDAR_BEARINGS, ROUND_ROBOT, Robot

FRAME_RATE_HZ = 6.0
TIME_LIMIT_S = 120.0
GOAL_TOLERANCE_M = 0.25
_FRAMES_PER_PLAN = 3


class Drive:
    """A seed gives the same floor, person and drift with the camera and without.

    `half_size` halves the camera's resolution and the floor job's cells, which is thrice as quick.
    """

    def __init__(
        self,
        seed: int | list[int],
        draw: Callable[[np.random.Generator], Course] = draw_course,
        robot: Robot = ROUND_ROBOT,
        with_floor: bool = True,
        half_size: bool = True,
    ) -> None:
        world_rng, camera_rng = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
        self.world = CourseWorld(draw(world_rng), world_rng, robot)
        self.camera = FloorCamera(self.world, camera_rng, half_size) if with_floor else None
        self.grid = Grid(self.world.course.room)
        self.memory, self.layer = FloorMemory(), np.full(self.grid.shape, UNKNOWN_COST, np.uint8)
        self.frames, self.command = 0, Command()
        self.current = True
        """Whether the camera could see in the last frame."""
        self.path, self.lidar_points = np.empty((0, 2)), np.empty((0, 2))
        self._planner = Planner(self.grid, robot.radius_m)
        self._map = _map_of(self.world.course)

    @property
    def time_s(self) -> float:
        return self.frames / FRAME_RATE_HZ

    @property
    def outcome(self) -> str:
        """Empty while the drive goes on."""
        if self.world.accident:
            return self.world.accident
        if math.dist(self.world.pose[:2], self.world.course.goal) < GOAL_TOLERANCE_M:
            return "arrived"
        return "ran out of time" if self.time_s >= TIME_LIMIT_S else ""

    def step(self) -> None:
        """The robot moves on its last command while it works out the next: a frame's delay."""
        pose, goal = self.world.odometry, self._localized(self.world.course.goal)
        clearance_m = clearance_of(self._sense())
        if self.frames % _FRAMES_PER_PLAN == 0 or self.command.blocked_at is not None:
            certain = np.vstack([self.lidar_points, self._localized(self._map)])
            self.path = self._planner.plan(clearance_m, certain, pose[:2], goal)
        self.world.drive(self.command.speed_m_s, self.command.turn_rad_s, 1 / FRAME_RATE_HZ)
        self.command = self._planner.follow(self.path, self.world.odometry, clearance_m)
        if not self.current:
            self.command = Command()
        self.frames += 1

    def to_world(self, points: Array) -> Array:
        """Where points of the odometry frame truly are, as seen from the robot."""
        T_world_odom = self.world.T_world_base @ invert(self.world.T_odom_base)
        return transform_points(T_world_odom, np.insert(points, 2, 0, axis=-1))[..., :2]

    def _localized(self, points: Array) -> Array:
        """The goal or the map in the odometry frame. The costmap gets no such help."""
        T_odom_world = self.world.T_odom_base @ invert(self.world.T_world_base)
        return transform_points(T_odom_world, np.insert(points, 2, 0, axis=-1))[..., :2]

    def _sense(self) -> Array:
        """The lethal cells: the floor layer's, and those of the latest scan."""
        if self.camera:
            observation = self.camera.look(self.time_s)
            self.current = observation is not None
            if observation is not None:
                self.memory.observe(observation)
                self.memory.draw_free_floor(observation, self.layer, self.grid.origin, RESOLUTION_M)
            self.memory.forget(self.time_s)
            self.memory.draw(self.layer, self.grid.origin, RESOLUTION_M)
        angles = LIDAR_BEARINGS + self.world.odometry[2]
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        self.lidar_points = self.world.odometry[:2] + self.world.scan()[:, None] * rays
        lethal = self.layer == LETHAL_COST
        lethal[self.grid.cells_of(self.lidar_points)] = True
        return np.asarray(lethal)


def _map_of(course: Course) -> Array:
    """Points on the walls, as a map has them: the outer ones too, seen or not."""
    half = np.array(course.room.half_size_m[:2])
    corners = course.room.T_world_solid[:2, 3] + half * [
        (-1, -1),
        (1, -1),
        (1, 1),
        (-1, 1),
        (-1, -1),
    ]
    count = round(2 * half.max() / RESOLUTION_M)
    outer = [np.linspace(start, end, count) for start, end in pairwise(corners)]
    return np.vstack([*outer, *map(points_of, course.walls)])
