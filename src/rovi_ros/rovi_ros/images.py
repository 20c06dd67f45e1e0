"""Images from other people's drivers: any quality of service, any 8-bit colour order."""

from collections.abc import Callable

import cv2
import numpy as np
from cv_bridge import CvBridge, CvBridgeError
from rclpy.node import Node
from sensor_msgs.msg import Image

from rovi_core.arrays import Array
from rovi_core.errors import InputError, unknown_name
from rovi_core.limits import require_image_size
from rovi_ros.subscriptions import SensorSubscription

_TO_BGR = {
    "bgr8": None,
    "rgb8": cv2.COLOR_RGB2BGR,
    "bgra8": cv2.COLOR_BGRA2BGR,
    "rgba8": cv2.COLOR_RGBA2BGR,
    "mono8": cv2.COLOR_GRAY2BGR,
}


class ImageSubscription(SensorSubscription):
    def __init__(self, node: Node, topic: str, callback: Callable[[Image], None]) -> None:
        super().__init__(node, Image, topic, callback)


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
