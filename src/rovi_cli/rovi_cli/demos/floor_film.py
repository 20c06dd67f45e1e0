"""Pictures of a running floor node: its cells over the depth, and its footprints from above."""

from collections.abc import Iterable
from typing import Any

import cv2
import numpy as np
from geometry_msgs.msg import TransformStamped
from rovi_msgs.msg import FloorFootprint, FloorFootprintArray
from sensor_msgs.msg import CameraInfo, Image

from rovi_bringup.probe import Probe
from rovi_core.arrays import Array
from rovi_core.readers.messages import intrinsics_of
from rovi_floor.drawing import FloorView, draw_overlay, draw_plan
from rovi_ros.convert import depth_of, matrix_of, seconds_of, xyz_of

_CELL_PX = 5
_DEPTH_STEP_M = 0.2
"""Bands of depth read like contour lines, and keep an animation small."""


class FloorFilm:
    PICTURES_PER_S = 7.5

    def __init__(self, probe: Probe) -> None:
        self.pictures: list[Array] = []
        self.obstacles: list[Any] = []
        self.time_s = 0.0
        """Of the last picture."""
        self._images = probe.watch(Image, "/camera/depth/image", keep=30)
        self._cells = probe.watch(Image, "/floor/cells", keep=30)
        self._infos = probe.watch(CameraInfo, "/floor/camera_info", keep=1)
        self._results = probe.watch(FloorFootprintArray, "/floor/footprints", keep=1)

    def roll(self) -> bool:
        """Add a picture of the newest result, if one is due and its images are at hand."""
        if not (self._results and self._infos):
            return False
        result = self._results[-1]
        stamp = result.header.stamp
        image, cells = _stamped(self._images, stamp), _stamped(self._cells, stamp)
        if not (image and cells) or seconds_of(stamp) < self.time_s + 0.99 / self.PICTURES_PER_S:
            return False
        self.obstacles = [
            each for each in result.footprints if each.kind == FloorFootprint.OBSTACLE
        ]
        self.time_s = seconds_of(stamp)
        camera = intrinsics_of(self._infos[-1]).scaled(_CELL_PX)
        footprints = [
            (each.kind, np.array([xyz_of(point) for point in each.polygon.points]), each.range)
            for each in result.footprints
        ]
        kinds = np.reshape(cells.data, (cells.height, cells.width))
        view = FloorView(
            kinds,
            camera,
            _CELL_PX,
            matrix_of(TransformStamped(transform=result.camera_pose)),
            footprints,
        )
        size = camera.width, camera.height
        depth_m = cv2.resize(depth_of(image), size, interpolation=cv2.INTER_NEAREST)
        banded_m = np.round(cv2.medianBlur(depth_m, 5) / _DEPTH_STEP_M) * _DEPTH_STEP_M
        panels = draw_overlay(banded_m, view, "/floor/cells"), draw_plan(view, camera.height)
        self.pictures.append(np.hstack(panels))
        return True


def _stamped(messages: Iterable[Any], stamp: Any) -> Any:
    return next((each for each in list(messages) if each.header.stamp == stamp), None)
