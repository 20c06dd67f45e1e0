"""Choose, at every step, the quickest way that stays clear of where the spheres will be.

A route runs straight in joint space through up to two via points to the goal, or stops at a via
point: that is how the arm waits and gives way. Routes are rolled out in time for the whole arm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import from_xyz_rpy
from rovi_pick import panda
from rovi_pick.arm import Arm
from rovi_pick.control import solve_pose
from rovi_pick.settings import PickSettings
from rovi_pick.tracking import Track

TIMES_S = np.arange(1, 27) / 8
"""From now, the moments at which a route is checked."""

_VIA_REACH_AND_HEIGHT_M = ((0.32, 0.22), (0.3, 0.55), (0.42, 0.42), (0.55, 0.24), (0.48, 0.62))
_VIA_AZIMUTHS = np.radians([-75, -40, 0, 40, 75])
_SWINGS = np.radians([-35, -15, 15, 35])
_LONGEST_ROUTE_S = 2.9
_STAY_AT_GOAL_S = 0.5
_STAY_AT_VIA_S = 1.2
_WAIT_COST_S = 2.0
_WAIT_MOVE_SHARE = 0.7
_SWITCH_COST_S = 0.15
_SECONDS_A_METRE_TOO_CLOSE = 400.0
_SIGMAS = 2.0
_MAX_SPREAD_M = 0.04
_TIME_TO_DODGE_S = 1.2
_DOUBT_M_S = 0.1
_BATCHES = (2, 14, 32)


@dataclass(frozen=True, eq=False)
class Surroundings:
    time_s: float
    tracks: Sequence[Track] = ()
    boxes: Sequence[Array] = field(default_factory=list)
    """Things on the table, each as its lowest and highest corner."""
    load: Array | None = None
    caution: float = 1.0
    """The share of the extra gap for a sphere's future that is kept."""


@dataclass(frozen=True, eq=False)
class Route:
    corners: Array
    """Rows of joints, from where the arm is."""
    waits: bool
    """It ends short of the goal."""

    def at(self, times_s: Array) -> Array:
        return np.asarray(_roll_out(self.corners[None], times_s)[0])


