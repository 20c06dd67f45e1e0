"""Narrow places on any object: a waist, a rim, a handle, a neck. All in the table frame.

Seen along the approach, the object is a height map, solid under every point. Wherever a level
cuts a strip of it that is narrower than the hand, with room on both sides, the tips can go down
to that level.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import normalized
from rovi_objects.geometry.points import voxels
from rovi_objects.grasping.candidates import PALM_GAP_M, GraspCandidate
from rovi_objects.grasping.clearance import FINGER_GAP_M
from rovi_objects.grasping.gripper import Grasp, Gripper
from rovi_objects.shapes.fitting import UP
from rovi_objects.shapes.table_frame import TableFrame

_CELL_M = 0.0025
"""Under half of a finger's thickness, and about a camera's pitch at 1 m."""
_MAX_CELLS = 120
"""Along a side. It bounds the time for a large object."""
_LEVEL_STEP_M = 0.006
"""About half of the tips' reach, so that no ledge that they could hold is skipped."""
_MAX_LEVELS = 45
"""It bounds the time for a tall object."""
_CLOSING_ANGLES = 12
"""One of them is within 7.5° of square to any part, well inside the friction cone."""
_CANDIDATES_PER_DIRECTION = 6
"""It bounds the time of the clearance checks."""
_MAX_SLOPE = 0.55
"""The tangent of the friction cone of rubber on packaging, with a margin."""
_SLOPE_BASE_M = 0.008
"""Half of a finger's width, to each side."""
_MAX_FLARE = 0.45
"""A part that widens faster towards the tips squeezes out of the fingers."""
_MIN_SIGHT = np.sin(np.radians(15))
"""From lower than this, nothing shows how far a part goes on behind."""
_SIDE_COST = 1.5
"""From the side, the hidden half of a part is a guess."""
_EMPTY = np.float32(-10)


@dataclass(frozen=True, eq=False)
class _Strips:
    """Runs of cells above a level, along the closing direction, in ascending order."""

    level: Array
    row: Array
    start: Array
    stop: Array
    shape: tuple[int, ...]

    @classmethod
    def of(cls, heights: Array, levels: Array) -> "_Strips":
        above = heights > levels[:, None, None]
        level, row, column = np.unravel_index(
            np.flatnonzero(np.diff(above.ravel())) + 1, above.shape
        )
        return cls(level[::2], row[::2], column[::2], column[1::2], above.shape)

    def beside(self, levels: int, rows: int) -> tuple[Array, Array]:
        """For each strip, the one that overlaps it so many levels and rows on, and if one does."""
        level, row = self.level + levels, self.row + rows
        _, height, width = self.shape
        keys = (self.level * height + self.row) * width + self.start
        other = np.searchsorted(keys, (level * height + row) * width + self.stop) - 1
        same_line = (self.level[other] == level) & (self.row[other] == row)
        return other, same_line & (self.stop[other] > self.start)


def candidates_on_parts(points: Array, frame: TableFrame, gripper: Gripper) -> list[GraspCandidate]:
    """From above at every angle, and less gladly from the camera's side."""
    cell = max(_CELL_M, frame.spacing, np.ptp(points, axis=0).max() / _MAX_CELLS)
    points = voxels(points, 1.2 * cell)[0]
    centre = _centre_of_mass(points, cell)
    frames = [
        (-UP, np.array([np.cos(turn), np.sin(turn), 0]), 0.0)
        for turn in np.linspace(0, np.pi, _CLOSING_ANGLES, endpoint=False)
    ]
    if (ahead := normalized(frame.towards_camera * (1, 1, 0))).any():
        slants = (normalized(ahead + UP), ahead)
        frames += [(-slant, np.cross(UP, ahead), _SIDE_COST) for slant in slants]
    return [
        GraspCandidate(grasp, base + cost)
        for approach, closing, base in frames
        for grasp, cost in _search(points, centre, cell, approach, closing, frame, gripper)
    ]


