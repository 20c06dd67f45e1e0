"""Whether a robot that obeys the floor job would have been stopped at a frame, and why."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import invert
from rovi_floor.braking import Braking
from rovi_floor.drawing import DROP, OBSTACLE
from rovi_floor.files.record import Detection, FrameRecord

MARGIN_M = 0.15
"""The robot is to come to rest this far short of a thing."""
ASSUMED_SPEED_M_S = 0.5
"""Straight ahead, in a recording with no odometry."""
ASSUMED_RADIUS_M = 0.18
_SLOWEST_M_S = 0.03
_TIGHTEST_TURN_M = 0.3  # Tighter than this, the robot is turning on the spot.
_SMOOTHING_S = 0.3
_SQUARE_M = 0.01


@dataclass(frozen=True)
class Stop:
    cause: str
    """obstacle, drop, void, memory, blind or stale."""
    reason: str


class StopJudge:
    """The stop zone is the ground that the robot would cover, on its present arc, while braking."""

    def __init__(self, footprint: Array | None, stale_after_s: float) -> None:
        turns = np.linspace(0, math.tau, 16, endpoint=False)
        circle = ASSUMED_RADIUS_M * np.column_stack([np.cos(turns), np.sin(turns)])
        self.footprint = circle if footprint is None else footprint
        self.zone = self.footprint
        """Its corners in the base frame, at the last frame."""
        self._stale_after_s, self._braking = stale_after_s, Braking()
        self._last_ns: int | None = None
        self._last_pose: tuple[int, Array] | None = None
        self._velocity = np.zeros(3)  # x, y and yaw, in the base frame

    def judge(self, record: FrameRecord) -> Stop | None:
        gap_s = 0.0 if self._last_ns is None else (record.stamp_ns - self._last_ns) * 1e-9
        self._last_ns = record.stamp_ns
        self._follow_motion(record)
        self.zone = self._swept()
        if record.T_base_camera is None:
            return Stop("blind", record.state)
        if inside := [thing for thing in record.things if self._touches(thing.footprint[:, :2])]:
            return _stop_for(min(inside, key=lambda thing: thing.range_m))
        if (range_m := self._nearest_mark(record)) is not None:
            return Stop("memory", f"a mark on the map, {range_m:.2f} m away, is in its way")
        if gap_s > self._stale_after_s:
            return Stop("stale", f"no depth frame for {gap_s:.1f} s")
        return None

    def _follow_motion(self, record: FrameRecord) -> None:
        if record.T_odom_base is None:
            if self._last_pose is None:
                self._velocity = np.array([ASSUMED_SPEED_M_S, 0, 0])
            return
        if self._last_pose is None:
            self._velocity = np.zeros(3)
        elif (elapsed_s := (record.stamp_ns - self._last_pose[0]) * 1e-9) > 0:
            step = invert(self._last_pose[1]) @ record.T_odom_base
            measured = np.array([*step[:2, 3], math.atan2(step[1, 0], step[0, 0])]) / elapsed_s
            self._velocity += (measured - self._velocity) * min(elapsed_s / _SMOOTHING_S, 1)
        self._last_pose = record.stamp_ns, record.T_odom_base

    def _swept(self) -> Array:
        speed = math.hypot(*self._velocity[:2])
        if speed < _SLOWEST_M_S:
            return self.footprint
        heading = math.atan2(self._velocity[1], self._velocity[0])
        curvature = np.clip(self._velocity[2] / speed, -1 / _TIGHTEST_TURN_M, 1 / _TIGHTEST_TURN_M)
        corners = []
        for travel_m in np.linspace(0, self._braking.distance_from(speed) + MARGIN_M, 6):
            turn = travel_m * curvature
            chord = travel_m * np.sinc(turn / math.tau) * np.exp(1j * (heading + turn / 2))
            corners.append(chord + (self.footprint @ [1, 1j]) * np.exp(1j * turn))
        points = np.concatenate(corners)
        return np.asarray(
            cv2.convexHull(np.column_stack([points.real, points.imag]).astype(np.float32))
        )[:, 0]

    def _touches(self, polygon: Array) -> bool:
        low, high = self.zone.min(axis=0), self.zone.max(axis=0)
        if (polygon.min(axis=0) > high).any() or (polygon.max(axis=0) < low).any():
            return False
        width, height = np.ceil((high - low) / _SQUARE_M).astype(int) + 1
        zone, thing = (
            cv2.fillPoly(
                np.zeros((height, width), np.uint8),
                [np.rint((corners - low) / _SQUARE_M).astype(np.int32)],
                1,
            )
            for corners in (self.zone, polygon)
        )
        return bool((zone & thing).any())

    def _nearest_mark(self, record: FrameRecord) -> float | None:
        """Nav2 clears what is under the robot, so only the zone beyond its footprint counts."""
        if record.map is None or record.T_odom_base is None or self.zone is self.footprint:
            return None
        turn, place = record.T_odom_base[:2, :2], record.T_odom_base[:2, 3]
        marks = (record.map.lethal_near(place, float(np.hypot(*self.zone.T).max())) - place) @ turn

        def within(polygon: Array, mark: Array) -> bool:
            return bool(cv2.pointPolygonTest(polygon.astype(np.float32), mark.tolist(), False) > 0)

        met = (m for m in marks if within(self.zone, m) and not within(self.footprint, m))
        return min((math.hypot(*mark) for mark in met), default=None)


def _stop_for(thing: Detection) -> Stop:
    size, where = f"{100 * abs(thing.height_m):.0f} cm", f"{thing.range_m:.2f} m away"
    if thing.kind == OBSTACLE:
        return Stop("obstacle", f"an obstacle {size} high, {where}")
    if thing.kind == DROP:
        return Stop("drop", f"a drop {size} deep, {where}")
    if thing.height_m > 0:
        return Stop("obstacle", f"something too near to measure, {where}")
    return Stop("void", f"floor that gives no depth, {where}")
