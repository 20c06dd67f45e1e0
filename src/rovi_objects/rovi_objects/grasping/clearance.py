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
_NEIGHBOUR_GAP_M = 0.002
_OWN_GAP_M = np.array([0.002, -0.001, 0.002])
"""Along the grasp's axes. Between the fingers, a tight fit must survive the noise."""
_STRAY_POINTS = 2
_HIDDEN_DEPTH_M = 0.006
_FINGER_GRID = np.array(list(np.ndindex(3, 1, 5))) / (1, 1, 2) - (1, 0, 1)
_PALM_GRID = np.array(list(np.ndindex(3, 7, 5))) / (1, 3, 2) - 1


@dataclass(frozen=True, eq=False)
class ClearGrasp:
    grasp: Grasp
    blind_share: float
    """Of the finger that is most in the object's own shadow."""


class Clearance:
    def __init__(self, frame: TableFrame, gripper: Gripper) -> None:
        self._frame, self._gripper = frame, gripper
        self._own = frame.surface.points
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
        wide_is_clear = self._blind_share(grasp, narrowest, widest) is not None
        return ClearGrasp(
            replace(grasp, opening=widest if wide_is_clear else narrowest), blind_share
        )

    def _blind_share(self, grasp: Grasp, narrowest: float, widest: float) -> float | None:
        """None if the hand meets anything, with the fingers anywhere between the two openings."""
        centres, halves = self._gripper.boxes((narrowest + widest) / 2)
        halves[:2, 1] += (widest - narrowest) / 4
        centres[2, 2] -= STANDOFF_M / 2
        halves[2, 2] += STANDOFF_M / 2
        pose = grasp.pose
        axes, origin = pose[:3, :3], pose[:3, 3]
        lowest = origin[2] + centres @ axes[2] - halves @ np.abs(axes[2])
        if self._frame.on_table and lowest.min() < _TABLE_GAP_M:
            return None
        for points, gap in ((self._own, _OWN_GAP_M), (self._neighbours, _NEIGHBOUR_GAP_M)):
            if _count_inside((points - origin) @ axes, centres, halves + gap) > _STRAY_POINTS:
                return None
        if (visibility := self._frame.visibility) is None:
            return 0.0
        grids = zip((_FINGER_GRID, _FINGER_GRID, _PALM_GRID), centres, halves, strict=True)
        samples = (
            np.vstack([centre + grid * half for grid, centre, half in grids]) @ axes.T + origin
        )
        if (visibility.behind_neighbours(samples) > self._hidden_depth).sum() > 1:
            return None
        # A finger may slip along the object's hidden side. The palm and its way in may not.
        hidden = visibility.behind_body(samples) > self._hidden_depth
        fingers, palm = np.split(hidden, [2 * len(_FINGER_GRID)])
        return None if palm.sum() > 1 else float(fingers.reshape(2, -1).mean(axis=1).max())


def _count_inside(points: Array, centres: Array, halves: Array) -> int:
    near = points[np.abs(points[:, 0]) < halves[:, 0].max()]
    return int((np.abs(near[:, None] - centres) < halves).all(axis=2).sum())
