"""The moves that a pick is made of. Each is a generator that yields once a control step."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rovi_core.arrays import Array
from rovi_pick.arm import Arm
from rovi_pick.control import LOOKAHEAD_S
from rovi_pick.planning import TIMES_S, Planner, Surroundings
from rovi_pick.settings import PickSettings
from rovi_pick.tracking import Track

_ARRIVED_RAD = 0.025
_CAUTION_FADES_S = (5.0, 15.0)
_ON_LINE_RAD = 0.15
_LINE_SPEED_M_S = 0.3
_LINE_END_M = 0.003
_LINE_EXIT_M = 0.02
_LINE_PATIENCE_S = 2.5
_LINE_HORIZON_S = 1.75
_DUCK_S = 1.0
_SETTLE_S = 0.3
_GRIP_S = 0.5
_GRIP_PATIENCE_S = 3.0
_FINGERS_STILL_M = 0.0005
_FINGERS_STILL_S = 0.12
_ABORT_SHORTFALL_M = 0.04


@dataclass(frozen=True, eq=False)
class Senses:
    time_s: float
    joints: Array
    opening: float
    """Between the fingers, m."""
    tracks: Sequence[Track]
    tracks_time_s: float

    @property
    def tracks_age_s(self) -> float:
        """Tracks from the future are on another clock, and no better than old ones."""
        return abs(self.time_s - self.tracks_time_s)


@dataclass(frozen=True, eq=False)
class Step:
    aim: Array
    """The joints to be at `LOOKAHEAD_S` from now."""
    path: Array
    """Rows of joints: what is planned from here."""
    waiting: bool = False


class Motion:
    """Set `senses` and `active_s` before each step, and `boxes` and `load` when they change."""

    def __init__(self, arm: Arm, settings: PickSettings, senses: Senses) -> None:
        self._arm, self._planner = arm, Planner(arm, settings)
        self.senses = senses
        self.active_s = 0.0
        """Time for deadlines, which stands still while stale input holds the arm."""
        self._visit_began_s = np.inf
        self.boxes: list[Array] = []
        self.load: Array | None = None
        self.opening: float | None = None
        """What the fingers are told; None leaves them as they are."""

    def is_at(self, goal: Array) -> bool:
        return bool(np.abs(self.senses.joints - goal).max() < _ARRIVED_RAD)

    def travel(self, goal: Array, until: Callable[[], bool] | None = None) -> Iterator[Step]:
        """Make for `goal` and stay there, giving way as needed, until arrival or `until`."""
        while not (until() if until else self.is_at(goal)):
            route = self._planner.plan(self.senses.joints, goal, self._around())
            aim, *path = route.at(np.array([LOOKAHEAD_S, 0, *TIMES_S[1::2]]))
            yield Step(aim, np.array(path), route.waits)

    def visit(
        self,
        line: Array,
        opening: float,
        load: Array | None,
        while_: Callable[[], bool] = lambda: True,
    ) -> Generator[Step, None, bool]:
        """Go in along `line` once there is time for it all, and set the fingers to `opening`.

        `load` is what the hand may hold on the way. False if the line's end cannot be reached, or
        `while_` ends. The hand is left where it is, for `leave`.
        """

        def ready() -> bool:
            return not while_() or (self.is_at(line[0]) and self._risk_of_visit(line, load) == 0)

        self._visit_began_s = self.active_s
        while True:
            for step in self.travel(line[0], ready):
                yield replace(step, waiting=step.waiting or self.is_at(line[0]))
            deadline_s = self.active_s + _LINE_PATIENCE_S
            while not self._should_abort(line, load):
                if not while_() or self.active_s > deadline_s:
                    return False
                if self._progress(line)[1] < _LINE_END_M:
                    yield from self._grip(line[-1], opening)
                    return True
                yield self._along(line)
            if not while_():
                return False
            for step in self._withdraw(line):
                yield replace(step, waiting=True)

    def leave(self, line: Array) -> Iterator[Step]:
        """End a visit, however it went."""
        self._visit_began_s = np.inf
        yield from self._withdraw(line)

    def _withdraw(self, line: Array) -> Iterator[Step]:
        """Back to the start of `line`, if the tool is on it; less far if it has to dodge."""
        done, left = self._progress(line)
        (nearest,) = _at_shares(line, np.array([done / (done + left)]))
        if np.abs(self.senses.joints - nearest).max() > _ON_LINE_RAD:
            return
        deadline_s = self.active_s + _LINE_PATIENCE_S
        while self._progress(line[::-1])[1] > _LINE_EXIT_M and self.active_s < deadline_s:
            if self._risk(line, self.load, rises=True) < _ABORT_SHORTFALL_M:
                yield self._along(line[::-1])
            elif self._planner.is_in_the_open(self.senses.joints, self._around()):
                return
            elif self._risk(line, self.load, stay_s=_DUCK_S) < _ABORT_SHORTFALL_M / 2:
                # A sphere is about to pass overhead.
                deadline_s = self.active_s + _LINE_PATIENCE_S
                yield Step(self.senses.joints, self.senses.joints[None], waiting=True)
            else:
                yield self._along(line[::-1])

    def _grip(self, joints: Array, opening: float) -> Iterator[Step]:
        self.opening = opening
        start_s = moved_s = self.active_s
        last = self.senses.opening
        while (now_s := self.active_s) < start_s + _GRIP_PATIENCE_S:
            if abs(self.senses.opening - last) > _FINGERS_STILL_M:
                last, moved_s = self.senses.opening, now_s
            # Until the fingers have moved, the command may not have reached them.
            if moved_s > start_s and now_s > moved_s + _FINGERS_STILL_S:
                return
            yield Step(joints, joints[None])

    def _around(self) -> Surroundings:
        # Beside a busy lane the widest gap may never come. The set clearance is always kept.
        caution = np.interp(self.active_s - self._visit_began_s, _CAUTION_FADES_S, (1, 0))
        return Surroundings(
            self.senses.time_s, self.senses.tracks, self.boxes, self.load, float(caution)
        )

    def _progress(self, line: Array) -> tuple[float, float]:
        """Metres of the line that are behind the tool, and metres that are left."""
        start, end, tool = (
            self._arm.pose(q)[:3, 3] for q in (line[0], line[-1], self.senses.joints)
        )
        length = float(np.linalg.norm(end - start))
        done = float(np.clip((tool - start) @ (end - start) / length, 0, length))
        return done, length - done

    def _along(self, line: Array) -> Step:
        done, left = self._progress(line)
        ahead = np.array([done + _LINE_SPEED_M_S * LOOKAHEAD_S, done, done + left])
        aim, *path = _at_shares(line, ahead / (done + left))
        return Step(aim, np.array(path))

    def _should_abort(self, line: Array, load: Array | None) -> bool:
        """Backing out is no help if the sphere comes over the top."""
        risk = self._risk_of_visit(line, load)
        return risk > _ABORT_SHORTFALL_M and self._risk(line, self.load, rises=True) < risk

    def _risk_of_visit(self, line: Array, load: Array | None) -> float:
        return self._risk(line, load, enters=True, stay_s=_GRIP_S, rises=True)

    def _risk(
        self,
        line: Array,
        load: Array | None,
        enters: bool = False,
        stay_s: float = 0.0,
        rises: bool = False,
    ) -> float:
        """Metres short of a safe gap, if the tool goes to the line's end, stays, and rises."""
        done, left = self._progress(line)
        deepest = done + left * enters
        settle_s = _SETTLE_S * min(left * enters / (_LINE_SPEED_M_S * LOOKAHEAD_S), 1)
        stages_s = [0, (deepest - done) / _LINE_SPEED_M_S, settle_s + stay_s]
        ends_s = np.cumsum([*stages_s, rises * deepest / _LINE_SPEED_M_S, _SETTLE_S])
        ahead_s = TIMES_S[min(ends_s[-1], _LINE_HORIZON_S) >= TIMES_S]
        last = 0 if rises else deepest
        along = np.interp(ahead_s, ends_s, [done, deepest, deepest, last, last])
        around = replace(self._around(), load=load)
        return self._planner.too_close(_at_shares(line, along / (done + left)), ahead_s, around)


def _at_shares(line: Array, shares: Array) -> Array:
    knots = np.linspace(0, 1, len(line))
    return np.column_stack([np.interp(shares, knots, joint) for joint in line.T])
