"""One image stream's intrinsics and pose."""

import cv2
from cv_bridge import CvBridge, CvBridgeError
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.limits import require_image_size
from rovi_core.messages import intrinsics_of
from rovi_pick import panda
from rovi_pick.view import View
from rovi_ros.convert import depth_of, seconds_of
from rovi_ros.frames import Frames
from rovi_ros.qos import SENSOR_INPUT

_TO_BGR = {"rgb8": cv2.COLOR_RGB2BGR, "rgba8": cv2.COLOR_RGBA2BGR, "bgra8": cv2.COLOR_BGRA2BGR}


class CameraInput:
    def __init__(self, node: Node, frames: Frames, namespace: str) -> None:
        self.topic = f"{namespace}/image"
        self._frames, self._info_topic = frames, f"{namespace}/camera_info"
        self._info: CameraInfo | None = None
        node.create_subscription(CameraInfo, self._info_topic, self._on_info, SENSOR_INPUT)

    def view(self, depth: Image) -> View:
        depth_m = depth_of(depth)
        return View(
            seconds_of(depth.header.stamp), depth_m, self.intrinsics(depth_m), self.pose(depth)
        )

    def intrinsics(self, pixels: Array) -> Intrinsics:
        if self._info is None:
            raise NoAnswerError(f"nothing on {self._info_topic}")
        return intrinsics_of(self._info).for_image(pixels, self.topic)

    def pose(self, image: Image) -> Array:
        """`T_base_optical` when the image was taken."""
        return self._frames.lookup(panda.BASE_FRAME, image.header.frame_id, image.header.stamp)

    def _on_info(self, info: CameraInfo) -> None:
        self._info = info


def bgr_of(image: Image) -> Array:
    if image.encoding != "bgr8" and image.encoding not in _TO_BGR:
        raise InputError(f"colour image: encoding '{image.encoding}' is not 8-bit RGB or BGR")
    require_image_size("colour image", image.width, image.height)
    try:
        pixels: Array = CvBridge().imgmsg_to_cv2(image)
        return pixels if image.encoding == "bgr8" else cv2.cvtColor(pixels, _TO_BGR[image.encoding])
    except (CvBridgeError, TypeError, ValueError, cv2.error) as error:
        raise InputError(f"colour image: its size and its data disagree ({error})") from None
