"""What the arm's sensors say, and whether the arm does as it is told."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_pick.robot.arm import Arm
from rovi_pick.robot.control import LOOKAHEAD_S

_HISTORY_S = 2.0
_SLOWEST_RAD_S = 0.06  # below it, encoder steps and friction hide whether a joint follows
_STALLED_SHARE = 0.2  # a free joint makes over half of its commanded speed
_PERIOD_S = 0.05  # of a control step
_JITTER_S = 0.01  # of the joint states' stamps
_MEASURING_S = 2 * _PERIOD_S - _JITTER_S
_STRAINED_SHARE = 0.9  # of the URDF's effort limit
_STRAINED_STEPS = 2  # one alone may be the jolt of a new command


@dataclass(frozen=True, eq=False)
class RobotState:
    time_s: float
    joints: Array
    opening: float
    """Between the fingers, m."""
    efforts: Array | None = None


class JointHistory:
    """Where the arm was when an image was taken."""

    def __init__(self) -> None:
        self._states: deque[RobotState] = deque()

    @property
    def latest(self) -> RobotState | None:
        return self._states[-1] if self._states else None

    def add(self, state: RobotState) -> None:
        if self._states and state.time_s <= self._states[-1].time_s:
            self._states.clear()
        self._states.append(state)
        while self._states[0].time_s < state.time_s - _HISTORY_S:
            self._states.popleft()

    def at(self, times_s: Array) -> Array:
        known_s = [state.time_s for state in self._states]
        joints = np.transpose([state.joints for state in self._states])
        return np.column_stack([np.interp(times_s, known_s, joint) for joint in joints])


@dataclass
class _Command:
    state: RobotState
    aim: Array
    sent_s: float


class StallMonitor:
    """Notices a blocked arm: a joint that is at its effort limit, or does not follow."""

    def __init__(self, arm: Arm, latency_s: float) -> None:
        self._arm, self._latency_s = arm, latency_s
        self._commands: deque[_Command] = deque()
        self._strained = np.zeros(len(arm.joints), int)
        self._has_effort: bool | None = None

    def note(self, state: RobotState, aim: Array) -> None:
        """In `state`, the arm was told to be at `aim` in `LOOKAHEAD_S`."""
        self._commands.append(_Command(state, aim, state.time_s))

    def fault(self, state: RobotState) -> str:
        """Empty while all is well."""
        if (strained := self._at_effort_limit(state)).any():
            return f"{self._arm.joints[strained.argmax()]} is at its effort limit"
        if (stalled := self._stalled(state)).any():
            return f"{self._arm.joints[stalled.argmax()]} does not follow"
        return ""

    def _at_effort_limit(self, state: RobotState) -> Array:
        if state.efforts is not None:
            limits = self._arm.max_effort
            at_limit = (np.abs(state.efforts) > _STRAINED_SHARE * limits) & (limits > 0)
            if self._has_effort is None:  # over the limit at rest, it is a current and no torque
                self._has_effort = not at_limit.any()
            self._strained = (self._strained + 1) * (at_limit & self._has_effort)
        return self._strained >= _STRAINED_STEPS

    def _stalled(self, state: RobotState) -> Array:
        """A joint is slow with good reason if it is near any aim that may still be in force."""
        commands, none = self._commands, np.zeros(len(state.joints), bool)
        earlier = [each for each in commands if each.state.time_s <= state.time_s - _MEASURING_S]
        if commands:  # a step that missed joint states was slow, and its command left that late
            commands[-1].sent_s = max(commands[-1].sent_s, state.time_s - _PERIOD_S)
        if not earlier:
            return none
        before = earlier[-1].state
        arrived_if_sent_s = before.time_s - self._latency_s + _JITTER_S
        while len(commands) > 1 and commands[1].sent_s <= arrived_if_sent_s:
            commands.popleft()
        if commands[0].sent_s > arrived_if_sent_s:
            return none
        errors = np.array([each.aim for each in commands]) - state.joints
        direction = np.sign(errors[-1])
        expected = (errors * direction).min(axis=0) / LOOKAHEAD_S
        speed = direction * (state.joints - before.joints) / (state.time_s - before.time_s)
        return np.asarray((expected > _SLOWEST_RAD_S) & (speed < _STALLED_SHARE * expected))
