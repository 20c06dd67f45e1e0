"""A route that waits for its confirmation, and the heartbeat of whoever confirmed it."""

import math
import time
from dataclasses import dataclass, field
from itertools import pairwise
from uuid import uuid4

import numpy as np

from rovi_arm_calibration.planning.timing import move_duration_s
from rovi_arm_calibration.settings import NodeSettings
from rovi_core.arm.model import Arm
from rovi_core.arrays import Array
from rovi_core.transforms import transform_points


@dataclass(frozen=True, eq=False)
class Plan:
    arm: Arm
    start: Array
    """Where the arm stood."""
    route: Array
    """From `plan_poses`."""
    settings: NodeSettings
    id: str = field(default_factory=lambda: uuid4().hex[:6])
    made_s: float = field(default_factory=time.monotonic)

    @property
    def stops(self) -> Array:
        """Where each move ends. The last is home again."""
        return np.vstack([self.route, self.route[:1]])

    @property
    def captures(self) -> int:
        return 1 + int((self.route != self.route[0]).any(1).sum())

    @property
    def duration_s(self) -> float:
        moves = pairwise([self.start, *self.stops])
        return sum(move_duration_s(self.arm, *move, self.settings) for move in moves)

    @property
    def expired(self) -> bool:
        return time.monotonic() - self.made_s > self.settings.plan_timeout_s

    def describe(self) -> str:
        tips = self.tip_path()
        reach = float(np.linalg.norm(tips[:, :2], axis=1).max())
        return (
            f"{self.captures} poses in {self.duration_s:.0f} s of motion; the tip reaches "
            f"{reach:.2f} m out, between {tips[:, 2].min():.2f} and {tips[:, 2].max():.2f} m high"
        )

    def tip_path(self, points_a_move: int = 12) -> Array:
        moves = pairwise([self.start, *self.stops])
        return self.tips(np.vstack([np.linspace(*move, points_a_move) for move in moves]))

    def tips(self, rows: Array) -> Array:
        poses = self.arm.link_pose(self.arm.posture(rows).frames, self.arm.tip.link)
        return np.array([transform_points(pose, self.arm.tip.xyz) for pose in poses])


@dataclass
class Heartbeat:
    plan_id: str = ""
    timeout_s: float = math.inf
    heard_s: float = field(default_factory=time.monotonic)

    def hear(self, plan_id: str) -> None:
        if plan_id == self.plan_id:
            self.heard_s = time.monotonic()

    @property
    def lost(self) -> bool:
        return time.monotonic() - self.heard_s > self.timeout_s
