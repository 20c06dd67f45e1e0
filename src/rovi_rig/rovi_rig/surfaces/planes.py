"""The main planes in what a camera sees."""

import math
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_core.planes import Plane, fit_plane
from rovi_rig.surfaces.sensor import MAX_WARP
from rovi_rig.surfaces.surfels import Surfels

# Lengths are shares of the scene's range, so that a shelf and a hall are treated alike.
_LARGE_AREA = 0.4  # 1.6 m² at a range of 2 m, which is more than the side of a box
_LARGE_AREA_AT_THE_BACK = 0.02  # with nothing behind it, even a small plane is a wall
_MAX_SHARE_BEHIND = 0.08  # of the image. Reflections put a few points behind any wall
# Allows for noisy normals, and keeps the faces of a box apart.
_NORMAL_COSINE = math.cos(math.radians(25))
# They bound the time. A plane that fills 2% of the view gets three seeds.
_MAX_POINTS, _RANSAC_SEEDS, MAX_PLANES, _MIN_POINTS = 2500, 150, 8, 20


@dataclass(frozen=True, eq=False)
class PlanarRegion:
    plane: Plane
    """Its normal is on the camera's side."""
    centre: Array
    share: float
    """Of the camera's view."""
    at_the_back: bool
    """Nothing is seen behind it, as with a wall or a floor."""
    background: bool

    def holds(self, surfels: Surfels, range_m: float) -> Array:
        return _on(self.plane, surfels, range_m)


def find_planes(surfels: Surfels, range_m: float) -> list[PlanarRegion]:
    """Largest first. `surfels` are in the optical frame and have steady normals."""
    surfels = surfels.at_most(_MAX_POINTS)
    if len(surfels) < _MIN_POINTS:
        return []
    facing = np.abs(np.einsum("ij,ij->i", surfels.points, surfels.normals))
    shares = surfels.areas * facing / surfels.ranges**3
    shares /= shares.sum()
    seeds = surfels[np.random.default_rng(0).choice(len(surfels), _RANSAC_SEEDS, p=shares)]
    offsets = -np.einsum("ij,ij->i", seeds.points, seeds.normals)
    gaps = np.abs(seeds.normals @ surfels.points.T + offsets[:, None])
    votes = (gaps < 2 * _tolerance(surfels, range_m)) & (
        seeds.normals @ surfels.normals.T > _NORMAL_COSINE
    )

    regions, left = [], np.ones(len(surfels), bool)
    for _ in range(MAX_PLANES):
        best = (votes @ (shares * left)).argmax()
        on = votes[best] & left
        for _ in range(4):
            if on.sum() >= _MIN_POINTS:
                plane = fit_plane(surfels.points[on]).facing((0, 0, 0))
                on = _on(plane, surfels, range_m) & left
        votes[best] = False
        if on.sum() < _MIN_POINTS:
            continue
        left &= ~on
        behind = plane.height_of(surfels.points) < -3 * _tolerance(surfels, range_m)
        at_the_back = bool(shares[behind].sum() < _MAX_SHARE_BEHIND)
        large = (_LARGE_AREA_AT_THE_BACK if at_the_back else _LARGE_AREA) * range_m**2
        centre, share = surfels.points[on].mean(axis=0), float(shares[on].sum())
        background = bool(surfels.areas[on].sum() > large)
        regions.append(PlanarRegion(plane, centre, share, at_the_back, background))
    return sorted(regions, key=lambda region: -region.share)


def _on(plane: Plane, surfels: Surfels, range_m: float) -> Array:
    near = np.abs(plane.height_of(surfels.points)) < _tolerance(surfels, range_m)
    return np.asarray(near & (surfels.normals @ plane.normal > _NORMAL_COSINE))


def _tolerance(surfels: Surfels, range_m: float) -> Array:
    return np.asarray(MAX_WARP * np.maximum(surfels.ranges, range_m) + 2 * surfels.sigmas)
