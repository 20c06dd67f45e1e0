"""What stands on the table, and which of it is the object that was confirmed. In the base frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.depth import temporal_median
from rovi_core.errors import NoAnswerError
from rovi_objects import clusters
from rovi_pick.perception.masking import is_within

FRAMES_TO_MERGE = 8  # their median has under half of one frame's noise, and takes 0.8 s
RAISED_M = 0.01  # over the table: four deviations of the merged depth at 1.3 m
_TALLEST_M = 0.3  # anything taller is an obstacle: no hand could lift it from above
_FLOATING_M = 0.06  # a camera that looks down misses the lower half of a ball
_BORDER_M = 0.025  # round the basket, so that its walls are not taken for objects
_LINK_M = 0.02  # four pixels of the fixed camera
_FEWEST_POINTS = 25  # a cube of 2 cm, from the fixed camera
# A change is a patch, well above the noise, and low enough to be an object and not the arm.
_CHANGE_M, _CHANGED_PIXELS, _CHANGES_BELOW_M = 0.018, 12, 0.16
# Two views of an object at rest agree within the first; a failed grasp may push it the second.
_SAME_PLACE_M, _NUDGED_M = 0.025, 0.06
_SAME_SIZE_M = 0.03  # the fixed camera misses up to 2 cm of a round object's far side
_TOUCHING_M = 0.012  # from the object's old outline; further points are the neighbour's


@dataclass(frozen=True, eq=False)
class Tabletop:
    """One still camera's view of all that is at rest."""

    grid: Array
    """A point for each pixel; NaN where there is no depth, or where something masked was."""
    eye: Array
    table_height: float

    @classmethod
    def merged(cls, captures: Sequence[CameraCapture], table_height: float) -> "Tabletop":
        depths = [_unmasked(each, table_height) for each in captures]
        last = replace(captures[-1], depth_m=temporal_median(depths, min_share=0.35))
        return cls(last.points().astype(float), last.eye, table_height)

    @property
    def points(self) -> Array:
        return np.asarray(self.grid[np.isfinite(self.grid[..., 2])])

    @property
    def raised(self) -> Array:
        """The points above the table, without lone pixels."""
        raised = (self.grid[..., 2] > self.table_height + RAISED_M).astype(np.uint8)
        neighbours = cv2.boxFilter(raised, -1, (3, 3), normalize=False)
        return np.asarray(self.grid[(raised > 0) & (neighbours > 3)])

    def objects(self, table: Array, basket: Array) -> list[Array]:
        """The points of each thing that stands on the table outside the basket, largest first."""
        points = self.raised
        points = points[is_over(points, table) & ~is_over(points, basket, _BORDER_M)]
        heights = [(each, each[:, 2] - self.table_height) for each in _groups(points, 1, 4)]
        low = [(each, z) for each, z in heights if z.max() < _TALLEST_M]
        # A lid or a rim can seem to float, where the camera misses the wall under it.
        joined = _groups(np.vstack([points[:0], *(each for each, _ in low)]), 0, _FEWEST_POINTS)
        return [each for each in joined if each[:, 2].min() < self.table_height + _FLOATING_M]

    def differs_from(self, before: "Tabletop") -> bool:
        """Whether anything on the table came, went or moved. What passes over it does not count."""
        if before.grid.shape != self.grid.shape:
            return True
        now, then = self.grid[..., 2], before.grid[..., 2]
        changed = np.abs(now - then) > _CHANGE_M
        changed &= np.abs(np.maximum(now, then) - self.table_height) < _CHANGES_BELOW_M
        changed &= np.minimum(now, then) > self.table_height - _CHANGE_M
        return bool(cv2.erode(changed.view(np.uint8), np.ones((2, 2))).sum() >= _CHANGED_PIXELS)


