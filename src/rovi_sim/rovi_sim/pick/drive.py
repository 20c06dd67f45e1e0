"""Joint set-points, as a trajectory controller makes them."""

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError


class Drive:
    """Runs through the points of the latest trajectory within the limits, then holds."""

    def __init__(self, start: Array, low: Array, high: Array, max_speed: Array | float) -> None:
        self._low, self._high, self._max_speed = low, high, max_speed
        self._setpoint = start.copy()
        self._time_s = 0.0
        self._ahead: list[tuple[float, Array]] = []

    def follow(self, times_s: Array, positions: Array) -> None:
        """Be at each row of `positions` at its time from now."""
        if not (len(times_s) and np.isfinite(positions).all() and (np.diff(times_s) > 0).all()):
            raise InputError("a trajectory needs finite positions at increasing times")
        self._time_s = 0.0
        self._ahead = list(zip(times_s, np.clip(positions, self._low, self._high), strict=True))

    def advance(self, step_s: float) -> Array:
        while len(self._ahead) > 1 and self._ahead[0][0] <= self._time_s:
            del self._ahead[0]
        if self._ahead:
            due_s, position = self._ahead[0]
            speed = (position - self._setpoint) / max(due_s - self._time_s, step_s)
            self._setpoint += step_s * np.minimum(
                np.maximum(speed, -self._max_speed), self._max_speed
            )
        self._time_s += step_s
        return self._setpoint
