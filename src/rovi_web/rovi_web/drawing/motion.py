"""Previews of an arm's motion, drawn from the planning service's own reply."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.readers.messages import intrinsics_of
from rovi_core.transforms import transform_points
from rovi_web.drawing.canvas import (
    BLACK,
    BLUE,
    WHITE,
    YELLOW,
    Color,
    PlaneDrawing,
    box_corners,
    draw_badge,
    draw_line,
    matrix_of,
    with_legend,
    xyz_rows,
)
from rovi_web.drawing.images import LONGEST_SIDE_PX, bgr_of

_EDGES = [(a, b) for a, b in itertools.combinations(range(8), 2) if a ^ b in (1, 2, 4)]
_FINGER_M = 0.05  # Only a symbol for the hand: the frozen frame shows its true shape.
_SPOT_PX = 17


def pick_preview(
    image: Any,
    info: Any,
    T_optical_base: Array,
    plan: Any,
    spots: Mapping[str, Sequence[int]] | None = None,
) -> Array:
    """The camera's picture with the hand's path, the object's box, the grasp and any spot."""
    picture, camera = _at_full_size(image, info)

    def draw(points: Array, color: Color, width: int) -> None:
        pixels = camera.project(transform_points(T_optical_base, points))
        draw_line(picture, pixels, BLACK, width + 2)
        draw_line(picture, pixels, color, width)

    draw(xyz_rows(plan.path), YELLOW, 3)
    if plan.grasp_width > 0:
        for edge in box_corners(plan.object_pose, plan.object_extents)[np.array(_EDGES)]:
            draw(edge, BLUE, 2)
        y, z = plan.grasp_width / 2, -_FINGER_M
        hand = np.array([[0, -y, 0], [0, -y, z], [0, y, z], [0, y, 0]])
        draw(transform_points(matrix_of(plan.grasp_pose), hand), WHITE, 3)
    _mark_spots(picture, spots or {})
    return with_legend(picture, {"path": YELLOW, "object": BLUE, "hand": WHITE})


def spot_boxes(image: Any, info: Any, spots: Mapping[str, Array]) -> dict[str, list[int]]:
    """Left, top, width and height of the mark of each spot that is ahead of the colour camera."""
    _, camera = _at_full_size(image, info)
    corners = {name: camera.project(point) - _SPOT_PX for name, point in spots.items()}
    return {
        name: [round(corner[0]), round(corner[1]), 2 * _SPOT_PX, 2 * _SPOT_PX]
        for name, corner in corners.items()
        if np.isfinite(corner).all()
    }


def spots_on_table(image: Any, info: Any, boxes: Mapping[str, Sequence[int]]) -> Array:
    """The camera's picture with its name's first letter in each of the `spot_boxes`."""
    picture, _ = _at_full_size(image, info)
    _mark_spots(picture, boxes)
    return picture


def _mark_spots(picture: Array, boxes: Mapping[str, Sequence[int]]) -> None:
    for name, (left, top, *_) in boxes.items():
        draw_badge(picture, name[0], (left + _SPOT_PX, top + _SPOT_PX), _SPOT_PX)


def tip_path(path: Sequence[Any], axes: tuple[int, int]) -> Array:
    """The path along two of the base frame's axes, with a cross at the base."""
    points, base = xyz_rows(path)[:, axes], np.zeros((1, 2))
    drawing = PlaneDrawing(np.vstack([points, base]))
    draw_line(drawing.picture, drawing.pixels(points), YELLOW, 2)
    for arm in np.array([[[-10, 0], [10, 0]], [[0, -10], [0, 10]]]):
        draw_line(drawing.picture, drawing.pixels(base) + arm, WHITE, 3)
    drawing.draw_scale_bar()
    return with_legend(drawing.picture, {"the tip's path": YELLOW, "the arm's base": WHITE})


def _at_full_size(image: Any, info: Any) -> tuple[Array, Intrinsics]:
    """Scaled to the size that is sent, so that lines are sharp and equally thick for any camera."""
    bgr = bgr_of(image)
    camera = intrinsics_of(info).for_image(bgr, "colour image")
    camera = camera.scaled(LONGEST_SIDE_PX / max(bgr.shape))
    return cv2.resize(bgr, (camera.width, camera.height)), camera
