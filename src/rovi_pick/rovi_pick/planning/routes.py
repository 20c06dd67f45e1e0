"""Choose, at every step, the quickest way that stays clear of all that stands or moves.

A route runs straight in joint space through up to two via points to the goal, or stops at a via
point: that is how the arm waits and gives way. Routes are rolled out in time for the whole arm.
"""

from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_pick.planning.collision import CollisionChecker, Surroundings
from rovi_pick.planning.detours import travel_time
from rovi_pick.robot.control import MAX_ACCELERATION_RAD_S2
from rovi_pick.robot.postures import Postures

TIMES_S = np.arange(1, 27) / 8
"""From now, the moments at which a route is checked."""

_VIA_SWINGS = np.radians([-75, -40, 0, 40, 75])  # coarse, since a step has time for few routes
_SIDESTEPS = np.radians([-35, -15, 15, 35])  # of the first joint: a short and a long dodge
_LONGEST_ROUTE_S = 2.9  # the roll-out, less most of the stay at the goal
_STAY_AT_GOAL_S = 0.5  # the goal must stay clear for a moment after the arm arrives
_STAY_AT_VIA_S = 1.2  # a place to wait must be safe for as long as it takes to leave it
# Danger adds up over the time that is checked. Checked for less than any escape takes, staying in
# a mover's way would always look best.
_LEAST_CHECKED_S = 1.75
# Costs are seconds. Waiting must cost more than a detour, and less than any near miss.
_WAIT_COST_S = 2.0
_WAIT_MOVE_SHARE = 0.7  # under 1, so that the arm waits near its goal and not where it is
_SWITCH_COST_S = 0.15  # keeps the arm from dithering between routes that cost alike
_SECONDS_A_METRE_TOO_CLOSE = 320.0  # 1 cm too close, a second from now, costs more than waiting
# A mover may turn before a later threat comes true, and the arm has longer to dodge it. Were the
# fall gentler, the arm would flee from such a threat through a real one, close behind the mover.
_URGENCY = (1.25 / (TIMES_S + 0.25)) ** 3  # 1 a second from now
_DRIFT_FADES_S = 0.75  # about the length of a route's first leg
_ALWAYS_CHECKED = 8  # the cheapest routes; the rest take turns
# The routes of one step, and of one that has taken in a frame. The cheapest goes alone first: if it
# is free, no other need be checked.
_BATCHES, _BATCHES_WITH_A_FRAME = (1, 11, 24), (1, 15)


@dataclass(frozen=True, eq=False)
class Route:
    corners: Array
    """Rows of joints, from where the arm is."""
    cruise: Array
    waits: bool
    """It ends short of the goal."""
    is_obstructed: bool
    """Something that stands still is on the direct way."""

    @property
    def straight_s(self) -> float:
        """Until its first corner."""
        legs_s = travel_time(self.cruise, self.corners[:-1], self.corners[1:])
        return float(legs_s[(legs_s > 0).argmax()])

    def at(self, times_s: Array) -> Array:
        return np.asarray(_roll_out(self.corners[None], self.cruise, times_s)[0])


