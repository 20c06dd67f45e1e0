"""One image stream's intrinsics and pose."""

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.errors import NoAnswerError
from rovi_core.messages import intrinsics_of
from rovi_pick import panda
from rovi_pick.view import View
from rovi_ros.convert import depth_of, seconds_of
from rovi_ros.frames import Frames
from rovi_ros.qos import SENSOR_INPUT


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
