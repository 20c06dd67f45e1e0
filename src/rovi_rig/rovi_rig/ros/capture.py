"""A few depth frames from each camera. It subscribes only while it lasts: depth is heavy."""

import time
from collections import deque
from collections.abc import Sequence

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture, Intrinsics
from rovi_core.depth import require_plausible, temporal_median, to_metres
from rovi_core.depth.invented import without_invented_depth
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.freshness import Freshness
from rovi_core.readers.messages import depth_intrinsics_of, frame_id_of, raw_depth_of, stamp_ns_of
from rovi_ros.images import ImageSubscription
from rovi_ros.qos import SENSOR_INPUT


class CameraStream:
    def __init__(self, node: Node, camera: str, frames: int, still_images: bool) -> None:
        self.frame_id, self.heard_at = "", time.monotonic()
        self._topic = node.resolve_topic_name(f"{camera}/depth/image")
        self._frames: deque[Array] = deque(maxlen=frames)
        self._intrinsics: Intrinsics | None = None
        self._complaint = ""
        self._freshness = Freshness(self._topic, still_images=still_images)
        self._node, self._images = node, ImageSubscription(node, self._topic, self._on_image)
        info_topic = f"{camera}/depth/camera_info"
        self._infos = node.create_subscription(CameraInfo, info_topic, self._on_info, SENSOR_INPUT)

    def close(self) -> None:
        self._images.destroy()
        self._node.destroy_subscription(self._infos)

    @property
    def complete(self) -> bool:
        return len(self._frames) == self._frames.maxlen and self._intrinsics is not None

    def require_data(self) -> None:
        """Fewer frames than were asked for will do, unless what came after them was unusable."""
        if self._freshness.fault and not self.complete:
            raise NoAnswerError(self._freshness.fault)
        if not self._frames:
            raise NoAnswerError(self._complaint or f"it is silent on {self._topic}")
        if self._intrinsics is None:
            raise NoAnswerError(self._complaint or "it sends no camera_info")

    def view(self, T_world_optical: Array | None) -> CameraCapture:
        assert self._intrinsics is not None
        depth_m = temporal_median([without_invented_depth(to_metres(raw)) for raw in self._frames])
        require_plausible(depth_m, self._topic)
        camera = self._intrinsics.scaled_to(depth_m, self._topic)
        return CameraCapture(T_world_optical, depth_m, camera)

    def _on_image(self, image: Image) -> None:
        try:
            raw = raw_depth_of(image, self._topic)
        except InputError as error:
            self._complaint = str(error)
            return
        if not self._freshness.accept_pixels(raw, stamp_ns_of(image)):
            return
        if self._frames and raw.shape != self._frames[-1].shape:
            self._frames.clear()  # the driver has restarted at another resolution
        elif len(self._frames) != self._frames.maxlen:
            self.heard_at = time.monotonic()
        self._frames.append(raw)
        self.frame_id = frame_id_of(image)

    def _on_info(self, info: CameraInfo) -> None:
        try:
            self._intrinsics = depth_intrinsics_of(info, self._topic)
        except InputError as error:
            self._complaint = f"its camera_info has {error}"


class RigStreams:
    def __init__(
        self, node: Node, cameras: Sequence[str], frames: int, timeout_s: float, still_images: bool
    ) -> None:
        self._timeout_s = timeout_s
        self._deadline = time.monotonic() + timeout_s * frames
        self.cameras = {name: CameraStream(node, name, frames, still_images) for name in cameras}

    def finished(self) -> bool:
        now = time.monotonic()
        return now > self._deadline or all(
            each.complete or now > each.heard_at + self._timeout_s for each in self.cameras.values()
        )

    def close(self) -> None:
        for each in self.cameras.values():
            each.close()
