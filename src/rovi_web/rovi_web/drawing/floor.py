"""The floor job's output: over the depth image, and from above."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.depth import to_metres
from rovi_core.readers.messages import raw_depth_of
from rovi_web.drawing.canvas import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    WHITE,
    PlaneDrawing,
    draw_line,
    draw_text,
    matrix_of,
    with_legend,
    xyz_rows,
)
from rovi_web.drawing.images import LONGEST_SIDE_PX, pixels_of

_COLORS = {"unknown": GREY, "free": GREEN, "obstacle": ORANGE, "drop": BLUE}
"""In the order of their values in floor/cells."""
_OPACITIES = (0.0, 0.35, 0.7, 0.7)
_OCCUPIED = (150, 150, 150)  # The grid does not tell an obstacle from a drop; the footprints do.
_DARKEST_M = 6.0
_MAP_CORNERS_M = np.array([[-1.8, 0.0], [1.8, 3.6]])
_RIGHT_AND_AHEAD = np.array([[0.0, 1.0], [-1.0, 0.0], [0.0, 0.0]])
"""From x, y and z in the base frame to a drawing in which the robot faces up."""


def depth_with_cells(depth: Any, cells: Any = None) -> Array:
    """Near is bright, and no depth is black."""
    raw = raw_depth_of(depth, "depth image")
    height, width = raw.shape
    stride = max(1, max(height, width) // LONGEST_SIDE_PX)
    metres = to_metres(raw[::stride, ::stride])
    grey = np.nan_to_num(np.clip(230 - 180 * metres / _DARKEST_M, 50, 230)).astype(np.uint8)
    picture: Array = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR)
    if cells is None:
        return picture
    kinds = pixels_of(cells)[..., 0]
    cell_px = max(1, round(width / kinds.shape[1]))
    # Pixels beyond the last whole cell, and values with no meaning, are unknown.
    kinds = np.pad(np.where(kinds < len(_COLORS), kinds, 0), (0, 1)).astype(np.uint8)
    rows = np.minimum(np.arange(0, height, stride) // cell_px, kinds.shape[0] - 1)
    columns = np.minimum(np.arange(0, width, stride) // cell_px, kinds.shape[1] - 1)
    opacity = np.array(_OPACITIES)[:, None, None]
    tints = np.array(list(_COLORS.values()))[:, None]
    palette = (np.arange(256)[:, None] * (1 - opacity) + tints * opacity).astype(np.uint8)
    return with_legend(palette[kinds[rows][:, columns], grey], _COLORS)


def floor_from_above(grid: Any, footprints: Sequence[Any]) -> Array:
    drawing = PlaneDrawing(_MAP_CORNERS_M)
    picture = drawing.picture = _occupancy(grid, drawing)
    robot = drawing.pixels(np.zeros((1, 2)))[0]
    for range_m in (1, 2, 3):
        angles = np.linspace(0, np.pi, 60)
        ring = drawing.pixels(range_m * np.column_stack([np.cos(angles), np.sin(angles)]))
        draw_line(picture, ring, BLACK, 1)
        draw_text(picture, f"{range_m} m", (int(robot[0]) + 4, int(ring[30, 1]) - 4))
    for footprint in footprints:
        color = {footprint.OBSTACLE: ORANGE, footprint.DROP: BLUE}.get(footprint.kind, WHITE)
        corners = drawing.pixels(xyz_rows(footprint.polygon.points) @ _RIGHT_AND_AHEAD)
        draw_line(picture, corners, color, 3, closed=True)
    draw_line(picture, robot + np.array([[-12, 14], [0, -14], [12, 14]]), WHITE, 3, closed=True)
    return with_legend(picture, _COLORS)


def _occupancy(grid: Any, drawing: PlaneDrawing) -> Array:
    size = (drawing.SIDE_PX, drawing.SIDE_PX)
    if not len(grid.data):
        return np.full((*size, 3), GREY, np.uint8)
    values = np.asarray(grid.data, np.int8).reshape(grid.info.height, grid.info.width)
    colors = np.array([GREY, GREEN, _OCCUPIED], np.uint8)[np.sign(values) + 1]
    # The centres of three cells fix the map from cells to pixels.
    cells = np.array([[0, 0], [1, 0], [0, 1]], np.float32)
    T_base_grid = matrix_of(grid.info.origin)
    centres = (cells + 0.5) * grid.info.resolution @ T_base_grid[:3, :2].T + T_base_grid[:3, 3]
    pixels = drawing.pixels(centres @ _RIGHT_AND_AHEAD).astype(np.float32)
    to_pixels = cv2.getAffineTransform(cells, pixels)
    return np.asarray(
        cv2.warpAffine(colors, to_pixels, size, flags=cv2.INTER_NEAREST, borderValue=GREY)
    )
