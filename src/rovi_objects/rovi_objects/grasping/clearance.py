"""Whether the hand can get to a grasp. All in the table frame."""

from dataclasses import dataclass, replace

import numpy as np

from rovi_core.arrays import Array
from rovi_objects.geometry.points import voxels
from rovi_objects.grasping.gripper import Grasp, Gripper
from rovi_objects.shapes.table_frame import TableFrame

STANDOFF_M = 0.08
"""The straight way in that must be clear, before the grasp."""
FINGER_GAP_M = 0.005
"""Between object and finger, at the narrowest opening."""

_TABLE_GAP_M = 0.001
"""The table is fitted to many points, so it is known better than any object."""
_NEIGHBOUR_GAP_M = 0.002
"""About one deviation of the depth. More would shut the fingers out of a heap."""
_OBJECT_GAP_M = np.array([0.002, -0.001, 0.002])
"""Along the grasp's axes. Between the fingers, a tight fit must survive the noise."""
_STRAY_POINTS = 2
"""So many may be noise. Any real obstacle has more."""
_SEEN_POINTS = 3 * _STRAY_POINTS
"""Well over what may be noise."""
_HIDDEN_DEPTH_M = 0.006
"""A finger this far behind a seen surface is beside it, not hidden by it."""
_GLASS_HIGHER_M = 0.05
"""Further above the object, no depth means only that the room behind is out of range."""
_FINGER_GRID = np.array(list(np.ndindex(3, 1, 5))) / (1, 1, 2) - (1, 0, 1)
_PALM_GRID = np.array(list(np.ndindex(3, 7, 5))) / (1, 3, 2) - 1
"""Where a finger and the palm are tested for hidden space: 1 to 4 cm apart, for speed."""


@dataclass(frozen=True, eq=False)
class ClearGrasp:
    grasp: Grasp
    blind_share: float
    """Of the finger that is most in the object's own shadow."""
    through_hole: bool
    """Whether the hand passes beside the object through space with no depth."""


class Clearance:
    def __init__(self, frame: TableFrame, gripper: Gripper) -> None:
        self._frame, self._gripper = frame, gripper
        self._object_points = frame.surface.points
        self._seen = frame.points[:: len(frame.points) // 10_000 + 1]
        self._neighbours = frame.neighbours
        if len(frame.neighbours) > 3000:
            self._neighbours = voxels(frame.neighbours, 0.003)[0]
        self._hidden_depth = _HIDDEN_DEPTH_M + 3 * frame.surface.noise

    def check(self, grasp: Grasp) -> ClearGrasp | None:
        """The grasp with the wider of two openings that is clear, if either is."""
        widest = self._gripper.max_width
        narrowest = min(widest, grasp.width + 2 * FINGER_GAP_M)
        if (blind_share := self._blind_share(grasp, narrowest, narrowest)) is None:
            return None
        if not self._closes_on_seen_surface(grasp, narrowest):
            return None
        through_hole = self._through_hole(grasp, narrowest)
        wide = self._blind_share(grasp, narrowest, widest) is not None
        wide = wide and self._has_room_to_spare(grasp, widest)
        wide = wide and (through_hole or not self._through_hole(grasp, widest))
        opened = replace(grasp, opening=widest if wide else narrowest)
        return ClearGrasp(opened, blind_share, through_hole)

    def _has_room_to_spare(self, grasp: Grasp, opening: float) -> bool:
        """Opening wider than needed must not bring a finger close to another limb of the object."""
        centres, halves = self._gripper.boxes(opening)
        centres[:2, 1] += (-FINGER_GAP_M / 2, FINGER_GAP_M / 2)
        halves[:2, :2] += (FINGER_GAP_M, FINGER_GAP_M / 2)
        return (
            _count_inside(self._object_points, grasp.pose, centres[:2], halves[:2]) <= _STRAY_POINTS
        )

    def _closes_on_seen_surface(self, grasp: Grasp, opening: float) -> bool:
        """A fitted solid or rim goes on where the camera saw nothing, and may be wrong there."""
        centres, halves = self._gripper.boxes(opening)
        gap = centres[:1] * (1, 0, 1), np.array([[halves[0, 0], opening / 2, halves[0, 2]]])
        needed = min(_SEEN_POINTS, len(self._seen) // 50)
        return _count_inside(self._seen, grasp.pose, *gap) >= needed

    def _through_hole(self, grasp: Grasp, opening: float) -> bool:
        if (visibility := self._frame.visibility) is None or not self._frame.holes_are_known:
            return False
        samples = _samples(*self._swept_boxes(opening, opening), grasp.pose)
        beside = samples[:, 2] < self._object_points[:, 2].max() + _GLASS_HIGHER_M
        return np.count_nonzero(visibility.in_hole(samples[beside])) > 1

    def _swept_boxes(self, narrowest: float, widest: float) -> tuple[Array, Array]:
        """The fingers anywhere between two openings, and the palm with its way in."""
        centres, halves = self._gripper.boxes((narrowest + widest) / 2)
        halves[:2, 1] += (widest - narrowest) / 4
        centres[2, 2] -= STANDOFF_M / 2
        halves[2, 2] += STANDOFF_M / 2
        return centres, halves

    def _blind_share(self, grasp: Grasp, narrowest: float, widest: float) -> float | None:
        """None if the hand meets anything, with the fingers anywhere between the two openings."""
        centres, halves = self._swept_boxes(narrowest, widest)
        pose = grasp.pose
        axes, origin = pose[:3, :3], pose[:3, 3]
        lowest = origin[2] + centres @ axes[2] - halves @ np.abs(axes[2])
        if self._frame.on_table and lowest.min() < _TABLE_GAP_M:
            return None
        if (
            _count_inside(self._object_points, pose, centres, halves + _OBJECT_GAP_M)
            > _STRAY_POINTS
        ):
            return None
        # A neighbour must not be between the fingers either.
        reach = halves + _NEIGHBOUR_GAP_M
        reach[0, 1] += centres[1, 1]
        with_gap = np.array([centres[0] * (1, 0, 1), centres[2]]), reach[::2]
        if _count_inside(self._neighbours, pose, *with_gap) > _STRAY_POINTS:
            return None
        if (visibility := self._frame.visibility) is None:
            return 0.0
        samples = _samples(centres, halves, pose)
        if (visibility.behind_neighbours(samples) > self._hidden_depth).sum() > 1:
            return None
        # A finger may slip along the object's hidden side. The palm and its way in may not.
        hidden = visibility.behind_body(samples) > self._hidden_depth
        fingers, palm = np.split(hidden, [2 * len(_FINGER_GRID)])
        return None if palm.sum() > 1 else float(fingers.reshape(2, -1).mean(axis=1).max())


def _samples(centres: Array, halves: Array, pose: Array) -> Array:
    grids = zip((_FINGER_GRID, _FINGER_GRID, _PALM_GRID), centres, halves, strict=True)
    local = np.vstack([centre + grid * half for grid, centre, half in grids])
    return np.asarray(local @ pose[:3, :3].T + pose[:3, 3])


def _count_inside(points: Array, pose: Array, centres: Array, halves: Array) -> int:
    """In boxes of the grasp frame, which are all centred on its x = 0."""
    x, y, z = pose[:3, :3].T @ points.T - (pose[:3, 3] @ pose[:3, :3])[:, None]
    return sum(
        np.count_nonzero(
            (abs(x) < half[0]) & (abs(y - at[1]) < half[1]) & (abs(z - at[2]) < half[2])
        )
        for at, half in zip(centres, halves, strict=True)
    )
