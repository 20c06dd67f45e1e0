"""The rig's markers from above."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import transform_points
from rovi_web.drawing.canvas import PlaneDrawing, draw_text, matrix_of, xyz_rows


def markers_from_above(markers: Sequence[Any], extent: Sequence[Any]) -> Array:
    """Points as dots, and any other marker as a named ring. It takes in all of `extent`."""
    drawing = PlaneDrawing(np.vstack([np.empty((0, 2)), *map(_positions, extent)]))
    for marker in markers:
        color = tuple(255 * each for each in (marker.color.b, marker.color.g, marker.color.r))
        pixels = drawing.pixels(_positions(marker))
        for column, row in pixels[np.isfinite(pixels).all(axis=1)].round().astype(int).tolist():
            if marker.points:
                cv2.circle(drawing.picture, (column, row), 1, color, cv2.FILLED)
            else:
                cv2.circle(drawing.picture, (column, row), 7, color, 2, cv2.LINE_AA)
                draw_text(drawing.picture, marker.ns, (min(column, 520) - 30, row - 12))
    drawing.draw_scale_bar()
    return drawing.picture


def _positions(marker: Any) -> Array:
    if marker.action != marker.ADD:
        return np.empty((0, 2))
    points = xyz_rows(marker.points) if marker.points else np.zeros((1, 3))
    return transform_points(matrix_of(marker.pose), points)[:, :2]
