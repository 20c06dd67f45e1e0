"""Which plane is the table, and which points stand out from it."""

from dataclasses import dataclass

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_objects.capture import Capture
from rovi_objects.geometry.points import (
    clusters,
    lengths,
    random_subset,
    robust_deviation,
    spacing_of,
)
from rovi_objects.segmentation.table import PlanePatch

LARGE_SPAN_M = 0.35
"""A plane this long may be furniture or a wall. Few packages have such a face."""
WALL_BAND_M = 0.02
"""Walls are further off than the table, and a depth camera bends them by about this much."""

_MIN_HEIGHT_M = 0.0015
"""Depth comes in whole millimetres."""
_NOISE_SIGMAS = 3.5
"""One pixel of the table in 4000 is higher than this, too few to make an object."""
_MIN_TABLE_AREA_M2 = 0.008
"""9 cm square. Anything less is the face of an object."""
_TALLEST_M = 0.5
"""As the longest object. What is higher says nothing of which plane is the table."""
_SAMPLES = 5000
"""It bounds the time, and leaves hundreds for each band of range."""


@dataclass(frozen=True, eq=False)
class Foreground:
    table: PlanePatch
    walls: list[PlanePatch]
    heights: Array
    """Of each of the capture's finite points, over the table's own slightly bent surface."""
    noise_ceiling: Array
    """For each of those points, the height that the table's noise does not reach."""
    indices: Array
    """Of the points that are higher than that, and on no wall."""

    def noise_at(self, indices: Array) -> float:
        """The table's deviation at the range of these points."""
        return float(np.median(self.noise_ceiling[indices[::7]])) / _NOISE_SIGMAS


def likely_tables(planes: list[PlanePatch], capture: Capture, max_range: float) -> list[PlanePatch]:
    """The planes that could be a table, facing up. First comes the one that most things touch."""
    tables = [facing_up(each, capture) for each in planes if each.area >= _MIN_TABLE_AREA_M2]
    if len(tables) < 2:
        return tables
    sample = random_subset(capture.points, _SAMPLES)
    sample = sample[lengths(sample - capture.viewpoint) < max_range]
    for large in (each for each in tables if each.span > LARGE_SPAN_M):
        sample = sample[np.abs(large.plane.height_of(sample)) > 4 * large.noise + _MIN_HEIGHT_M]
    # Larger planes come first, and a level one counts threefold if up is known.
    scores = [
        (1 + _points_resting_on(table, sample)) * 0.7**order * (1 + 2 * table.is_level(capture.up))
        for order, table in enumerate(tables)
    ]
    return [tables[k] for k in np.argsort(scores)[::-1]]


def facing_up(plane: PlanePatch, capture: Capture) -> PlanePatch:
    """Towards the camera, or else to the side that the things over it are on."""
    if capture.camera is not None or (capture.grid.ndim == 3 and capture.is_ahead_of_viewpoint):
        return plane.facing(capture.viewpoint)
    sample = random_subset(capture.points, _SAMPLES)
    heights = plane.plane.height_of(sample)
    clear = (np.abs(heights) > 4 * plane.noise + 1e-3) & (np.abs(heights) < _TALLEST_M)
    over = clear & (plane.depth_inside(sample) > 0.01)
    if over.sum() >= 5:
        return plane.facing(plane.centroid + plane.normal * np.sign(np.median(heights[over])))
    level_with_it = abs(plane.plane.height_of(capture.viewpoint)) < 0.05
    return plane.facing(plane.centroid + np.eye(3)[2] if level_with_it else capture.viewpoint)


def foreground_of(table: PlanePatch, planes: list[PlanePatch], capture: Capture) -> Foreground:
    heights = _denoised(_heights_over(table, capture.coordinates), capture)
    ceiling = _noise_ceiling(heights, table, capture)
    indices = np.flatnonzero(heights > ceiling)
    walls = [each for each in planes if _is_wall(each, table)]
    for wall in walls:
        distances = np.abs(wall.plane.height_of(capture.points.take(indices, axis=0)))
        indices = indices[distances > max(WALL_BAND_M, 4 * wall.noise)]
    return Foreground(table, walls, heights, ceiling, indices)


