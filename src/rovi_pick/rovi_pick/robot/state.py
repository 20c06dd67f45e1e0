"""Where the arm has been, by its own reports and by what it was told."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from rovi_core.arm.reports import ReportRate
from rovi_core.arm.trajectory import Trajectory
from rovi_core.arrays import Array

_HISTORY_S = 2.0
_LAGS_S = 0.15  # the most that a stiff arm is behind its command
_STILL_RAD = 0.02  # about 1 cm at the hand, which a mask's margin covers


@dataclass(frozen=True, eq=False)
class RobotState:
    """One report of the arm, at `time_s` on the clock of its joint states.

    `joints` are in radians from the base outwards, as `Supervisor.arm.joints` names them, and
    `efforts` in N m.
    """

    time_s: float
    joints: Array
    opening: float
    """Between the fingers, m. It is not read for fingers that have no joint."""
    efforts: Array | None = None
    gripper_is_busy: bool = False
    """Its driver has not finished, and may yet let go."""


class ArmHistory:
    def __init__(self) -> None:
        self.states: deque[RobotState] = deque()
        self.reports = ReportRate()
        self._commands: deque[Trajectory] = deque()

    @property
    def latest(self) -> RobotState | None:
        return self.states[-1] if self.states else None

    def add(self, state: RobotState) -> None:
        states, commands = self.states, self._commands
        if states and state.time_s <= states[-1].time_s:
            states.clear()
            commands.clear()
        states.append(state)
        self.reports.observe(state.time_s, state.joints)
        while states[0].time_s < state.time_s - _HISTORY_S:
            states.popleft()
        while len(commands) > 1 and commands[1].times_s[0] < state.time_s - _HISTORY_S:
            commands.popleft()

    def pace(self) -> tuple[float, float]:
        """The time between states, and by how much the slowest of late was longer.

        A step that missed joint states was slow, and its command left that late.
        """
        gaps_s = np.diff([each.time_s for each in self.states])
        return (float(gaps_s.min()), float(np.ptp(gaps_s))) if len(gaps_s) else (0.0, 0.0)

    def begin_commands(self) -> None:
        """From where the arm rests."""
        state = self.states[-1]
        self._commands = deque([Trajectory(np.array([state.time_s]), state.joints[None])])

    def add_command(self, trajectory: Trajectory) -> None:
        self._commands.append(trajectory)

    def commanded(self, time_s: float) -> tuple[Array, Array]:
        """Positions and velocities, which may lie ahead."""
        begun = (each for each in reversed(self._commands) if each.times_s[0] <= time_s)
        return next(begun, self._commands[0]).at(time_s)

    def commanded_travel(self, duration_s: float) -> float:
        """The most that any joint was told to move, in this much time until now."""
        now_s = self.states[-1].time_s
        rows = [self.commanded(now_s - share * duration_s)[0] for share in (0, 0.5, 1)]
        return float(np.ptp(rows, axis=0).max())

    def measured(self, times_s: Array) -> Array:
        known_s = [state.time_s for state in self.states]
        joints = np.transpose([state.joints for state in self.states])
        return np.column_stack([np.interp(times_s, known_s, joint) for joint in joints])

    def during(self, end_s: float, duration_s: float) -> Array:
        """Rows of joints that span where the arm may have been, the latest first."""
        may_be_old = self.reports.repeat_s or not self.reports.is_known
        if may_be_old and self._commands and end_s < self._commands[-1].times_s[-1]:
            times_s = end_s - np.linspace(0, duration_s + _LAGS_S, 4)
            rows = np.array([self.commanded(each)[0] for each in times_s])
        else:
            rows = self.measured(end_s - np.linspace(0, duration_s, 3))
        return rows[:1] if np.ptp(rows, axis=0).max() < _STILL_RAD else rows