@dataclass(frozen=True, eq=False)
class Target:
    """The object to pick, as the fixed camera saw it."""

    points: Array
    others: Sequence[Array]
    """The points of every other object, which must not be taken for it."""
    tabletop: Tabletop

    @property
    def centre(self) -> Array:
        return middle_of(self.points)

    def found_in(self, tabletop: Tabletop, objects: Sequence[Array]) -> "Target":
        """The same object in a later view: where it was, or as the only thing that has moved."""
        if (near := self.near(objects)) is not None:
            return Target(near, without(objects, near), tabletop)
        moved = [each for each in objects if not any(_coincide(each, o) for o in self.others)]
        others_stayed = all(any(_coincide(o, each) for each in objects) for o in self.others)
        if len(moved) == 1 and others_stayed:
            # It may have fallen over, which keeps only its longest measure.
            sizes = [np.linalg.norm(np.ptp(each, axis=0)) for each in (moved[0], self.points)]
            if abs(sizes[0] - sizes[1]) < _SAME_SIZE_M:
                return Target(moved[0], without(objects, moved[0]), tabletop)
        raise NoAnswerError("the chosen object cannot be found again")

    def near(self, objects: Sequence[Array]) -> Array | None:
        """Its points among `objects`, if it has at most been nudged."""
        outline, options = KDTree(self.points[:, :2]), []
        for points in objects:
            if _width(points) > _width(self.points) + _SAME_SIZE_M:  # it touches a neighbour
                points = points[outline.query(points[:, :2])[0] < _TOUCHING_M]
            if len(points) < _FEWEST_POINTS:
                continue
            offset = np.linalg.norm((middle_of(points) - self.centre)[:2])
            rivals = (np.linalg.norm((middle_of(points) - middle_of(o))[:2]) for o in self.others)
            alike = abs(points[:, 2].max() - self.points[:, 2].max()) < _SAME_SIZE_M
            alike &= _width(points) > _width(self.points) - 1.5 * _SAME_SIZE_M
            if alike and offset < min(_NUDGED_M, min(rivals, default=np.inf)):
                options.append((offset, points))
        return min(options, key=lambda option: option[0])[1] if options else None


def seen_from_above(tabletop: Tabletop, below: float) -> list[Array]:
    """The things in the wrist camera's view, which has their tops and few of their walls."""
    points = tabletop.raised
    return _groups(points[points[:, 2] < below], 0, _FEWEST_POINTS)


def without(objects: Sequence[Array], points: Array) -> list[Array]:
    """The rest of `objects`, when `points` are all or part of one."""
    tree = KDTree(points)
    rest = (each[tree.query(each, distance_upper_bound=1e-6)[0] > 0] for each in objects)
    return [each for each in rest if len(each) >= _FEWEST_POINTS]


def middle_of(points: Array) -> Array:
    return np.asarray((points.min(axis=0) + points.max(axis=0)) / 2)


def is_over(points: Array, box: Array, border: float = 0.0) -> Array:
    inside = (box[0] - border < points) & (points < box[1] + border)
    return np.asarray(inside[..., 0] & inside[..., 1])


def _groups(points: Array, z_weight: float, fewest: int) -> list[Array]:
    if not len(points):
        return []
    sizes = np.bincount(labels := clusters(points * (1, 1, z_weight), _LINK_M))
    return [points[labels == label] for label in np.argsort(-sizes) if sizes[label] >= fewest]


def _width(points: Array) -> float:
    return float(np.linalg.norm(np.ptp(points[:, :2], axis=0)))


def _coincide(points: Array, others: Array) -> bool:
    """Whether most of `points` are where `others` were."""
    gaps = KDTree(others).query(points, distance_upper_bound=_SAME_PLACE_M)[0]
    return bool(np.mean(gaps < _SAME_PLACE_M / 2) > 0.7)


def _unmasked(capture: CameraCapture, table_height: float) -> Array:
    depth_m, rays = capture.depth_m.copy(), capture.rays()
    raised = np.nonzero(depth_m * rays[..., 2] > table_height + RAISED_M - capture.eye[2])
    masked = is_within(rays[raised] * depth_m[raised][:, None] + capture.eye, capture.mask)
    depth_m[raised[0][masked], raised[1][masked]] = np.nan
    return depth_m
