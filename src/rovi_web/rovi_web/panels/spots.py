"""Bare spots round an object, so that a place on the table is one more choice among buttons.

They are only suggestions. The page offers those that the pick's node can plan for.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.depth.frames import DepthFrame
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import normalized, transform_points
from rovi_web.drawing.canvas import box_corners, xyz_rows

DIRECTIONS = {
    "A: left": (-1, 0),
    "B: right": (1, 0),
    "C: nearer": (0, -1),
    "D: further": (0, 1),
    "E: near left": (-1, -1),
    "F: near right": (1, -1),
    "G: far left": (-1, 1),
    "H: far right": (1, 1),
}
"""Rightwards and away, as the picture shows them. The letter marks the spot there."""
# Clear of the object's own place, and within a table's width.
_DISTANCES_M = np.arange(0.15, 0.46, 0.03)
_MARGIN_M = 0.02  # around the object, for the arm's error
_LEVEL_M = 0.015  # Over one frame's noise.
_LEAST_BARE_SHARE = 0.98  # the rest may be single noisy pixels
_GRID = np.mgrid[-1:1:21j, -1:1:21j].reshape(2, -1).T
_UNIT_DISC = _GRID[np.linalg.norm(_GRID, axis=1) <= 1]


def bare_spots(
    analysis: Any, frames: Sequence[DepthFrame], T_optical_analysis: Array
) -> dict[str, Array]:
    """In each direction that has one, the nearest spot with room for the analyzed object.

    `frames` are of one camera, oldest first, and the spots are in its optical frame.
    """
    if not analysis.table.found:
        raise NoAnswerError("the camera does not see the table")
    up = T_optical_analysis[:3, :3] @ xyz_rows([analysis.table.normal])[0]
    on_table = transform_points(T_optical_analysis, xyz_rows([analysis.table.centroid]))[0]
    right = normalized(np.array([1.0, 0, 0]) - up[0] * up)
    axes = np.array([right, np.cross(up, right)])
    corners = transform_points(T_optical_analysis, box_corners(analysis.pose, analysis.extents))
    outline = (corners - on_table) @ axes.T
    centre = outline.mean(axis=0)
    disc = _UNIT_DISC * (np.linalg.norm(outline - centre, axis=1).max() + _MARGIN_M)

    spots = {}
    for name, direction in DIRECTIONS.items():
        for place in centre + np.outer(_DISTANCES_M, normalized(direction)):
            heights = (_seen_towards(on_table + (place + disc) @ axes, frames) - on_table) @ up
            if np.mean(np.abs(heights) < _LEVEL_M) >= _LEAST_BARE_SHARE:
                spots[name] = on_table + place @ axes
                break
    if not spots:
        raise NoAnswerError("the camera sees no bare spot near the object")
    return spots


def _seen_towards(points: Array, frames: Sequence[DepthFrame]) -> Array:
    """The surface last seen on the ray through each point, or NaN. One frame has many holes."""
    depth_m = np.full(len(points), np.nan)
    for frame in reversed(frames):
        assert frame.intrinsics
        pixels = frame.intrinsics.project(points).round()
        inside = ((pixels >= 0) & (pixels < frame.depth_m.shape[::-1])).all(axis=1)
        wanted = inside & np.isnan(depth_m)
        columns, rows = pixels[wanted].astype(int).T
        depth_m[wanted] = frame.depth_m[rows, columns]
    return points * (depth_m / points[:, 2])[:, None]
