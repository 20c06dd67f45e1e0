"""Pictures of a running floor node: its outlines on the depth image, and from above."""

from typing import Any

import cv2
import numpy as np
from rovi_msgs.msg import FloorObstacleArray
from sensor_msgs.msg import CameraInfo, Image

from rovi_bringup.probe import Probe
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.images import colorize_depth
from rovi_core.messages import intrinsics_of
from rovi_core.transforms import transform_points
from rovi_ros.convert import depth_of, seconds_of, xyz_of
from rovi_ros.frames import Frames, MissingTransformError

_COLORS = ((40, 110, 255), (90, 200, 40), (240, 150, 30), (200, 70, 230), (30, 200, 240))
_INK, _FAINT, _PAPER = (235, 235, 235), (80, 80, 80), (36, 36, 36)
_SCALE = 0.625
_GREY_STEP = 12
"""Bands of depth read like contour lines, and keep an animation small."""
_PLAN_PX_PER_M, _PLAN_MARGIN_PX = 110, 24


class FloorFilm:
    PICTURES_PER_S = 7.5

    def __init__(self, probe: Probe) -> None:
        self.pictures: list[Array] = []
        self.obstacles: list[Any] = []
        self.time_s = 0.0
        """Of the last picture."""
        self._images = probe.watch(Image, "/camera/depth/image", keep=30)
        self._infos = probe.watch(CameraInfo, "/camera/depth/camera_info", keep=1)
        self._results = probe.watch(FloorObstacleArray, "/floor/obstacles", keep=1)
        self._frames = Frames(probe.node)

    def roll(self) -> bool:
        """Add a picture of the newest result, if one is due and its image is at hand."""
        if not (self._results and self._infos):
            return False
        result = self._results[-1]
        stamp = result.header.stamp
        image = next((each for each in list(self._images) if each.header.stamp == stamp), None)
        if image is None or seconds_of(stamp) < self.time_s + 0.99 / self.PICTURES_PER_S:
            return False
        try:
            T_optical_base = self._frames.lookup(image.header.frame_id, result.header.frame_id)
        except MissingTransformError:
            return False
        self.obstacles, self.time_s = list(result.obstacles), seconds_of(stamp)
        camera = intrinsics_of(self._infos[-1]).scaled(_SCALE)
        view = _camera_view(depth_of(image), camera, T_optical_base, self.obstacles)
        self.pictures.append(np.hstack([view, _plan_view(camera.height, self.obstacles)]))
        return True


def _camera_view(
    depth_m: Array, camera: Intrinsics, T_optical_base: Array, obstacles: list[Any]
) -> Array:
    size = camera.width, camera.height
    grey = cv2.resize(colorize_depth(depth_m, 0.5, 3.5), size, interpolation=cv2.INTER_NEAREST)
    view = cv2.medianBlur(grey, 9) // _GREY_STEP * _GREY_STEP
    for obstacle in obstacles:
        pixels = camera.project(transform_points(T_optical_base, _outline(obstacle)))
        polygon, color = np.rint(pixels).astype(np.int32), _COLORS[obstacle.id % len(_COLORS)]
        cv2.polylines(view, [polygon], True, color, 2)
        left, top = np.clip(polygon.min(axis=0) - (6, 8), 0, np.subtract(size, 1))
        contrasting = _INK if grey[top].mean() < 140 else _PAPER
        _write(view, f"{obstacle.range:.2f} m", (left, top), contrasting)
    _write(view, "depth, and /floor/obstacles", (10, 20), _INK)
    return np.asarray(view)


def _plan_view(size_px: int, obstacles: list[Any]) -> Array:
    view = np.full((size_px, size_px, 3), _PAPER, np.uint8)
    robot = size_px // 2, size_px - _PLAN_MARGIN_PX
    for metres in (1, 2):
        cv2.circle(view, robot, metres * _PLAN_PX_PER_M, _FAINT)
        _write(view, f"{metres} m", (robot[0] + 4, robot[1] - metres * _PLAN_PX_PER_M + 14), _FAINT)
    cv2.fillPoly(view, [np.add(robot, [(0, -12), (8, 8), (-8, 8)]).astype(np.int32)], _INK)
    for obstacle in obstacles:
        polygon = np.rint(robot - _outline(obstacle)[:, 1::-1] * _PLAN_PX_PER_M).astype(np.int32)
        cv2.polylines(view, [polygon], True, _COLORS[obstacle.id % len(_COLORS)], 3)
    _write(view, "from above", (10, 20), _INK)
    return view


def _outline(obstacle: Any) -> Array:
    return np.array([xyz_of(point) for point in obstacle.outline.points])


def _write(picture: Array, text: str, corner: Any, color: tuple[int, int, int]) -> None:
    origin = int(corner[0]), int(corner[1])
    cv2.putText(picture, text, origin, cv2.FONT_HERSHEY_SIMPLEX, 0.42, color, 1, cv2.LINE_AA)
