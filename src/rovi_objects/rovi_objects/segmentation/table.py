"""The large planes of a scene, and the one that an object stands on."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.planes import Plane, fit_plane, ransac_plane
from rovi_core.transforms import basis_around
from rovi_objects.geometry.points import (
    depth_inside,
    lengths,
    outline,
    radius_inliers,
    random_subset,
    robust_deviation,
    spacing_of,
)
from rovi_objects.geometry.surface import local_planes

_SCENE_SAMPLES = 3000
_PLANE_SAMPLES = 900
"""These two bound the time. The least plane still gets over 50 samples."""
_MAX_PLANES = 4
"""The table, the floor and two walls."""
_MIN_PLANE_SHARE = 0.06
"""Of the view. A table that shows less is not found."""
_MIN_PLANE_POINTS = 20
"""Fewer lie in some plane by chance."""
_MIN_BAND_M = 0.002
"""Two steps of a depth image in millimetres."""
_NORMAL_AGREEMENT = np.cos(np.radians(30))
"""Wide enough for noisy normals, and it still rejects the side of an object."""
_LEVEL = np.cos(np.radians(25))
"""A roughly measured camera mount is off by less."""
_REFIT_SAMPLES = 20_000
"""It bounds the time, and leaves hundreds around a small object."""
_REFIT_REACH_M = 0.08
"""Near enough for the table to be flat, and wide enough to fix its tilt."""
_MAX_UNSEEN_HEIGHT_M = 0.3
"""From straight above, only a box's top is seen. A plane further down is no longer its table."""


@dataclass(frozen=True, eq=False)
class PlanePatch:
    """The part of a plane that was seen."""

    plane: Plane
    inliers: Array
    """The points (N, 3) on it."""

    @property
    def normal(self) -> Array:
        return self.plane.normal

    @property
    def centroid(self) -> Array:
        return np.asarray(self.inliers.mean(axis=0))

    @cached_property
    def area(self) -> float:
        """Of the inliers' convex outline, in square metres."""
        return float(cv2.contourArea(self._outline))

    @cached_property
    def span(self) -> float:
        """The longer side of the least rectangle around the inliers."""
        return float(max(cv2.minAreaRect(self._outline)[1]))

    @cached_property
    def noise(self) -> float:
        """The inliers' deviation from the plane, in metres."""
        return robust_deviation(self.plane.height_of(self.inliers))

    @cached_property
    def axes(self) -> Array:
        """As columns: two along the plane, and its normal."""
        return basis_around(self.normal)

    @property
    def foot(self) -> Array:
        """A point on the plane, among the inliers."""
        return np.asarray(self.inliers[0] - self.plane.height_of(self.inliers[0]) * self.normal)

    def footprint(self, points: Array) -> Array:
        """The points (N, 2) as seen from above the plane."""
        return np.asarray((self.axes.T[:2] @ points.T - (self.inliers[0] @ self.axes)[:2, None]).T)

    def depth_inside(self, points: Array) -> Array:
        """How far inside the outline each point stands; negative outside."""
        return depth_inside(self._outline, self.footprint(points))

    def is_near(self, points: Array, margin: float) -> Array:
        """Whether each point stands within the outline or about `margin` beyond it. Quick."""
        x, y = self.footprint(points).T.astype(np.float32)
        turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
        near = np.ones(len(points), bool)
        for along_x, along_y in zip(np.cos(turns).tolist(), np.sin(turns).tolist(), strict=True):
            near &= along_x * x + along_y * y < (self._outline @ (along_x, along_y)).max() + margin
        return near

    def facing(self, point: Array) -> "PlanePatch":
        return PlanePatch(self.plane.facing(point), self.inliers)

    def raised(self, height: float) -> "PlanePatch":
        return replace(self, plane=Plane(self.normal, self.plane.offset - height))

    def is_level(self, up: Array | None) -> bool:
        return up is not None and bool(self.normal @ up > _LEVEL)

    @cached_property
    def _outline(self) -> Array:
        return outline(self.footprint(random_subset(self.inliers, _SCENE_SAMPLES)))


def large_planes(scene: Array) -> list[PlanePatch]:
    """Largest first, each with a sample of its points. Their normals face either way."""
    if len(scene) < _MIN_PLANE_POINTS:
        return []
    support = random_subset(scene, _SCENE_SAMPLES)
    points = support[:_PLANE_SAMPLES]
    _, normals, spread = local_planes(support, points)
    band = max(_MIN_BAND_M, 3 * float(np.median(spread[:, 0])))
    needed = max(_MIN_PLANE_POINTS, _MIN_PLANE_SHARE * len(points))
    patches = []
    for _ in range(_MAX_PLANES):
        if len(points) < needed or not (found := ransac_plane(points, band, iterations=80)):
            break
        plane, near = found
        # A plane that merely cuts through things has points on it, but not their normals.
        own = points[near & (np.abs(normals @ plane.normal) > _NORMAL_AGREEMENT)]
        if len(own) >= max(needed, 0.5 * near.sum()):
            together = own[radius_inliers(own, 5 * spacing_of(own) + _MIN_BAND_M)]
            if len(together) >= needed:
                patches.append(PlanePatch(fit_plane(together), together))
        rest = np.abs(plane.height_of(points)) > 1.5 * band
        points, normals = points[rest], normals[rest]
    return patches


def table_under(body: Array, planes: list[PlanePatch], up: Array | None) -> PlanePatch | None:
    """The plane that the object is over and on one side of; of several, the one it touches."""
    body = random_subset(body, 500)
    centre = np.median(body, axis=0)
    ranked = []
    for order, patch in enumerate(planes):
        patch = patch.facing(centre)
        lowest = np.quantile(patch.plane.height_of(body), 0.1)
        beside = np.median(patch.depth_inside(body)) < -0.05
        if -3 * patch.noise - _MIN_BAND_M < lowest < _MAX_UNSEEN_HEIGHT_M and not beside:
            ranked.append(((not patch.is_level(up), lowest + 0.015 * order), patch))
    return min(ranked, key=lambda each: each[0])[1] if ranked else None


def refit_near(table: PlanePatch, scene: Array, body: Array) -> tuple[PlanePatch, float]:
    """The table around the object, and its noise. A depth camera bends a whole table by mm."""
    plane, centre = table.plane, body.mean(axis=0)
    noise = table.noise
    sample = random_subset(scene, _REFIT_SAMPLES)
    around = sample[lengths(sample - centre) < lengths(body - centre).max() + _REFIT_REACH_M]
    band = 4 * noise + 1e-4
    for _ in range(3):
        near = around[np.abs(plane.height_of(around)) < band]
        if len(near) < 5 * _MIN_PLANE_POINTS:
            break
        local = fit_plane(near).facing(centre + table.normal)
        if local.normal @ table.normal < np.cos(np.radians(3)):
            break
        plane, noise = local, robust_deviation(local.height_of(near))
        band = 3 * noise + 1e-4
    inliers = scene[np.abs(plane.height_of(scene)) < max(band, _MIN_BAND_M)]
    return PlanePatch(plane, inliers if len(inliers) else table.inliers), noise
