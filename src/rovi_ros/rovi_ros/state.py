"""What a node is doing, on its latched state topic and on /diagnostics."""

import threading

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import String

from rovi_ros.qos import LATCHED

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_DIAGNOSTICS_PERIOD_S = 1.0


def steady_clock() -> Clock:
    """For timers that must go on when simulated time stops."""
    return Clock(clock_type=ClockType.STEADY_TIME)


class StateReporter:
    """Publishes `NAME` or `NAME: detail` when it changes. Any thread may call `set`."""

    def __init__(self, node: Node, topic: str) -> None:
        self.name = ""
        self._node, self._lock = node, threading.Lock()
        self._status = DiagnosticStatus(
            name=node.get_fully_qualified_name()[1:], hardware_id="rovi"
        )
        self._state = node.create_publisher(String, topic, LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(_DIAGNOSTICS_PERIOD_S, self._publish_diagnostics, clock=steady_clock())

    def set(self, name: str, detail: str = "", level: bytes = OK) -> None:
        text = f"{name}: {detail}" if detail else name
        with self._lock:
            if (text, level) == (self._status.message, self._status.level):
                return
            self._status.message, self._status.level = text, level
            self._state.publish(String(data=text))
            if name != self.name:
                self.name = name
                self._node.get_logger().info(text)
                self._publish_diagnostics()

    def _publish_diagnostics(self) -> None:
        message = DiagnosticArray(status=[self._status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(message)
