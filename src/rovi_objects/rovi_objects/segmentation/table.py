"""The large planes of a scene, and the one that an object stands on."""

from dataclasses import dataclass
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

_SCENE_SAMPLES = 4000
_PLANE_SAMPLES = 1200
_MAX_PLANES = 4
_MIN_PLANE_SHARE = 0.06
_MIN_PLANE_POINTS = 20
_MIN_BAND_M = 0.002
_NORMAL_AGREEMENT = np.cos(np.radians(30))
_LEVEL = np.cos(np.radians(25))
_REFIT_REACH_M = 0.08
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

    @property
    def span(self) -> float:
        """The longer side of the least rectangle around the inliers."""
        return float(max(cv2.minAreaRect(self._outline)[1]))

    def footprint(self, points: Array) -> Array:
        """The points (N, 2) as seen from above the plane."""
        return np.asarray((points - self.inliers[0]) @ basis_around(self.normal)[:, :2])

    def depth_inside(self, points: Array) -> Array:
        """How far inside the outline each point stands; negative outside."""
        return depth_inside(self._outline, self.footprint(points))

    def facing(self, point: Array) -> "PlanePatch":
        return PlanePatch(self.plane.facing(point), self.inliers)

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
        if len(points) < needed or not (found := ransac_plane(points, band, iterations=120)):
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
        noise = robust_deviation(patch.plane.height_of(patch.inliers))
        beside = np.median(patch.depth_inside(body)) < -0.05
        if -3 * noise - _MIN_BAND_M < lowest < _MAX_UNSEEN_HEIGHT_M and not beside:
            ranked.append(((not patch.is_level(up), lowest + 0.015 * order), patch))
    return min(ranked, key=lambda each: each[0])[1] if ranked else None


def refit_near(table: PlanePatch, scene: Array, body: Array) -> tuple[PlanePatch, float]:
    """The table around the object, and its noise. A depth camera bends a whole table by mm."""
    plane, centre = table.plane, body.mean(axis=0)
    noise = robust_deviation(plane.height_of(table.inliers))
    sample = random_subset(scene, 5 * _SCENE_SAMPLES)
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
