"""Closed-loop drives, judged by the simulator's truth."""

import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np

from rovi_cli.navigation.drive import Drive
from rovi_cli.navigation.planner import centres_of
from rovi_core.progress import with_progress
from rovi_nav2 import LETHAL_COST
from rovi_sim.mobile.course_world import FELL
from rovi_sim.mobile.robot import ROBOT_RADIUS_M

_NEAR_M = 0.2
"""A stop is for something if the robot would have come this near to it."""
_ASTRAY_M, _NEARBY_M = 0.3, 1.5
"""A mark is false this far from anything. Only near ones count: the rest have drifted."""


@dataclass
class Tally:
    stops: int = 0
    stops_for_nothing: int = 0
    marks: int = 0
    false_marks: int = 0


def measure(seed: int, floors: int, width_px: int, cable_diameter_m: float) -> dict[str, object]:
    tally, drives, without_floor = Tally(), [], Counter[str]()
    for floor in with_progress(range(floors), "floors"):
        drives.append(Drive([seed, floor], True, width_px, cable_diameter_m))
        _drive_to_the_end(drives[-1], tally)
        if drives[-1].outcome != "arrived":
            print(f"on floor {floor} the robot {drives[-1].outcome}", file=sys.stderr, flush=True)
        lidar_only = Drive([seed, floor], False, width_px, cable_diameter_m)
        while not lidar_only.outcome:
            lidar_only.step()
        without_floor[lidar_only.outcome] += 1
    outcomes = Counter(drive.outcome for drive in drives)
    distance_m = sum(drive.world.travelled_m for drive in drives)
    drifts_m = [np.linalg.norm((d.world.pose - d.world.odometry)[:2]) for d in drives]
    return {
        "floors": floors,
        "arrived_share": outcomes["arrived"] / floors,
        "collisions": _collisions(outcomes),
        "falls": outcomes[FELL],
        "failures": {str(k): d.outcome for k, d in enumerate(drives) if d.outcome != "arrived"},
        "least_gap_m": round(min(drive.world.least_gap_m for drive in drives), 3),
        "distance_m": round(distance_m, 1),
        "median_time_s": round(float(np.median([drive.time_s for drive in drives])), 1),
        "median_final_drift_m": round(float(np.median(drifts_m)), 2),
        "stops": tally.stops,
        "stops_for_nothing_per_100_m": round(100 * tally.stops_for_nothing / max(distance_m, 1), 2),
        "false_mark_share": round(tally.false_marks / max(tally.marks, 1), 4),
        "arrived_share_without_floor": without_floor["arrived"] / floors,
        "collisions_without_floor": _collisions(without_floor),
        "falls_without_floor": without_floor[FELL],
        "outcomes_without_floor": dict(without_floor),
    }


def _collisions(outcomes: Counter[str]) -> int:
    return sum(count for outcome, count in outcomes.items() if outcome.startswith("hit"))


def _drive_to_the_end(drive: Drive, tally: Tally) -> None:
    was_stopped = False
    while not drive.outcome:
        drive.step()
        blocked_at = drive.command.blocked_at
        stopped = blocked_at is not None or not drive.current
        if stopped and not was_stopped:
            tally.stops += 1
            tally.stops_for_nothing += bool(
                blocked_at is None
                or _gaps_m(drive, drive.to_world(blocked_at)) > ROBOT_RADIUS_M + _NEAR_M
            )
        was_stopped = stopped
        marks = drive.to_world(centres_of(*np.nonzero(drive.layer == LETHAL_COST)))
        marks = marks[np.linalg.norm(marks - drive.world.pose[:2], axis=1) < _NEARBY_M]
        tally.marks += len(marks)
        tally.false_marks += int(np.sum(_gaps_m(drive, marks) > _ASTRAY_M))


def _gaps_m(drive: Drive, points: np.ndarray) -> np.ndarray:
    return np.asarray(np.min(list(drive.world.course.gaps_m(points).values()), axis=0))
