"""ros2_control's joint_trajectory_controller, and the lagging hardware behind it.

It follows Jazzy's `JointTrajectoryController::update` and `Trajectory::sample`, without
`interpolate_from_desired_state`, which no maker's settings turn on.
"""

from collections import deque
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PPoly

from rovi_core.arrays import Array
from rovi_core.errors import InputError


class Drive:
    """`advance` gives what the motors are told. Half of `lag_s` is a delay, and half a filter."""

    def __init__(
        self,
        start: Array,
        low: Array,
        high: Array,
        max_speed: Array | float,
        lag_s: float = 0.0,
        measure: Callable[[], tuple[Array, Array]] | None = None,
    ) -> None:
        """`measure` gives the joints' positions and velocities; without it, they do as told."""
        self._low, self._high, self._max_speed, self._lag_s = low, high, max_speed, lag_s
        self._position: Array = start.astype(float)
        self._velocity: Array = np.zeros(len(start))
        self.setpoint, self._time_s = self._position, 0.0
        self._measure = measure or (lambda: (self._position, self._velocity))
        self._curve: PPoly | None = None
        self._delayed_setpoints: deque[Array] = deque()

    def follow(self, times_s: Array, positions: Array, velocities: Array | None = None) -> None:
        """Be at each row of `positions` at its time from now.

        The way to the first point starts at the measured state. If that point's time has come,
        the set-point jumps onto the trajectory.
        """
        if not (len(times_s) and np.isfinite(positions).all() and (np.diff(times_s) > 0).all()):
            raise InputError("a trajectory needs finite positions at increasing times")
        if times_s[-1] <= 0:
            self.setpoint, self._curve = positions[-1], None
            return
        if times_s[0] > 0:
            position, velocity = self._measure()
            times_s, positions = np.append(0, times_s), np.vstack([position, positions])
            velocities = None if velocities is None else np.vstack([velocity, velocities])
        self._time_s = 0.0
        if velocities is None:
            slopes = np.diff(positions, axis=0) / np.diff(times_s)[:, None]
            self._curve = PPoly(np.array([slopes, positions[:-1]]), times_s)
        else:
            self._curve = CubicHermiteSpline(times_s, positions, velocities)

    def advance(self, step_s: float) -> Array:
        self._time_s += step_s
        if (curve := self._curve) is not None:
            self.setpoint = curve(min(self._time_s, curve.x[-1]))
            self._curve = curve if self._time_s < curve.x[-1] else None
        self._delayed_setpoints.append(np.minimum(np.maximum(self.setpoint, self._low), self._high))
        if len(self._delayed_setpoints) > round(self._lag_s / 2 / step_s):
            speed = (self._delayed_setpoints.popleft() - self._position) / (
                step_s + self._lag_s / 2
            )
            self._velocity = np.minimum(np.maximum(speed, -self._max_speed), self._max_speed)
            self._position = self._position + step_s * self._velocity
        return self._position