def _points_resting_on(table: PlanePatch, sample: Array) -> float:
    """Things stand in front of a wall too, but they do not touch it."""
    heights = table.plane.height_of(sample)
    over = (heights > 4 * table.noise + _MIN_HEIGHT_M) & (heights < _TALLEST_M)
    over[over] = table.depth_inside(sample[over]) > 0
    if over.sum() < 3:
        return 0.0
    cluster = clusters(table.footprint(sample[over]), 2 * spacing_of(sample[over]) + 0.005)
    gaps = np.full(cluster.max() + 1, np.inf)
    np.minimum.at(gaps, cluster, heights[over] - 4 * table.noise)
    return float((np.bincount(cluster) / (1 + (gaps / 0.02) ** 2)).sum())


def _is_wall(plane: PlanePatch, table: PlanePatch) -> bool:
    """A large upright plane at which the table ends. It goes on behind a large carton."""
    if abs(plane.normal @ table.normal) > 0.8 or plane.span < LARGE_SPAN_M:
        return False
    beyond = plane.plane.facing(table.centroid).height_of(table.inliers) < -2 * WALL_BAND_M
    return bool(beyond.mean() < 0.02)


def _heights_over(table: PlanePatch, coordinates: Array) -> Array:
    """Over a quadric through the table, since a depth camera bends a plane by millimetres."""
    axes = table.axes.astype(np.float32)
    x, y, z = local = axes.T @ coordinates
    local -= (table.foot @ axes).astype(np.float32)[:, None]
    if len(table.inliers) < 100 or table.span < LARGE_SPAN_M:
        return np.asarray(z)
    u, v, w = ((table.inliers - table.foot) @ axes).T
    terms = np.column_stack([u * u, u * v, v * v, u, v, np.ones_like(u)])
    a, b, c, d, e, f = np.linalg.lstsq(terms, w, rcond=None)[0].tolist()
    bend = x * (a * x + b * y + d) + y * (c * y + e) + f
    return np.asarray(z - bend.clip(-3 * table.noise, 3 * table.noise))


def _denoised(heights: Array, capture: Capture) -> Array:
    """Median-filtered where the points have neighbours in an image."""
    if capture.grid.ndim == 2:
        return heights
    image = np.zeros(capture.valid.shape, np.float32)
    image[capture.valid] = heights
    smoothed = cv2.medianBlur(image, 5)[capture.valid]
    # A median rounds corners off, so what is plainly high or low keeps its own height.
    change = np.abs(heights - smoothed)
    plain = change > max(0.01, 6 * robust_deviation(random_subset(change, 2000)))
    return np.where(plain, heights, smoothed)


def _noise_ceiling(heights: Array, table: PlanePatch, capture: Capture) -> Array:
    """It grows with the range, as measured on the table in eight bands."""
    index = random_subset(np.arange(len(heights)), _SAMPLES)
    index = index[np.abs(heights[index]) < 6 * table.noise + _MIN_HEIGHT_M]
    if len(index) < 250 or table.plane.height_of(capture.viewpoint) < 0.1:
        return np.full(len(heights), max(_MIN_HEIGHT_M, _NOISE_SIGMAS * table.noise))
    ranges = capture.ranges
    bands = index[np.argsort(ranges[index])][: len(index) // 8 * 8].reshape(8, -1)
    deviations = np.maximum.accumulate([robust_deviation(heights[band]) for band in bands])
    # A table of centimetres is several times as fast as interpolating for every point.
    by_centimetre = np.interp(np.arange(1000) / 100, ranges[bands].mean(axis=1), deviations)
    ceilings = np.maximum(_NOISE_SIGMAS * by_centimetre, _MIN_HEIGHT_M).astype(np.float32)
    return np.asarray(ceilings.take((100 * ranges).astype(np.intp), mode="clip"))
