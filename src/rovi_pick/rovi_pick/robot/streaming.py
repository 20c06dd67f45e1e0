"""The short trajectory of each control step. It continues the last, and ends at rest by itself.

The arm is steered from where it was told to be, not from where it reports to be, so neither its lag
nor the age of its reports slows it down. A trajectory that arrives late makes the set-point jump by
what it differs from the last, so each foresees the next few.
"""

import numpy as np

from rovi_core.arm.trajectory import Trajectory
from rovi_core.arrays import Array
from rovi_pick.robot.control import LOOKAHEAD_S, MAX_ACCELERATION_RAD_S2, limit_acceleration
from rovi_pick.robot.manipulator import Manipulator
from rovi_pick.robot.state import ArmHistory

_PERIODS_S = (0.05, 0.12)  # of a control step: it is longer where joint states come more slowly
_DELIVERY_S = (0.05, 0.25)  # until a command has reached the controller, the last one stands
_FORESEEN_S = 0.3  # and so for how long the arm goes on, before it brakes, if the node dies
_HOLD_S = 0.3  # at its end, since a controller rejects a trajectory that has ended


class Stream:
    def __init__(self, arm: Manipulator, history: ArmHistory) -> None:
        self._arm, self._history = arm, history
        history.begin_commands()
        self.tick()

    def tick(self) -> tuple[float, Array, Array]:
        """Call for each joint state. Gives the time, joints and velocities from which to steer."""
        period_s, late_s = self._history.pace()
        self._time_s = self._history.states[-1].time_s
        self._period_s = float(np.clip(period_s, *_PERIODS_S))
        self._delivery_s = min(_DELIVERY_S[0] + late_s, _DELIVERY_S[1])
        position, velocity = self._history.commanded(self._time_s + self._delivery_s)
        ramp_s = self._period_s / 2
        return self._time_s + self._delivery_s + ramp_s, position + ramp_s * velocity, velocity

    def steer(self, wanted: Array, straight_s: float = 0.0) -> Trajectory:
        """Towards the joint velocities `wanted`, which lead the right way for `straight_s`."""
        velocity, velocities = self._history.commanded(self._time_s + self._delivery_s)[1], []
        left, fastest = wanted * max(straight_s, LOOKAHEAD_S), np.abs(wanted).max() + 1e-12
        for _ in range(round(_FORESEEN_S / self._period_s)):
            closing = left / max(LOOKAHEAD_S, np.abs(left).max() / fastest)
            velocities.append(velocity := limit_acceleration(closing, velocity, self._period_s))
            left = left - self._period_s * velocity
        return self._extend(velocities)

    def halt(self) -> Trajectory:
        self.tick()
        return self._extend([])

    def _extend(self, ahead: list[Array]) -> Trajectory:
        """With these velocities after each further period, and then a ramp to rest."""
        count = round(self._delivery_s / _PERIODS_S[0]) + 1
        kept_s = self._time_s + np.linspace(0, self._delivery_s, count)
        positions, velocities = np.swapaxes(
            [self._history.commanded(each) for each in kept_s], 0, 1
        )
        last = ahead[-1] if ahead else velocities[-1]
        braking_s = max(np.abs(last).max() / MAX_ACCELERATION_RAD_S2, _PERIODS_S[0])
        spans_s = np.array([*[self._period_s] * len(ahead), braking_s, _HOLD_S])
        speeds = np.array([velocities[-1], *ahead, 0 * last, 0 * last])
        reached = positions[-1] + np.cumsum(
            spans_s[:, None] * (speeds[1:] + speeds[:-1]) / 2, axis=0
        )
        trajectory = Trajectory(
            np.append(kept_s, kept_s[-1] + spans_s.cumsum()),
            np.vstack([positions, np.clip(reached, self._arm.low, self._arm.high)]),
            np.vstack([velocities, speeds[1:]]),
        )
        self._history.add_command(trajectory)
        return trajectory
