"""Where the node's names come from: a detector on a topic, or the optional model."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np
from rclpy.node import Node
from rovi_msgs import msg
from std_msgs.msg import Header

from rovi_core.errors import InputError, RoviError
from rovi_objects.naming.detector import DEFAULT_MODEL, Detector
from rovi_objects.naming.matching import with_names
from rovi_objects.naming.memory import RegionMemory, View
from rovi_objects.naming.regions import MAX_REGIONS, ImageRegion
from rovi_objects.ros.inputs import Inputs, Snapshot
from rovi_objects.segmentation.segment import Segmentation
from rovi_objects.settings import ObjectSettings
from rovi_ros.convert import seconds_of
from rovi_ros.qos import SENSOR_INPUT

_Found = tuple[str, float, list[float], int]
"""Name, score, the corners' columns and rows in turn, and label."""


class Names:
    def __init__(self, node: Node, inputs: Inputs, settings: ObjectSettings) -> None:
        self._logger, self._inputs = node.get_logger(), inputs
        self._slop_s = 2 / settings.detection_rate_hz
        self._memory, self._lock = RegionMemory(), threading.Lock()
        self._heard: tuple[Header, list[_Found]] | None = None
        model = DEFAULT_MODEL if settings.naming_model == "default" else settings.naming_model
        self._detector = Detector(model) if model else None
        self._worker = ThreadPoolExecutor(1)
        self._detecting: Future[None] | None = None
        node.create_subscription(
            msg.ImageRegions, "objects/regions", self._on_regions, SENSOR_INPUT
        )
        with suppress(ImportError):
            from vision_msgs.msg import Detection2DArray

            node.create_subscription(
                Detection2DArray, "objects/boxes", self._on_boxes, SENSOR_INPUT
            )

    def shutdown(self) -> None:
        self._worker.shutdown()

    def given_to(self, found: Segmentation, frame: Snapshot) -> Segmentation:
        """Call it for each frame. It never waits for the model."""
        with self._lock:
            self._memory.note(seconds_of(frame.header.stamp), frame.capture)
            heard, self._heard = self._heard, None
        if heard:
            self._take(*heard, frame.header)
        with self._lock:
            regions, view = self._memory.recall(frame.capture)
            idle = not self._detecting or self._detecting.done()
            if self._detector and idle and self._memory.is_outdated(frame.capture):
                self._detecting = self._worker.submit(self._detect, self._detector, frame)
        return with_names(found, frame.capture, regions, view)

    def _detect(self, detector: Detector, frame: Snapshot) -> None:
        if frame.color is None:
            self._warn("no names: the model needs the colour image, its camera_info and TF")
            return
        try:
            self._remember(frame.header, detector.detect(frame.color[0]), frame.color[1:])
        except Exception as error:
            self._warn(f"no names: the model failed: {error}")

    def _take(self, header: Header, found: list[_Found], depth: Header) -> None:
        try:
            camera, T_image_depth = self._inputs.view_of(header, depth)
            if len(found) > MAX_REGIONS or any(len(each[2]) % 2 for each in found):
                raise InputError(f"give at most {MAX_REGIONS}, with a row for each column")
            size = (camera.width, camera.height)
            regions = [
                ImageRegion(name, np.reshape(corners, (-1, 2)) / size, score, label)
                for name, score, corners, label in found
            ]
            self._remember(header, regions, (camera, T_image_depth))
        except RoviError as error:
            self._warn(f"the detector's regions are refused: {error}")

    def _remember(self, header: Header, regions: list[ImageRegion], view: View) -> None:
        with self._lock:
            if not self._memory.remember(seconds_of(header.stamp), regions, view, self._slop_s):
                self._warn("no names: the regions' stamp is that of no recent depth image")

    def _on_regions(self, message: msg.ImageRegions) -> None:
        found = [(r.name, r.score, list(r.corners), r.label) for r in message.regions]
        self._heard = message.header, found

    def _on_boxes(self, message: Any) -> None:
        self._heard = message.header, [_box_of(each) for each in message.detections]

    def _warn(self, text: str) -> None:
        self._logger.warning(text, throttle_duration_sec=10.0)


def _box_of(detection: Any) -> _Found:
    """Of a `vision_msgs/Detection2D`. A turned box gives the upright one around it."""
    box = detection.bbox
    cos, sin = np.abs([np.cos(box.center.theta), np.sin(box.center.theta)])
    half = np.array([(cos, sin), (sin, cos)]) @ (box.size_x, box.size_y) / 2
    centre = np.array([box.center.position.x, box.center.position.y])
    guesses = ((each.hypothesis.score, each.hypothesis.class_id) for each in detection.results)
    score, name = max(guesses, default=(1.0, ""))
    return name, score, [*(centre - half), *(centre + half)], 0
