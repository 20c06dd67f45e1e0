"""One drive to a goal: the lidar, the floor layer's own core, and the plain planner."""

import math
import time

import numpy as np

from rovi_cli.navigation.floor_camera import FloorCamera
from rovi_cli.navigation.planner import (
    ORIGIN,
    RESOLUTION_M,
    SHAPE,
    Command,
    Planner,
    cells_of,
    clearance_of,
    follow,
)
from rovi_core.arrays import Array
from rovi_core.transforms import invert, transform_points
from rovi_nav2 import LETHAL_COST, UNKNOWN_COST, FloorMemory
from rovi_sim.mobile.course import CABLE_DIAMETER_M, draw_course
from rovi_sim.mobile.course_world import CourseWorld
from rovi_sim.mobile.robot import LIDAR_BEARINGS

FRAME_RATE_HZ = 6.0
WIDTH_PX = 424
"""A D435's lightest mode, as a Raspberry Pi would run it."""
TIME_LIMIT_S = 90.0
GOAL_TOLERANCE_M = 0.25
_FRAMES_PER_PLAN = 3


class Drive:
    """A seed gives the same floor, person and drift with the camera and without."""

    def __init__(
        self,
        seed: int | list[int],
        with_floor: bool = True,
        width_px: int = WIDTH_PX,
        cable_diameter_m: float = CABLE_DIAMETER_M,
    ) -> None:
        world_rng, camera_rng = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
        self.world = CourseWorld(draw_course(world_rng, cable_diameter_m), world_rng)
        self.camera = FloorCamera(camera_rng, width_px) if with_floor else None
        self.memory, self.layer = FloorMemory(), np.full(SHAPE, UNKNOWN_COST, np.uint8)
        self.frames, self.command = 0, Command()
        self.current = True
        """Whether the camera could see in the last frame."""
        self.path, self.lidar_points = np.empty((0, 2)), np.empty((0, 2))
        self.update_s = 0.0
        """The processor time that the layer took for the last frame."""
        self._planner = Planner()

    @property
    def time_s(self) -> float:
        return self.frames / FRAME_RATE_HZ

    @property
    def outcome(self) -> str:
        """Empty while the drive goes on."""
        if self.world.mishap:
            return self.world.mishap
        if math.dist(self.world.pose[:2], self.world.course.goal) < GOAL_TOLERANCE_M:
            return "arrived"
        return "ran out of time" if self.time_s >= TIME_LIMIT_S else ""

    def step(self) -> None:
        """The robot moves on its last command while it works out the next: a frame's delay."""
        pose, goal = self.world.odometry, self._goal_in_odometry()
        clearance_m = clearance_of(self._sense())
        if self.frames % _FRAMES_PER_PLAN == 0 or self.command.blocked_at is not None:
            self.path = self._planner.plan(clearance_m, self.lidar_points, pose[:2], goal)
        self.world.drive(self.command.speed_m_s, self.command.turn_rad_s, 1 / FRAME_RATE_HZ)
        self.command = follow(self.path, self.world.odometry, clearance_m)
        if not self.current:
            self.command = Command()
        self.frames += 1

    def to_world(self, points: Array) -> Array:
        """Where points of the odometry frame truly are, as seen from the robot."""
        T_world_odom = self.world.T_world_base @ invert(self.world.T_odom_base)
        return transform_points(T_world_odom, np.insert(points, 2, 0, axis=-1))[..., :2]

    def _goal_in_odometry(self) -> Array:
        """As a localizer would give it. The costmap gets no such help."""
        T_odom_world = self.world.T_odom_base @ invert(self.world.T_world_base)
        return transform_points(T_odom_world, np.append(self.world.course.goal, 0))[:2]

    def _sense(self) -> Array:
        """The lethal cells: the floor layer's, and those of the latest scan."""
        if self.camera:
            observation = self.camera.look(self.world, self.time_s)
            self.current, started_s = observation is not None, time.thread_time()
            if observation is not None:
                self.memory.observe(observation)
                self.memory.draw_free_floor(observation, self.layer, ORIGIN, RESOLUTION_M)
            self.memory.forget(self.time_s)
            self.memory.draw(self.layer, ORIGIN, RESOLUTION_M)
            self.update_s = time.thread_time() - started_s
        angles = LIDAR_BEARINGS + self.world.odometry[2]
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        self.lidar_points = self.world.odometry[:2] + self.world.scan()[:, None] * rays
        lethal = self.layer == LETHAL_COST
        lethal[cells_of(self.lidar_points)] = True
        return np.asarray(lethal)
