"""The node's subscriptions, and the frames that it makes of them."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.depth.invented import without_invented_depth
from rovi_core.errors import InputError, NoAnswerError, RoviError
from rovi_core.freshness import Freshness
from rovi_core.readers.messages import (
    depth_frame_of,
    depth_intrinsics_of,
    frame_id_of,
    intrinsics_of,
)
from rovi_objects.averaging import DepthAverager
from rovi_objects.capture import Capture
from rovi_objects.drawing.overlay import Overlay
from rovi_objects.segmentation.registration import register_labels
from rovi_objects.settings import ObjectSettings
from rovi_ros.frames import Frames, MissingTransformError
from rovi_ros.images import bgr_of, pixels_of
from rovi_ros.qos import SENSOR_INPUT
from rovi_ros.synchronizer import Bundle, ImageSynchronizer

_TOPICS = {
    "depth": "camera/depth/image",
    "color": "camera/color/image",
    "labels": "objects/labels",
}
_BUNDLES = (("depth", "color", "labels"), ("depth", "labels"), ("depth", "color"), ("depth",))
"""Best first."""
_QUEUE_SIZE = 30


@dataclass(frozen=True, eq=False)
class Snapshot:
    header: Header
    capture: Capture
    color: tuple[Array, Intrinsics, Array] | None
    """A BGR image, its camera, and `T_color_depth`."""

    def overlay(self) -> Overlay:
        return Overlay(*self.color) if self.color else Overlay.of_capture(self.capture)


class Inputs:
    """Pairs depth with whichever of colour and labels are coming."""

    def __init__(self, node: Node, frames: Frames, settings: ObjectSettings) -> None:
        self._logger, self._frames = node.get_logger(), frames
        self._resolve = node.resolve_topic_name
        self._infos: dict[str, CameraInfo] = {}
        self._bundles: dict[tuple[str, ...], tuple[float, Bundle]] = {}
        self._depth = Freshness(self._resolve(_TOPICS["depth"]), still_images=settings.still_images)
        self._averager = DepthAverager(settings.averaged_frames)
        ImageSynchronizer(
            node,
            _TOPICS,
            _BUNDLES,
            self._on_bundle,
            _QUEUE_SIZE,
            settings.sync_slop_s,
            on_jump=self._bundles.clear,
            accept=lambda stream, image: stream != "depth" or self._depth.accept_depth(image),
        )
        for stream in ("depth", "color"):
            topic, keep = f"camera/{stream}/camera_info", partial(self._on_info, stream)
            node.create_subscription(CameraInfo, topic, keep, SENSOR_INPUT)

    def newest(self, max_age_s: float) -> Bundle:
        """The richest bundle that is fresh. Raises NoAnswerError with what is missing."""
        for streams in _BUNDLES:
            arrival, bundle = self._bundles.get(streams, (-np.inf, {}))
            if time.monotonic() - arrival < max_age_s and not self._depth.blind:
                return bundle
        cause = f": {self._depth.fault}" if self._depth.fault else ""
        raise NoAnswerError(f"no depth on {self._depth.name}{cause}")

    def decode(self, bundle: Bundle, up_frame: str) -> Snapshot:
        """Raises RoviError for depth or labels that cannot be used. Colour can be done without."""
        topic = self._resolve(_TOPICS["depth"])
        depth = depth_frame_of(bundle["depth"], self._info("depth"), topic)
        header = Header(stamp=bundle["depth"].header.stamp, frame_id=depth.frame_id)
        try:
            up = self._frames.lookup(header.frame_id, up_frame)[:3, 2] if up_frame else None
        except MissingTransformError:
            up = None
        depth_m = self._averager.add(without_invented_depth(depth.depth_m))
        capture = Capture.from_depth(depth_m, depth.intrinsics or self._camera("depth"), up=up)
        if problem := capture.scale_problem():
            raise InputError(problem)
        if "labels" in bundle:
            capture = self._with_labels(capture, header, bundle["labels"])
        try:
            color = self._color(bundle["color"], header) if "color" in bundle else None
        except RoviError as error:
            self._logger.warning(f"drawing on the depth image: {error}", throttle_duration_sec=10.0)
            color = None
        return Snapshot(header, capture, color)

    def view_of(self, image: Header, depth: Header) -> tuple[Intrinsics, Array]:
        """The camera of the image that a detector looked at, and `T_image_depth`."""
        frame = image.frame_id.lstrip("/")
        color = self._infos.get("color")
        if frame == depth.frame_id and not (color and frame_id_of(color) == frame):
            return self._camera("depth"), np.eye(4)
        frame = frame or frame_id_of(self._info("color"))
        pose = np.eye(4) if frame == depth.frame_id else self._frames.lookup(frame, depth.frame_id)
        return self._camera("color"), pose

    def _on_bundle(self, bundle: Bundle) -> None:
        self._bundles[tuple(bundle)] = time.monotonic(), bundle

    def _on_info(self, stream: str, info: CameraInfo) -> None:
        self._infos[stream] = info

    def _camera(self, stream: str) -> Intrinsics:
        reader = depth_intrinsics_of if stream == "depth" else intrinsics_of
        return reader(self._info(stream), self._resolve(_TOPICS[stream]))

    def _info(self, stream: str) -> CameraInfo:
        if stream not in self._infos:
            topic = self._resolve(f"camera/{stream}/camera_info")
            raise NoAnswerError(f"no intrinsics on {topic}")
        return self._infos[stream]

    def _with_labels(self, capture: Capture, depth: Header, image: Image) -> Capture:
        labels = pixels_of(image, "label image")
        if labels.ndim != 2 or labels.dtype.kind not in "iu":
            raise InputError(f"label image: '{image.encoding}' is not mono8, mono16 or 32SC1")
        # Depth that is aligned to the colour camera shares its frame, and perhaps not its size.
        on_depth = frame_id_of(image) == depth.frame_id
        camera = self._camera("depth" if on_depth else "color")
        return register_labels(capture, labels, camera, self._from_depth(image, depth))

    def _color(self, image: Image, depth: Header) -> tuple[Array, Intrinsics, Array]:
        bgr = bgr_of(image, "colour image")
        camera = self._camera("color").scaled_to(bgr, "colour image")
        return bgr, camera, self._from_depth(image, depth)

    def _from_depth(self, other: Image, depth: Header) -> Array:
        if frame_id_of(other) == depth.frame_id:
            return np.eye(4)
        return self._frames.lookup(frame_id_of(other), depth.frame_id)
