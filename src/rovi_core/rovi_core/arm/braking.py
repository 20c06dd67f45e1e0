"""Where a moving arm should come to rest, and whether it has. Radians (or metres) and seconds."""

from collections import deque

import numpy as np

from rovi_core.arrays import Array

_DECELERATION = 7.0  # rad/s²; the Panda's weakest joint allows 7.5
_SHORTEST_BRAKING_S = 0.1  # twice the delivery time, so that a stop is a ramp and not a step
_DELIVERY_S = 0.05  # a command's way to the controller, during which the arm goes on
_VELOCITY_WINDOW_S = 0.04  # long enough to average out the encoders' steps
_REST_S = 0.2  # several joint states even at 20 Hz, so that one repeated reading is no rest
_REST_TOLERANCE = 0.003  # above the jitter of a hobby servo's 12-bit encoder
_PRESSING = 0.02  # an arm that rests this far from its set-point is pressing on something
_UNSLOWED_SHARE = 0.9  # an arm that has lost a tenth of its speed has heard the stop
_FRESH_S = 0.3  # an older joint state says less of where the arm is than the command does
_LONGEST_GAP_S = 2.0  # no running driver is silent for this long


class Brake:
    """Give it every joint state and command. From `engage` on, send whatever `command` returns."""

    def __init__(self) -> None:
        self.is_engaged = False
        """From `engage` until the joints have been seen to rest."""
        self._states: deque[tuple[float, Array]] = deque()
        self._commanded: tuple[Array, Array] | None = None
        self._target: Array | None = None
        self._unbraked: Array = np.zeros(0)
        self._engaged_s = self._braked_s = -np.inf
        self._is_first = self._has_bitten = False

    def observe(self, time_s: float, positions: Array) -> None:
        states = self._states
        if states and not 0 <= time_s - states[-1][0] <= _LONGEST_GAP_S:
            # The driver has restarted or the clock has jumped, and old poses mean nothing.
            states.clear()
            self._target, self._commanded, self._engaged_s = None, None, -np.inf
        states.append((time_s, positions))
        while len(states) > 2 and states[1][0] <= time_s - _REST_S:
            states.popleft()

    def note_command(self, now_s: float, times_s: Array, positions: Array) -> None:
        """The arm was told to be at each row of `positions`, at its time from now."""
        start = self._states[-1][1] if self._states else positions[0]
        self._commanded = now_s + np.append(0, times_s), np.vstack([start, positions])
        self.is_engaged = False

    def engage(self) -> None:
        if not self.is_engaged:
            self.is_engaged, self._is_first, self._target = True, True, None
            self._engaged_s = self._states[-1][0] if self._states else -np.inf

    def command(self, now_s: float) -> tuple[Array, float] | None:
        """The positions to rest at and the seconds to take, or None if there is nothing to say."""
        if not (self.is_engaged and self._states):
            return None
        first, self._is_first = self._is_first, False
        if not first and self._is_at_rest():
            self.is_engaged, here = False, self._states[-1][1]
            pressing = self._target is not None and np.abs(self._target - here).max() > _PRESSING
            return (here, _SHORTEST_BRAKING_S) if pressing else None
        if not first and self._target is None and not self._has_moved():
            return None
        position, velocity = self._estimate(now_s)
        duration_s = max(float(np.abs(velocity).max()) / _DECELERATION, _SHORTEST_BRAKING_S)
        time_s, measured = self._states[-1]
        if self._target is None:
            self._unbraked, self._braked_s, self._has_bitten = velocity, now_s, False
            self._target = self._short_of_commanded(
                position, position + velocity * (_DELIVERY_S + duration_s / 2)
            )
        elif time_s > self._braked_s + _DELIVERY_S:
            # A joint that has passed its target is not pulled back. To lead the arm is safe only
            # while no stop has reached it: afterwards, the lead itself would keep it going.
            full_speed = self._unbraked @ self._unbraked
            self._has_bitten |= bool(velocity @ self._unbraked <= _UNSLOWED_SHARE * full_speed)
            reached = measured if self._has_bitten else position
            passed = (reached - self._target) * self._unbraked > 0
            self._target = np.where(passed, reached, self._target)
        return self._target, duration_s

    def _estimate(self, now_s: float) -> tuple[Array, Array]:
        """Position and velocity now, which is later than the last joint state."""
        time_s, position = self._states[-1]
        if now_s - time_s > _FRESH_S and self._commanded:
            times_s, rows = self._commanded
            ends = [np.interp((now_s, now_s + _DELIVERY_S), times_s, joint) for joint in rows.T]
            here, ahead = np.transpose(ends)
            return here, (ahead - here) / _DELIVERY_S
        older = [each for each in self._states if each[0] <= time_s - _VELOCITY_WINDOW_S]
        velocity = (position - older[-1][1]) / (time_s - older[-1][0]) if older else 0 * position
        ahead = position + velocity * np.clip(now_s - time_s, 0, _FRESH_S)
        return self._short_of_commanded(position, ahead), velocity

    def _short_of_commanded(self, position: Array, target: Array) -> Array:
        """Beyond the end of the last command, the way is not known to be free."""
        if self._commanded is None:
            return target
        end = self._commanded[1][-1]
        passes = ((end - position) * (target - position) >= 0) & (
            np.abs(target - position) > np.abs(end - position)
        )
        return np.where(passes, end, target)

    def _has_moved(self) -> bool:
        return bool(np.ptp([each for _, each in self._states], axis=0).max() > _REST_TOLERANCE)

    def _is_at_rest(self) -> bool:
        since_s = max(self._states[0][0], self._engaged_s)
        return self._states[-1][0] - since_s >= _REST_S - 1e-6 and not self._has_moved()
