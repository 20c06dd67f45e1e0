"""Point-to-plane ICP, and its parts for a solver that moves several cameras at once.

Lengths are metres. A motion is a shift and then a rotation vector. Arrays may have leading axes,
for many poses at once.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from rovi_core.arrays import Array


@dataclass(frozen=True, eq=False)
class Correspondences:
    """For each of some points, its nearest on a surface. The rest holds only where `found`."""

    found: Array
    nearest: Array
    """Indices into the surface's points."""
    distances: Array
    gaps: Array
    """Signed, along the surface's normal."""


class Surface:
    """What points are registered to: (n, 3) `points` and their unit `normals`, in one frame.

    Points that have normals match only where the cosine between the two is over `min_cosine`.
    For speed, a match may be further than the nearest by the share `slack`.
    """

    def __init__(
        self, points: Array, normals: Array, min_cosine: float = 0.0, slack: float = 0.0
    ) -> None:
        self.points, self.normals, self.tree = points, normals, cKDTree(points)
        self._min_cosine, self._slack = min_cosine, slack

    def match(self, points: Array, normals: Array | None, reach_m: float) -> Correspondences:
        """Of (..., 3) `points` and any unit `normals` in the surface's frame, within `reach_m`."""
        distances, nearest = self.tree.query(points, eps=self._slack, distance_upper_bound=reach_m)
        nearest[~(found := np.isfinite(distances))] = 0
        if not found.any():
            return Correspondences(found, nearest, distances, np.zeros(found.shape))
        ours = self.normals[nearest]
        if normals is not None:
            found &= np.einsum("...i,...i", ours, normals) > self._min_cosine
        gaps = np.einsum("...i,...i", points - self.points[nearest], ours)
        return Correspondences(found, nearest, distances, gaps)

    def match_at(
        self, T_target_source: Array, points: Array, normals: Array | None, reach_m: float
    ) -> Correspondences:
        """The same of (n, 3) points in a source's frame, for each of some (..., 4, 4) poses."""
        turned = _turned(T_target_source, normals)
        return self.match(_moved(T_target_source, points), turned, reach_m)


def icp(
    target: Surface,
    points: Array,
    T_target_source: Array,
    reaches_m: Iterable[float],
    weigh: Callable[[Correspondences, float], Array],
    damping: Array,
    normals: Array | None = None,
    level_points: Array | None = None,
) -> Array:
    """The (..., 4, 4) starting poses, each moved so as to lay `points` on the `target`.

    `points`, their `normals` and `level_points` are (n, 3) in the source's frame. It takes one
    Gauss-Newton step for each of `reaches_m`. `weigh` gets the matches and the reach, and gives
    each point's weight. `damping` is what holds each of the six motions still, in those weights.
    `level_points` lie on a plane of constant z in the target's frame, at any height, and weigh 1.
    """
    for reach_m in reaches_m:
        moved = _moved(T_target_source, points)
        matches = target.match(moved, _turned(T_target_source, normals), reach_m)
        pivot = moved.mean(axis=-2)
        arms = moved - pivot[..., None, :]
        jacobian = point_to_plane_jacobian(arms, target.normals[matches.nearest])
        gaps, weights = matches.gaps, np.where(matches.found, weigh(matches, reach_m), 0)
        if level_points is not None:
            rows, heights = _levelling(_moved(T_target_source, level_points))
            jacobian = np.concatenate([jacobian, rows], axis=-2)
            gaps = np.concatenate([gaps, heights], axis=-1)
            weights = np.concatenate([weights, np.ones_like(heights)], axis=-1)
        T_target_source = _closing_step(jacobian, gaps, weights, damping, pivot) @ T_target_source
    return T_target_source


def cauchy_weights(gaps: Array, scale: Array | float) -> Array:
    """A match whose gap is `scale`, in the same unit, counts half."""
    return np.asarray(1 / (1 + (gaps / scale) ** 2))


def point_to_plane_jacobian(arms: Array, normals: Array) -> Array:
    """(..., 6): how a motion opens each gap along `normals`, of points at `arms` from the pivot."""
    return np.concatenate([normals, np.cross(arms, normals)], axis=-1)


def _moved(poses: Array, points: Array) -> Array:
    return np.asarray(points @ np.swapaxes(poses[..., :3, :3], -1, -2) + poses[..., None, :3, 3])


def _turned(poses: Array, normals: Array | None) -> Array | None:
    return None if normals is None else normals @ np.swapaxes(poses[..., :3, :3], -1, -2)


def _levelling(points: Array) -> tuple[Array, Array]:
    """The Jacobian and the gaps of points that need only be as high as one another."""
    spread = points - points.mean(axis=-2, keepdims=True)
    return np.concatenate([0 * spread, np.cross(spread, (0, 0, 1))], axis=-1), spread[..., 2]


def _closing_step(
    jacobian: Array, gaps: Array, weights: Array, damping: Array, pivot: Array
) -> Array:
    """The 4x4 transform of one step, to be multiplied on the left of the pose."""
    weighted = np.swapaxes(jacobian, -1, -2) * weights[..., None, :]
    normal_matrix = weighted @ jacobian + np.diag(damping)
    motion = -np.linalg.solve(normal_matrix, weighted @ gaps[..., None])[..., 0]
    step = np.tile(np.eye(4), (*motion.shape[:-1], 1, 1))
    step[..., :3, :3] = turn = Rotation.from_rotvec(motion[..., 3:]).as_matrix()
    step[..., :3, 3] = pivot + motion[..., :3] - (turn @ pivot[..., None])[..., 0]
    return step
