"""A stand-in for the part of Jazzy's tf2_ros that rovi calls."""

from tf2_ros.buffer import Buffer, TransformException
from tf2_ros.transport import StaticTransformBroadcaster, TransformBroadcaster, TransformListener

__all__ = [
    "Buffer",
    "StaticTransformBroadcaster",
    "TransformBroadcaster",
    "TransformException",
    "TransformListener",
]