class Planner:
    def __init__(self, arm: Arm, settings: PickSettings) -> None:
        self._arm, self._settings = arm, settings
        self._last_choice = 0
        poses = (
            from_xyz_rpy((reach, 0, settings.table_height + height), (np.pi, 0, 0))
            for reach, height in _VIA_REACH_AND_HEIGHT_M
        )
        self._postures = np.array([solve_pose(arm, T, panda.reaching_down(0, 0)) for T in poses])

    def plan(self, joints: Array, goal: Array, around: Surroundings) -> Route:
        """The cheapest route. Coming too close costs so much that any safe one is cheaper."""
        onward, short = self._routes(joints, goal)
        routes, waits = (
            np.vstack([onward, short]),
            np.repeat([False, True], [len(onward), len(short)]),
        )
        moving_s = _travel_time(routes[:, :-1], routes[:, 1:]).sum(axis=1)
        checked_s = moving_s + np.where(waits, _STAY_AT_VIA_S, _STAY_AT_GOAL_S)
        waiting_s = _WAIT_COST_S + _WAIT_MOVE_SHARE * moving_s + _travel_time(routes[:, -1], goal)
        costs = np.where(waits, waiting_s, moving_s)
        # A detour that outlasts the roll-out would look safe only because its end is unseen.
        costs[1:][moving_s[1:] > _LONGEST_ROUTE_S] = np.inf
        costs[1:] += _SWITCH_COST_S * (np.arange(1, len(costs)) != self._last_choice)

        best, least = 0, np.inf
        for batch in np.split(np.argsort(costs), np.cumsum(_BATCHES)):
            if not len(batch := batch[costs[batch] < least]):
                break
            paths = _roll_out(routes[batch], TIMES_S)
            due = checked_s[batch, None] >= TIMES_S
            shortfall = np.zeros(due.shape)
            ahead_s = np.broadcast_to(TIMES_S, due.shape)[due]
            shortfall[due] = self._shortfall(paths[due], ahead_s, around)
            totals = costs[batch] + _SECONDS_A_METRE_TOO_CLOSE * shortfall @ (1 / (TIMES_S + 0.25))
            if totals.min() < least:
                best, least = batch[totals.argmin()], totals.min()
        self._last_choice = best
        return Route(routes[best], bool(waits[best]))

    def too_close(self, path: Array, ahead_s: Array, around: Surroundings) -> float:
        """By how much, at worst, rows of joints at these times from now cut into a safe gap."""
        centres, radii = self._arm.spheres(path, around.load)
        return float(self._from_tracks(centres, radii, ahead_s, around).max())

    def is_in_the_open(self, joints: Array, around: Surroundings) -> bool:
        """Clear of everything on the table, so that any route may start from here."""
        return not self._from_boxes(*self._arm.spheres(joints[None], around.load), around).any()

    def _routes(self, joints: Array, goal: Array) -> tuple[Array, Array]:
        """Corners (N, 4, 7) of those that reach the goal, the direct one first, and of the rest."""
        azimuths = np.array([joints[0], goal[0], *_VIA_AZIMUTHS])
        spread = np.tile(self._postures, (len(azimuths), 1, 1))
        spread[..., 0], spread[..., 6] = azimuths[:, None], (joints[6] + goal[6]) / 2
        swung = joints + np.outer(_SWINGS, np.eye(7)[0])
        rise_first, turn_first = np.array([joints[0], *goal[1:]]), np.array([goal[0], *joints[1:]])
        vias = np.vstack([joints, rise_first, turn_first, swung, *spread])
        vias = np.clip(vias, self._arm.low, self._arm.high)

        def through(*corners: Array) -> Array:
            return np.stack(np.broadcast_arrays(joints, *corners), axis=1)

        # Draw in or rise, swing round, and reach out again.
        arches = through(spread[0], spread[1], goal)
        return np.vstack([through(vias, vias, goal), arches]), through(vias, vias, vias)

    def _shortfall(self, path: Array, ahead_s: Array, around: Surroundings) -> Array:
        centres, radii = self._arm.spheres(path, around.load)
        return np.asarray(
            self._from_tracks(centres, radii, ahead_s, around)
            + self._from_boxes(centres, radii, around)
        )

    def _from_boxes(self, centres: Array, radii: Array, around: Surroundings) -> Array:
        shortfall = np.zeros(len(centres))
        boxes = [self._settings.table_box, self._settings.basket_box, *around.boxes]
        for low, high in boxes:
            rows, columns = np.nonzero(centres[..., 2] - radii < high[2])
            near = centres[rows, columns]
            gaps = np.linalg.norm(near - np.clip(near, low, high), axis=1) - radii[columns]
            np.maximum.at(shortfall, rows, -gaps)
        return shortfall

    def _from_tracks(
        self, centres: Array, radii: Array, ahead_s: Array, around: Surroundings
    ) -> Array:
        shortfall = np.zeros(len(centres))
        for track in around.tracks if self._settings.avoid_obstacles else ():
            times_s = around.time_s + ahead_s
            most = _SIGMAS * track.sigmas(np.array(around.time_s)) + around.caution * _MAX_SPREAD_M
            spread = np.minimum(_SIGMAS * track.sigmas(times_s), most)
            # A threat far ahead may not come true, and there is time to dodge it if it does.
            spread -= _DOUBT_M_S * np.maximum(ahead_s - _TIME_TO_DODGE_S, 0)
            offsets = centres - track.positions(times_s)[:, None]
            gaps = (np.sqrt(np.einsum("ijk,ijk->ij", offsets, offsets)) - radii).min(axis=1)
            shortfall += np.maximum(track.radius + self._settings.clearance_m + spread - gaps, 0)
        return shortfall


def _travel_time(start: Array, end: Array) -> Array:
    return np.asarray(np.max(np.abs(end - start) / panda.CRUISE_RAD_S, axis=-1))


def _roll_out(routes: Array, times_s: Array) -> Array:
    """From (routes, corners, joints) to (routes, times, joints)."""
    legs_s = _travel_time(routes[:, :-1], routes[:, 1:])[:, None] + 1e-9
    since_leg_s = times_s[:, None] - (legs_s.cumsum(axis=2) - legs_s)
    return np.asarray(routes[:, :1] + np.clip(since_leg_s / legs_s, 0, 1) @ np.diff(routes, axis=1))
