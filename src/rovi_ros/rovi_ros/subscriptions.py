"""Subscriptions that hear a driver whatever its quality of service."""

from collections.abc import Callable, Iterable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from rovi_ros.qos import SENSOR_INPUT
from rovi_ros.state import steady_clock

_MATCH_PERIOD_S = 0.5  # how long a best-effort camera that has just started may go unheard


def matching_qos(publishers: Iterable[Any], depth: int) -> QoSProfile:
    """Reliable if all of the publishers (`TopicEndpointInfo`) allow it, and else best effort.

    Best effort loses a whole image with any one of its fragments, and a large image has dozens.
    But a reliable subscriber does not hear a best-effort publisher at all.
    """
    reliable = all(
        each.qos_profile.reliability == ReliabilityPolicy.RELIABLE for each in publishers
    )
    reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
    return QoSProfile(depth=depth, reliability=reliability)


class SensorSubscription:
    """Subscribes `node` to `topic`, reliably while all its publishers allow that.

    `callback` gets messages of type `kind`, or their bytes if `raw`. `depth` is the queue's length.
    """

    def __init__(
        self,
        node: Node,
        kind: type,
        topic: str,
        callback: Callable[[Any], None],
        depth: int = SENSOR_INPUT.depth,
        raw: bool = False,
    ) -> None:
        self._node, self._qos = node, matching_qos((), depth)
        self._subscribe = lambda qos: node.create_subscription(kind, topic, callback, qos, raw=raw)
        self._subscription = self._subscribe(self._qos)
        self.topic_name: str = self._subscription.topic_name
        """After the namespace and remappings."""
        self._timer = node.create_timer(_MATCH_PERIOD_S, self._match, clock=steady_clock())
        self._match()

    def destroy(self) -> None:
        """Ends the subscription."""
        self._node.destroy_timer(self._timer)
        self._node.destroy_subscription(self._subscription)

    def _match(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self.topic_name)
        wanted = matching_qos(publishers, self._qos.depth)
        if wanted.reliability != self._qos.reliability:
            self._node.destroy_subscription(self._subscription)
            self._qos, self._subscription = wanted, self._subscribe(wanted)