def _search(
    points: Array,
    centre: Array,
    cell: float,
    approach: Array,
    closing: Array,
    frame: TableFrame,
    gripper: Gripper,
) -> list[tuple[Grasp, float]]:
    axes = np.column_stack([np.cross(closing, -approach), closing, -approach])
    local = points @ axes
    heights, corner = _height_map(local, cell)

    def window(across: float, along: float) -> Array:
        return np.ones([2 * round(length / cell / 2) + 1 for length in (across, along)], np.uint8)

    under_palm = cv2.dilate(heights, window(gripper.palm_thickness, 2 * gripper.boxes(0)[1][2, 1]))
    heights = cv2.dilate(heights, window(gripper.finger_width, 0))
    gap = window(0, gripper.finger_thickness + 2 * FINGER_GAP_M)
    heights[:, 1:-1] = cv2.morphologyEx(heights, cv2.MORPH_CLOSE, gap)[:, 1:-1]
    levels = _tip_levels(local[:, 2], frame.on_table and approach[2] < -0.99, gripper)
    strips = _Strips.of(heights, levels)
    if not len(strips.row):
        return []

    middle, tips = (strips.start + strips.stop) / 2, levels[strips.level]
    point = np.column_stack([strips.row + 0.5, middle]) * cell + corner
    point = np.column_stack([point, tips + gripper.tip_reach])
    width = np.maximum((strips.stop - strips.start - 0.5) * cell, gripper.min_width)
    hidden = _hidden_width(
        width, point, None if frame.visibility is None else frame.visibility.eye @ axes
    )
    point[:, 1] += np.nan_to_num(hidden) / 2
    width, point = width + np.abs(hidden), point @ axes.T

    slope, flare, grip = _contact(strips, cell, levels)
    usable = (width <= gripper.max_width - FINGER_GAP_M) & (slope < _MAX_SLOPE)
    usable &= under_palm[strips.row, middle.astype(int)] < tips + gripper.finger_length - PALM_GAP_M
    # Tips on a dome's shoulder slide off. At the table, there is nothing wider below them.
    firm = (grip > 0.5) & (flare < _MAX_FLARE)
    if frame.on_table:
        at_table = point[:, 2] < gripper.table_clearance + 1e-6
        firm = (firm | at_table) & (point[:, 2] > gripper.table_clearance - 1e-6)
        grip = np.where(at_table, np.maximum(grip, 0.7), grip)
    usable &= firm
    lever = np.hypot(*(point - centre)[:, :2].T)
    cost = (
        14 * lever
        + 1.5 * slope
        + 2 * np.minimum(flare, _MAX_FLARE)
        + 1
        - grip
        + (width + np.abs(hidden)) / gripper.max_width
    )
    best = np.flatnonzero(usable)
    best = best[np.argsort(cost[best], kind="stable")]
    best = best[np.sort(np.unique(strips.row[best] // 4 * 99 + middle[best] // 8, True)[1])]
    return [
        (Grasp(point[k], approach, closing, float(width[k]), gripper.max_width), float(cost[k]))
        for k in best[:_CANDIDATES_PER_DIRECTION]
    ]


def _height_map(local: Array, cell: float) -> tuple[Array, Array]:
    """With an empty border wider than any gap that is closed; and its corner's coordinates."""
    border = 8
    corner = local[:, :2].min(axis=0) - border * cell
    row, column = ((local[:, :2] - corner) / cell).astype(int).T
    heights = np.full((row.max() + border, column.max() + border), _EMPTY)
    np.maximum.at(heights.reshape(-1), row * heights.shape[1] + column, local[:, 2].astype("f4"))
    return heights, corner


def _tip_levels(heights: Array, down_to_table: bool, gripper: Gripper) -> Array:
    """Ascending. The table's own comes first, so that the hand can take what is flat."""
    top = heights.max()
    lowest = gripper.table_clearance - gripper.tip_reach if down_to_table else heights.min() - 0.004
    step = max(_LEVEL_STEP_M, (top - lowest) / _MAX_LEVELS)
    return np.arange(lowest, top, step)


def _hidden_width(width: Array, point: Array, eye: Array | None) -> Array:
    """How far a round part goes on behind what was seen, along +y or -y; NaN if unknown."""
    if eye is None:
        return np.zeros_like(width)
    _, along, above = normalized(eye - point).T
    sight = np.where(np.abs(along) < 0.2, 1.0, above / np.maximum(np.hypot(along, above), 1e-9))
    sight = np.where(sight > _MIN_SIGHT, sight, np.nan)
    return np.asarray(-np.sign(along) * width * (1 - sight) / (1 + sight))


def _contact(strips: _Strips, cell: float, levels: Array) -> tuple[Array, Array, Array]:
    """The sides' slope along the fingers' width, their flare at the tips, and the grip, 0 to 1."""
    rows = max(2, round(_SLOPE_BASE_M / cell))
    (before, has_before), (after, has_after) = strips.beside(0, -rows), strips.beside(0, rows)
    left, right = (np.abs(edge[after] - edge[before]) for edge in (strips.start, strips.stop))
    slope = np.where(has_before & has_after, (left + right) / (4 * rows), np.inf)
    step = levels[1] - levels[0] if len(levels) > 1 else _LEVEL_STEP_M
    (upper, has_upper), (lower, has_lower) = strips.beside(1, 0), strips.beside(-1, 0)
    lower = np.where(has_lower, lower, np.arange(len(lower)))
    left, right = (np.abs(edge[upper] - edge[lower]) for edge in (strips.start, strips.stop))
    # A hidden side shows no flare, so the worse side counts for more.
    spread = (np.maximum(left, right) * 2 + np.minimum(left, right)) / 3
    flare = np.where(has_upper, spread * cell / (2 * step), 1.0)
    overlap = step * sum(strips.beside(count, 0)[1].astype(float) for count in (1, 2, 3))
    return slope, flare, np.minimum(overlap / (3 * _LEVEL_STEP_M), 1)


def _centre_of_mass(points: Array, cell: float) -> Array:
    """Of the columns under the points, as seen from above."""
    heights, corner = _height_map(points - (0, 0, min(0.0, points[:, 2].min())), 2 * cell)
    mass = heights.clip(0) + 1e-12
    middle = (np.indices(mass.shape) * mass).sum(axis=(1, 2)) / mass.sum()
    return np.append(corner + (middle + 0.5) * 2 * cell, points[:, 2].mean())
