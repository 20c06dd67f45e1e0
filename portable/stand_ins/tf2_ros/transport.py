"""Transforms to and from /tf and /tf_static, with tf2's quality of service."""

from typing import TypeAlias

from geometry_msgs.msg import TransformStamped
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from tf2_ros.buffer import Buffer

Transforms: TypeAlias = TransformStamped | list[TransformStamped]


def _latched(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def _as_list(transforms: Transforms) -> list[TransformStamped]:
    return [transforms] if isinstance(transforms, TransformStamped) else list(transforms)


class TransformListener:
    """Fills a buffer while the node spins."""

    def __init__(self, buffer: Buffer, node: Node) -> None:
        self.buffer = buffer
        group = ReentrantCallbackGroup()
        node.create_subscription(TFMessage, "/tf", self._on_tf, 100, callback_group=group)
        node.create_subscription(
            TFMessage, "/tf_static", self._on_static, _latched(100), callback_group=group
        )

    def _on_tf(self, message: TFMessage) -> None:
        for transform in message.transforms:
            self.buffer.set_transform(transform, "/tf")

    def _on_static(self, message: TFMessage) -> None:
        for transform in message.transforms:
            self.buffer.set_transform_static(transform, "/tf_static")


class TransformBroadcaster:
    def __init__(self, node: Node) -> None:
        self.pub_tf = node.create_publisher(TFMessage, "/tf", 100)

    def sendTransform(self, transform: Transforms) -> None:
        self.pub_tf.publish(TFMessage(transforms=_as_list(transform)))


class StaticTransformBroadcaster:
    """Latches all that it was sent. Like Jazzy's, it keeps a child frame's first transform."""

    def __init__(self, node: Node) -> None:
        self.pub_tf = node.create_publisher(TFMessage, "/tf_static", _latched(1))
        self._by_child: dict[str, TransformStamped] = {}

    def sendTransform(self, transform: Transforms) -> None:
        for each in _as_list(transform):
            self._by_child.setdefault(each.child_frame_id, each)
        self.pub_tf.publish(TFMessage(transforms=list(self._by_child.values())))
