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
_MEASURING_S = 0.09  # two control steps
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


class StallMonitor:
    """Notices a blocked arm: a joint that is at its effort limit, or does not follow."""

    def __init__(self, arm: Arm, latency_s: float) -> None:
        self._arm, self._window_s = arm, latency_s + _MEASURING_S
        self._steps: deque[tuple[RobotState, Array]] = deque()
        self._strained = np.zeros(len(arm.joints), int)
        self._has_effort: bool | None = None

    def note(self, state: RobotState, commanded_velocity: Array) -> None:
        self._steps.append((state, commanded_velocity))

    def fault(self, state: RobotState) -> str:
        """Empty while all is well."""
        steps, arm = self._steps, self._arm
        if state.efforts is not None:
            at_limit = np.abs(state.efforts) > _STRAINED_SHARE * arm.max_effort
            at_limit &= arm.max_effort > 0
            if self._has_effort is None:  # over the limit at rest, it is a current and no torque
                self._has_effort = not at_limit.any()
            self._strained = (self._strained + 1) * (at_limit & self._has_effort)
            if self._strained.max() >= _STRAINED_STEPS:
                return f"{arm.joints[self._strained.argmax()]} is at its effort limit"
        if steps and state.time_s - steps[-1][0].time_s > LOOKAHEAD_S:
            steps.clear()  # the last command has lapsed, so the arm is right to stand still
        while len(steps) > 1 and steps[1][0].time_s <= state.time_s - self._window_s:
            steps.popleft()
        if not steps or steps[0][0].time_s > state.time_s - self._window_s:
            return ""
        velocities = np.array([velocity for _, velocity in steps])
        direction = np.sign(velocities[-1])
        expected = (velocities * direction).min(axis=0)
        before = [each for each, _ in steps if each.time_s <= state.time_s - _MEASURING_S][-1]
        speed = direction * (state.joints - before.joints) / (state.time_s - before.time_s)
        stalled = (expected > _SLOWEST_RAD_S) & (speed < _STALLED_SHARE * expected)
        return f"{arm.joints[stalled.argmax()]} does not follow" if stalled.any() else ""
