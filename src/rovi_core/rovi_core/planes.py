"""Planes, and their least-squares and RANSAC fits."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rovi_core.arrays import Array
from rovi_core.transforms import normalized

_SCORING_POINTS = 2000  # gives a plane's share of the points to about 1%
_REFITS = 3  # each changes the inliers, and so the next fit, by less


@dataclass(frozen=True, eq=False)
class Plane:
    """The points p with `normal @ p + offset == 0`: a unit vector, and metres, in any frame."""

    normal: Array
    offset: float

    @property
    def coefficients(self) -> Array:
        return np.append(self.normal, self.offset)

    def height_of(self, points: ArrayLike) -> Array:
        """Signed metres to `points` (..., 3) in its frame, positive on the normal's side."""
        return np.asarray(points) @ self.normal + self.offset

    def facing(self, point: ArrayLike) -> "Plane":
        """The same plane with its normal on the side of `point`."""
        return self if self.height_of(point) >= 0 else Plane(-self.normal, -self.offset)

    def transformed(self, T_target_source: Array) -> "Plane":
        """This plane of the source frame, in the target frame of the 4x4 `T_target_source`."""
        normal = T_target_source[:3, :3] @ self.normal
        return Plane(normal, float(self.offset - normal @ T_target_source[:3, 3]))


def fit_plane(points: Array) -> Plane:
    """The total least-squares plane through three or more `points` (N, 3), in their frame."""
    centroid = points.mean(axis=0, dtype=float)
    centred = points - centroid
    normal = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    return Plane(normal, float(-normal @ centroid))


def ransac_plane(
    points: Array,
    tolerance: float,
    *,
    up: ArrayLike | None = None,
    max_tilt_rad: float = math.pi / 2,
    iterations: int = 300,
    seed: int = 0,
) -> tuple[Plane, Array] | None:
    """The plane that most of the finite `points` (N, 3) lie on, and the mask of those points.

    `tolerance` is how far off it a point may be, in the points' unit. It tries `iterations` planes,
    drawn by `seed`. With `up`, a vector in the points' frame, only planes within `max_tilt_rad` of
    level compete, and the normal points up. None when no three points span such a plane.
    """
    if len(points) < 3:
        return None
    rng = np.random.default_rng(seed)
    a, b, c = points[rng.integers(len(points), size=(3, iterations))].astype(float)
    normals = normalized(np.cross(b - a, c - a))
    usable = np.any(normals != 0, axis=1)
    if up is not None:
        usable &= np.abs(normals @ normalized(up)) >= math.cos(max_tilt_rad)
    if not usable.any():
        return None
    normals, offsets = normals[usable], -np.einsum("ij,ij->i", normals[usable], a[usable])
    sample = points[rng.integers(len(points), size=_SCORING_POINTS)]
    best = np.minimum(np.abs(sample @ normals.T + offsets), tolerance).sum(axis=0).argmin()
    plane = Plane(normals[best], float(offsets[best]))
    for _ in range(_REFITS):
        if np.count_nonzero(inliers := np.abs(plane.height_of(points)) <= tolerance) >= 3:
            plane = fit_plane(points[inliers])
    if up is not None and plane.normal @ normalized(up) < 0:
        plane = Plane(-plane.normal, -plane.offset)
    return plane, np.abs(plane.height_of(points)) <= tolerance