class Planner:
    def __init__(self, checker: CollisionChecker, postures: Postures) -> None:
        self._checker, self._arm, self._postures = checker, checker.arm, postures
        self._last_choice, self._steps = 0, 0
        self._checked_at: dict[int, int] = {}

    def plan(
        self,
        joints: Array,
        goal: Array,
        around: Surroundings,
        detour: Array | None = None,
        velocity: Array | None = None,
        has_new_frame: bool = False,
    ) -> Route:
        """The cheapest route. One that touches anything at rest, or the arm itself, is never taken.

        `detour` is two via points that are known to lead round what stands still.
        """
        routes, waits, costs, checked_s = self._candidates(joints, goal, detour)
        ends, stand_still = self._checker.ends(joints, goal, around), int(waits.argmax())
        best, least, is_obstructed = stand_still, np.inf, False
        *cuts, most = np.cumsum(_BATCHES_WITH_A_FRAME if has_new_frame else _BATCHES)
        for batch in np.split(self._order(costs, stand_still, most), cuts):
            if not len(batch := batch[costs[batch] < least]):
                continue
            paths = _roll_out(routes[batch], self._arm.cruise, TIMES_S)
            if velocity is not None and around.movers:
                paths += _drift(joints, velocity, paths)
            due = checked_s[batch, None] >= TIMES_S
            spheres = self._arm.spheres(paths[due], around.load)
            standing, moving = np.zeros((2, *due.shape))
            standing[due] = self._checker.standing_shortfall(*spheres, around.field, ends)
            ahead_s = np.broadcast_to(TIMES_S, due.shape)[due]
            moving[due] = self._checker.moving_shortfall(*spheres, ahead_s, around)
            totals = costs[batch] + _SECONDS_A_METRE_TOO_CLOSE * moving @ _URGENCY
            totals[standing.any(axis=1)] = np.inf
            is_obstructed |= bool(standing[batch == 0].any())
            for index in np.argsort(totals)[: np.count_nonzero(totals < least)]:
                path = np.vstack([joints, paths[index, due[index]]])
                now, *later = self._arm.self_gap(path, around.load)
                if min(later) > min(0.0, now - 1e-4):
                    best, least = batch[index], totals[index]
                    break
        self._last_choice = best
        return Route(routes[best], self._arm.cruise, bool(waits[best]), is_obstructed)

    def _order(self, costs: Array, stand_still: int, most: int) -> Array:
        """Cheapest first, and no more than a step has time for."""
        order = np.argsort(costs)[: np.isfinite(costs).sum()]
        always = np.isin(order, (0, stand_still, self._last_choice))
        always[:_ALWAYS_CHECKED] = True
        waited = np.array([self._checked_at.get(each, 0) for each in order.tolist()])
        chosen = np.sort(np.argsort(np.where(always, -1, waited), kind="stable")[:most])
        self._steps += 1
        self._checked_at |= dict.fromkeys(order[chosen].tolist(), self._steps)
        return np.asarray(order[chosen])

    def _candidates(
        self, joints: Array, goal: Array, detour: Array | None
    ) -> tuple[Array, Array, Array, Array]:
        """Corners (N, 4, joints), whether each waits, its cost, and for how long it is checked."""
        cruise, (onward, short) = self._arm.cruise, self._routes(joints, goal)
        first, last = (joints, joints) if detour is None or not len(detour) else detour
        guided = np.array([(joints, first, last, goal), (joints, last, last, goal)])
        routes = np.vstack([onward, guided, short])
        waits = np.arange(len(routes)) >= len(routes) - len(short)
        moving_s = travel_time(cruise, routes[:, :-1], routes[:, 1:]).sum(axis=1)
        waiting_s = _WAIT_COST_S + _WAIT_MOVE_SHARE * moving_s
        costs = np.where(waits, waiting_s + travel_time(cruise, routes[:, -1], goal), moving_s)
        # A route that outlasts the roll-out would look safe only because its end is unseen.
        costs[1:][moving_s[1:] > _LONGEST_ROUTE_S] = np.inf
        # However long the detour is, waiting is no way round something that stands still.
        long = np.s_[len(onward) : len(onward) + 2]
        under_waiting_s = (
            0.7 * _WAIT_COST_S + _WAIT_MOVE_SHARE * moving_s[0] + 0.05 * moving_s[long]
        )
        costs[long] = np.inf if first is joints else np.minimum(moving_s[long], under_waiting_s)
        costs[1:] += _SWITCH_COST_S * (np.arange(1, len(costs)) != self._last_choice)
        stay_s = np.where(waits, _STAY_AT_VIA_S, _STAY_AT_GOAL_S)
        return routes, waits, costs, np.maximum(moving_s + stay_s, _LEAST_CHECKED_S)

    def _routes(self, joints: Array, goal: Array) -> tuple[Array, Array]:
        """Those that reach the goal, the direct one first; and the rest, standing still first."""
        postures = self._postures.few
        swings = np.array([joints[0], goal[0], *(postures[0, 0] + _VIA_SWINGS)])
        spread = np.tile(postures, (len(swings), 1, 1))
        spread[..., 0], spread[..., -1] = swings[:, None], (joints[-1] + goal[-1]) / 2
        swung = joints + np.outer(_SIDESTEPS, np.eye(len(joints))[0])
        rise_first, turn_first = np.array([joints[0], *goal[1:]]), np.array([goal[0], *joints[1:]])
        vias = np.vstack([rise_first, turn_first, swung, *spread])
        vias = np.vstack([joints, np.clip(vias, self._arm.low, self._arm.high)])

        def through(*corners: Array) -> Array:
            return np.stack(np.broadcast_arrays(joints, *corners), axis=1)

        # Draw in or rise, swing round, and reach out again.
        arches = through(spread[0], spread[1], goal)
        return np.vstack([through(vias, vias, goal), arches]), through(vias, vias, vias)


def _drift(joints: Array, velocity: Array, paths: Array) -> Array:
    """How far the arm's momentum takes it off each path, until it has made up for that."""
    excess = velocity - (paths[:, 0] - joints) / TIMES_S[0]
    turning_s = np.abs(excess).max(axis=1, keepdims=True) / MAX_ACCELERATION_RAD_S2 + 1e-9
    spent_s = np.minimum(TIMES_S, turning_s)
    left = np.clip(1 - (TIMES_S - turning_s) / _DRIFT_FADES_S, 0, 1)
    return np.asarray(excess[:, None] * (left * spent_s * (1 - spent_s / turning_s / 2))[..., None])


def _roll_out(routes: Array, cruise: Array, times_s: Array) -> Array:
    """From (routes, corners, joints) to (routes, times, joints)."""
    legs_s = travel_time(cruise, routes[:, :-1], routes[:, 1:])[:, None] + 1e-9
    since_leg_s = times_s[:, None] - (legs_s.cumsum(axis=2) - legs_s)
    return np.asarray(routes[:, :1] + np.clip(since_leg_s / legs_s, 0, 1) @ np.diff(routes, axis=1))
