"""Images from other people's drivers: any quality of service, any 8-bit colour order."""

from collections.abc import Callable

import cv2
import numpy as np
from cv_bridge import CvBridge, CvBridgeError
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Image

from rovi_core.arrays import Array
from rovi_core.errors import InputError, unknown_name
from rovi_core.limits import require_image_size
from rovi_ros.qos import SENSOR_INPUT
from rovi_ros.state import steady_clock

_RELIABLE = QoSProfile(depth=SENSOR_INPUT.depth)
_MATCH_PERIOD_S = 0.5
_TO_BGR = {
    "bgr8": None,
    "rgb8": cv2.COLOR_RGB2BGR,
    "bgra8": cv2.COLOR_BGRA2BGR,
    "rgba8": cv2.COLOR_RGBA2BGR,
    "mono8": cv2.COLOR_GRAY2BGR,
}


class ImageSubscription:
    """Listens reliably while all of the topic's publishers allow it.

    Best effort loses a whole image with any one of its fragments, and a large image has dozens.
    But a reliable subscriber does not hear a best-effort publisher at all.
    """

    def __init__(self, node: Node, topic: str, callback: Callable[[Image], None]) -> None:
        self._node, self._callback, self._qos = node, callback, _RELIABLE
        self._subscription = node.create_subscription(Image, topic, callback, self._qos)
        self._timer = node.create_timer(_MATCH_PERIOD_S, self._match, clock=steady_clock())
        self._match()

    def destroy(self) -> None:
        self._node.destroy_timer(self._timer)
        self._node.destroy_subscription(self._subscription)

    def _match(self) -> None:
        node, replaced = self._node, self._subscription
        publishers = node.get_publishers_info_by_topic(replaced.topic_name)
        offers = {publisher.qos_profile.reliability for publisher in publishers}
        wanted = _RELIABLE if offers <= {ReliabilityPolicy.RELIABLE} else SENSOR_INPUT
        if wanted is not self._qos:
            self._qos = wanted
            node.destroy_subscription(replaced)
            self._subscription = node.create_subscription(
                Image, replaced.topic, self._callback, wanted
            )


def pixels_of(image: Image, source: object) -> Array:
    """In the image's own encoding. Raises InputError for an unsound message."""
    require_image_size(source, image.width, image.height)
    try:
        return np.asarray(CvBridge().imgmsg_to_cv2(image))
    except (CvBridgeError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{source}: the image is damaged ({error})") from None


def bgr_of(image: Image, source: object) -> Array:
    if image.encoding not in _TO_BGR:
        raise InputError(f"{source}: {unknown_name('encoding', image.encoding, _TO_BGR)}")
    pixels, conversion = pixels_of(image, source), _TO_BGR[image.encoding]
    return pixels if conversion is None else np.asarray(cv2.cvtColor(pixels, conversion))
