"""The large planes of a scene, and the one that an object stands on."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.planes import Plane, fit_plane
from rovi_core.transforms import basis_around
from rovi_objects.geometry.points import (
    depth_inside,
    lengths,
    outline,
    pieces,
    random_subset,
    robust_deviation,
)
from rovi_objects.geometry.surface import local_planes

LARGE_SPAN_M = 0.35
"""A plane this long may be furniture or a wall. Few packages have such a face."""
MIN_HEIGHT_M = 0.0015
"""Depth comes in whole millimetres."""
PARALLEL = np.cos(np.radians(8))
"""A depth camera tilts a small plane by a few degrees."""

_SCENE_SAMPLES = 5000
_PLANE_SAMPLES = 1000
_SEEDS = 100
"""These three bound the time. The least plane still gets 20 samples, and 2 seeds."""
_NEIGHBOURS = 18
"""Few enough to fit on a narrow shelf."""
_MAX_PLANES = 8
"""The shelves, sides and back of a bookcase, and the floor."""
_MIN_PLANE_SHARE = 0.02
"""Of the view. A support that shows less is not found."""
_HIDDEN_GAP_M = 0.05
"""A plane is still one piece across a gap as wide as a can."""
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
_COMPASS = np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(16) * np.pi / 8])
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
    def unbroken_span(self) -> float:
        """That of its largest piece. The tops of several things may lie in one plane by chance."""
        if self.span < LARGE_SPAN_M / 2:
            return self.span
        points = self.footprint(self.inliers)
        piece = pieces(points, max(_HIDDEN_GAP_M, 1.5 * np.sqrt(self.area / len(points))) * 0.7)
        return float(max(cv2.minAreaRect(outline(points[piece == np.bincount(piece).argmax()]))[1]))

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
        directions = (_COMPASS @ self.axes.T[:2]).astype(points.dtype)
        limits = (self._outline @ _COMPASS.T).max(axis=0) + directions @ self.inliers[0] + margin
        return np.asarray(
            (directions @ points.T < limits[:, None].astype(points.dtype)).all(axis=0)
        )

    def facing(self, point: Array) -> "PlanePatch":
        return (
            self
            if self.plane.height_of(point) >= 0
            else replace(self, plane=self.plane.facing(point))
        )

    def without_islands(self) -> "PlanePatch":
        """An island is the top of something that stands on a lower support."""
        piece = pieces(self.footprint(self.inliers), _HIDDEN_GAP_M / 2)
        sizes = np.bincount(piece)
        return replace(self, inliers=self.inliers[sizes[piece] > sizes.max() / 3])

    def raised(self, height: float) -> "PlanePatch":
        return replace(self, plane=Plane(self.normal, self.plane.offset - height))

    def is_level(self, up: Array | None) -> bool:
        return up is not None and bool(self.normal @ up > _LEVEL)

    @cached_property
    def _outline(self) -> Array:
        sample = self.inliers[:: len(self.inliers) // _SCENE_SAMPLES + 1]
        return outline(self.footprint(sample))


def large_planes(scene: Array) -> list[PlanePatch]:
    """Largest first, each with a sample of its points. Their normals face either way."""
    if len(scene) < _MIN_PLANE_POINTS:
        return []
    support = random_subset(scene, _SCENE_SAMPLES)
    points = support[:_PLANE_SAMPLES]
    _, normals, spread = local_planes(support, points, _NEIGHBOURS)
    band = max(_MIN_BAND_M, 3 * float(np.sort(spread[:, 0])[len(points) // 3]))
    bands = 1.5 * np.clip(3 * spread[:, 0], band, 1.5 * band)
    votes = _votes(points - np.median(points, axis=0), normals, band)
    needed = max(_MIN_PLANE_POINTS, _MIN_PLANE_SHARE * len(points))
    free = np.ones(len(points), bool)
    patches: list[PlanePatch] = []
    for _ in range(_MAX_PLANES):
        inliers = voters = (votes[(votes @ free.astype(np.float32)).argmax()] > 0) & free
        if voters.sum() < needed * 0.7:
            break
        for _ in range(2):
            plane = fit_plane(points[inliers if inliers.sum() >= 3 else voters])
            gaps = np.abs(plane.height_of(points)) / bands
            inliers = free & (gaps < 1) & (np.abs(normals @ plane.normal) > _NORMAL_AGREEMENT)
        # A plane that merely cuts through things has points on it, but not their normals.
        if inliers.sum() >= max(needed, 0.35 * np.sum(free & (gaps < 1))):
            patch = PlanePatch(plane, points[inliers])
            piece = pieces(
                patch.footprint(patch.inliers), 1.5 * np.sqrt(patch.area / inliers.sum())
            )
            together = patch.inliers[np.bincount(piece)[piece] > 3]
            if len(together) >= needed:
                patches = _with(
                    patches, PlanePatch(plane, together), float(np.median(bands[inliers]))
                )
                free &= gaps > 1.2
        free &= ~voters
    return sorted(patches, key=lambda each: -len(each.inliers))


def _with(patches: list[PlanePatch], new: PlanePatch, band: float) -> list[PlanePatch]:
    """A bent table is found in pieces, each of which starts where the band of another ends."""
    for k, old in enumerate(patches):
        if abs(old.normal @ new.normal) > PARALLEL:
            gaps = np.sort(np.abs(old.plane.height_of(new.inliers)))
            if gaps[len(gaps) // 6] < 1.8 * band:
                both = np.vstack([old.inliers, new.inliers])
                return [*patches[:k], PlanePatch(fit_plane(both), both), *patches[k + 1 :]]
    return [*patches, new]


def _votes(points: Array, normals: Array, band: float) -> Array:
    """(seeds, points): how well each point lies on a plane that is grown from a seed's tangent.

    All have the same narrow band, so a plane that tilts to take in two levels gets few votes.
    """
    points, normals = points.astype(np.float32), normals.astype(np.float32)
    guesses, centres = normals[:_SEEDS], points[:_SEEDS]
    facing = np.abs(guesses @ normals.T) > _NORMAL_AGREEMENT
    products = (points[:, :, None] * points[:, None]).reshape(-1, 9)
    moments = np.column_stack([np.ones(len(points)), points, products])
    for width in (2 * band, band, band, band):
        gaps = (guesses @ points.T - (guesses * centres).sum(axis=1)[:, None]) / np.float32(width)
        votes = np.maximum(1 - gaps * gaps, 0) * facing
        sums = votes @ moments
        means = sums[:, 1:] / np.maximum(sums[:, :1], 1e-6)
        scatter = means[:, 3:].reshape(-1, 3, 3) - means[:, :3, None] * means[:, None, :3]
        guesses = np.linalg.eigh(scatter)[1][:, :, 0].astype(np.float32)
        centres = means[:, :3].astype(np.float32)
    return np.asarray(votes)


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
