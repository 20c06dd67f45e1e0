"""The ROS graph as the panels see it. Names are relative to the server's namespace."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_web.state import OFFLINE, State

CALL_TIMEOUT_S = 15.0
_POLL_S = 0.02


@dataclass(frozen=True, eq=False)
class Received:
    message: Any
    arrived_s: float
    """On the monotonic clock. A repeated stamp keeps the time of its first arrival."""

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.arrived_s

    @property
    def stamp_s(self) -> float:
        stamp = self.message.header.stamp
        return float(stamp.sec + 1e-9 * stamp.nanosec)


class Graph(ABC):
    """What a `WebServer` needs of ROS. Names are relative to the server's namespace."""

    @abstractmethod
    def listen(self, topics: Collection[str]) -> None:
        """Subscribe to `topics` and to no others."""

    @abstractmethod
    def recent(self, topic: str) -> Sequence[Received]:
        """The last few messages on `topic`, oldest first."""

    @abstractmethod
    def published(self) -> Collection[str]:
        """The topics that a panel could listen to, and that have a publisher."""

    @abstractmethod
    def offers(self, service: str) -> bool:
        """Whether a node serves `service`."""

    @abstractmethod
    async def request(self, service: str, timeout_s: float, /, **fields: Any) -> Any:
        """The reply of `service` to `fields`. Raises NoAnswerError after `timeout_s`."""

    @abstractmethod
    async def floor_parameters(self, names: Sequence[str]) -> dict[str, float]:
        """The values of the floor node's parameters `names`."""

    @abstractmethod
    async def set_floor_parameter(self, name: str, value: float) -> None:
        """Set the floor node's parameter `name` to `value`."""

    @abstractmethod
    async def calibrate_by_hand(self) -> None:
        """Start an arm calibration in which the node does not move the arm."""

    @abstractmethod
    def send_heartbeat(self, topic: str, plan_id: str) -> None:
        """Say on `topic` that the page which confirmed `plan_id` is still there."""

    @abstractmethod
    def can_drive(self) -> bool:
        """Whether the simulator, and nothing else, listens to velocity commands."""

    @abstractmethod
    def drive(self, speed_m_s: float, turn_rad_s: float) -> None:
        """Command `speed_m_s` ahead and `turn_rad_s` to the left, in the base frame."""

    @abstractmethod
    def lookup(self, target: str, source: str) -> Array:
        """The latest 4x4 pose of `source` in `target`. Raises NoAnswerError if TF has none."""

    @abstractmethod
    def stamped_point(self, frame_id: str, xyz: Array) -> Any:
        """A PointStamped at `xyz` metres in `frame_id`, for a request."""

    def latest(self, topic: str) -> Received | None:
        """The last message on `topic`, if any."""
        return next(reversed(self.recent(topic)), None)

    def state(self, topic: str, least_timeout_s: float) -> State:
        """The status on `topic`, which hangs once older than its timeout and `least_timeout_s`.

        A status is latched, so it would outlive its node if the publisher were not checked.
        """
        if topic not in self.published() or not (received := self.latest(topic)):
            return OFFLINE
        status = received.message
        return State.of(status, received.age_s > max(least_timeout_s, status.timeout_s))

    async def call(self, service: str, timeout_s: float = CALL_TIMEOUT_S, /, **fields: Any) -> Any:
        """`request` with the same arguments, but a reply without success raises NoAnswerError."""
        reply = await self.request(service, timeout_s, **fields)
        if not reply.success:
            raise NoAnswerError(reply.message or f"{service} refused")
        return reply


async def until(condition: Callable[[], Any], what: str, timeout_s: float = CALL_TIMEOUT_S) -> Any:
    """The first true value that `condition` gives."""
    deadline_s = time.monotonic() + timeout_s
    while not (found := condition()):
        if time.monotonic() > deadline_s:
            raise NoAnswerError(f"{what} did not come within {timeout_s:g} s")
        await asyncio.sleep(_POLL_S)
    return found
