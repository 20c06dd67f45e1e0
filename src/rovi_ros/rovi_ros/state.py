"""What a node is doing: on its status topic, and from that on its state topic and /diagnostics."""

import math
import threading
from collections.abc import Iterable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rovi_msgs.msg import Status, StatusFact
from std_msgs.msg import String

from rovi_ros.qos import LATCHED

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_PERIOD_S, _TIMEOUT_S = 0.5, 2.0

Fact = tuple[str, float | str] | tuple[str, float | str, str]
"""A key, a number or a text, and perhaps what it is about."""


def steady_clock() -> Clock:
    """For timers that must go on when simulated time stops."""
    return Clock(clock_type=ClockType.STEADY_TIME)


class StateReporter:
    """Publishes what `node` is doing: as text on `topic`, as a `Status`, and on /diagnostics.

    For the topic `rig/state`, the status is on `rig/status`. Any thread may call `set`.
    """

    def __init__(self, node: Node, topic: str) -> None:
        self.name = ""
        self._node, self._lock = node, threading.Lock()
        self._status: Status | None = None
        self._last_reported: object = None
        self._diagnosis = DiagnosticStatus(
            name=node.get_fully_qualified_name()[1:], hardware_id="rovi"
        )
        status_topic = f"{topic.removesuffix('state')}status"
        self._fields = node.create_publisher(Status, status_topic, LATCHED)
        self._state = node.create_publisher(String, topic, LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(_PERIOD_S, self._repeat, clock=steady_clock())

    def set(
        self,
        name: str,
        detail: str = "",
        level: bytes = OK,
        reason: str = "",
        progress: tuple[int, int] = (0, 0),
        evidence: Iterable[Fact] = (),
    ) -> None:
        """Reports the state `name`, with `detail` for people and a DiagnosticStatus `level`.

        `reason` is a code for programs, `progress` is what is done and the total, and `evidence`
        holds facts in SI units.
        """
        text, evidence = f"{name}: {detail}" if detail else name, tuple(evidence)
        with self._lock:
            if (report := (text, level, reason, progress, evidence)) == self._last_reported:
                return
            self._last_reported = report
            self._status = Status(timeout_s=_TIMEOUT_S, state=name, level=level[0], text=detail)
            self._status.reason, (self._status.done, self._status.total) = reason, progress
            self._status.evidence = [_to_fact(*each) for each in evidence]
            self._fields.publish(self._status)
            if (text, level) != (self._diagnosis.message, self._diagnosis.level):
                self._diagnosis.message, self._diagnosis.level = text, level
                self._state.publish(String(data=text))
            if name != self.name:
                self.name = name
                self._node.get_logger().info(text)
                self._publish_diagnostics()

    def _repeat(self) -> None:
        with self._lock:
            if self._status:
                self._fields.publish(self._status)
            self._publish_diagnostics()

    def _publish_diagnostics(self) -> None:
        message = DiagnosticArray(status=[self._diagnosis])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(message)


def _to_fact(key: str, value: float | str, subject: str = "") -> StatusFact:
    if isinstance(value, str):
        return StatusFact(key=key, subject=subject, value=math.nan, text=value)
    return StatusFact(key=key, subject=subject, value=float(value))
