"""One image stream's intrinsics and pose."""

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture, Intrinsics, rectify_image
from rovi_core.errors import NoAnswerError
from rovi_core.readers.messages import depth_frame_of, frame_id_of, intrinsics_of
from rovi_ros.convert import seconds_of
from rovi_ros.frames import Frames
from rovi_ros.images import bgr_of
from rovi_ros.qos import SENSOR_INPUT


class CameraInput:
    def __init__(self, node: Node, frames: Frames, namespace: str) -> None:
        self.topic = f"{namespace}/image"
        self._frames, self._info_topic = frames, f"{namespace}/camera_info"
        self._remapped = node.resolve_topic_name(self.topic)
        self._info: CameraInfo | None = None
        node.create_subscription(CameraInfo, self._info_topic, self._on_info, SENSOR_INPUT)

    def capture(self, depth: Image, base: str) -> CameraCapture:
        pose = self.pose(depth, base)
        frame = depth_frame_of(depth, self._camera_info(), self._remapped)
        assert frame.intrinsics
        return CameraCapture(pose, frame.depth_m, frame.intrinsics, seconds_of(depth.header.stamp))

    def picture(self, color: Image) -> tuple[Array, Intrinsics]:
        """Rectified BGR, and its pinhole."""
        bgr = bgr_of(color, self._remapped)
        camera = intrinsics_of(self._camera_info(), self._remapped).scaled_to(bgr, self._remapped)
        return rectify_image(bgr, camera), camera.pinhole

    def pose(self, image: Image, base: str) -> Array:
        """`T_base_optical` when the image was taken."""
        return self._frames.lookup(base, frame_id_of(image), image.header.stamp)

    def _camera_info(self) -> CameraInfo:
        if self._info is None:
            raise NoAnswerError(f"nothing on {self._info_topic}")
        return self._info

    def _on_info(self, info: CameraInfo) -> None:
        self._info = info
