"""Whether the arm does as it is told."""

import numpy as np

from rovi_core.arm.reports import LONGEST_REPEAT_S
from rovi_core.arrays import Array
from rovi_pick.robot.manipulator import Manipulator
from rovi_pick.robot.state import ArmHistory, RobotState

_SLOWEST_RAD_S = 0.06  # below it, encoder steps and friction hide whether a joint follows
_STALLED_SHARE = 0.2  # a free joint makes over half of its commanded speed
_MEASURING_S = 0.09  # two control steps, less the jitter of their stamps
_STRAYED_RAD = 0.15  # several times what a hobby servo sags
_STRAINED_SHARE = 0.9  # of the URDF's effort limit
_STRAINED_STEPS = 2  # one alone may be the jolt of a new command
_LATE_S = 0.045  # a command that is later than this may jolt the arm for longer
_SAMPLES = 7


class StallMonitor:
    """Notices a blocked arm: a joint that is at its effort limit, or does not follow."""

    def __init__(self, arm: Manipulator, history: ArmHistory, latency_s: float) -> None:
        self._arm, self._history, self._latency_s = arm, history, latency_s
        self._strained = np.zeros(len(arm.joints), int)
        self._has_effort: bool | None = None

    def fault(self) -> str:
        """Call once for each state. Empty while all is well."""
        state = self._history.states[-1]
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
            is_on_time = self._history.pace()[1] < _LATE_S
            self._strained = (self._strained + 1) * (at_limit & self._has_effort & is_on_time)
        return self._strained >= _STRAINED_STEPS

    def _stalled(self, state: RobotState) -> Array:
        """A joint may be as slow as, and anywhere on, any command that may still be in force."""
        history, reports = self._history, self._history.reports
        repeat_s = reports.repeat_s if reports.is_known else LONGEST_REPEAT_S
        late_s = history.pace()[1]
        window_s = _MEASURING_S + 1.5 * repeat_s + 2 * late_s
        earlier = [each for each in history.states if each.time_s <= state.time_s - window_s]
        if not earlier:
            return np.zeros(len(state.joints), bool)
        before = earlier[-1]
        since_s = before.time_s - self._latency_s - repeat_s - late_s
        told = [history.commanded(each) for each in np.linspace(since_s, state.time_s, _SAMPLES)]
        positions, velocities = np.swapaxes(told, 0, 1)
        direction = np.sign(velocities[-1])
        expected = (velocities * direction).min(axis=0)
        speed = direction * (state.joints - before.joints) / (state.time_s - before.time_s)
        outside = np.maximum(positions.min(axis=0) - state.joints, state.joints - positions.max(0))
        is_slow = (expected > _SLOWEST_RAD_S) & (speed < _STALLED_SHARE * expected)
        return np.asarray(is_slow | (outside > _STRAYED_RAD))
