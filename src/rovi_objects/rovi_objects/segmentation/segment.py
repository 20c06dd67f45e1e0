"""The objects of a capture: its labelled regions, or else whatever stands on the table."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import cKDTree

from rovi_core.arrays import Array
from rovi_objects.capture import Capture
from rovi_objects.geometry.points import (
    MIN_POINTS,
    clusters,
    lengths,
    radius_inliers,
    random_subset,
    robust_deviation,
    spacing_of,
    tree_of,
)
from rovi_objects.segmentation.table import PlanePatch, large_planes, table_under

MAX_OBJECT_SIZE_M = 0.5
MAX_RANGE_M = 1.5

_MIN_HEIGHT_M = 0.0015
_MIN_LINK_M = 0.007
_MAX_OBJECTS = 50
_INSIDE_TABLE_M = 0.005
_MIN_TABLE_AREA_M2 = 0.008
_LARGE_SPAN_M = 0.35
"""A plane this long is furniture or a wall, and no face of an object."""
_WALL_BAND_M = 0.02
_MAX_FRAGMENT_GAP_M = 0.035
_FRAGMENT_SHARE = 0.25
_MAX_CANDIDATE_POINTS = 400_000


@dataclass(frozen=True, eq=False)
class Segment:
    indices: Array
    """Into the capture's finite points."""
    table: PlanePatch | None
    label: int = 0
    measured_share: float = 1.0
    """Of a labelled region, the share that has depth."""


@dataclass(frozen=True, eq=False)
class Segmentation:
    table: PlanePatch | None
    segments: list[Segment]


def segment(
    capture: Capture, max_size: float = MAX_OBJECT_SIZE_M, max_range: float = MAX_RANGE_M
) -> Segmentation:
    if capture.labels is not None:
        return _by_label(capture, capture.labels)
    points = capture.points
    planes = large_planes(points)
    best, best_score = Segmentation(None, []), 0.0
    for order, plane in enumerate(planes):
        if plane.area < _MIN_TABLE_AREA_M2:
            continue
        table = plane.facing(_open_side(plane, capture))
        walls = [p for p in planes if abs(p.normal @ plane.normal) < 0.8 and p.span > _LARGE_SPAN_M]
        found = _standing_on(table, walls, capture, max_size, max_range)
        # Things stand in front of a wall too, but they do not touch it.
        gaps = [np.quantile(table.plane.height_of(points[each]), 0.02) for each in found]
        touching = sum(
            len(each) / (1 + abs(gap) / 0.01) for each, gap in zip(found, gaps, strict=True)
        )
        score = float(touching) * 0.7**order * (1 + 2 * table.is_level(capture.up))
        if score > best_score:
            best, best_score = Segmentation(table, [Segment(each, table) for each in found]), score
    if best.segments:
        return best
    if planes and planes[0].span > _LARGE_SPAN_M:
        return Segmentation(planes[0].facing(_open_side(planes[0], capture)), [])
    lone = len(points) >= MIN_POINTS and _size(points) < 2 * max_size
    return Segmentation(None, [Segment(np.arange(len(points)), None)] if lone else [])


def _by_label(capture: Capture, labels: Array) -> Segmentation:
    own = labels[capture.valid]
    planes = large_planes(capture.points[own == 0])
    values, areas = np.unique(labels[labels != 0], return_counts=True)
    segments = []
    for label, area in (
        dict(zip(values.tolist(), areas, strict=True)) | capture.label_areas
    ).items():
        indices = np.flatnonzero(own == label)
        table = table_under(capture.points[indices], planes, capture.up) if len(indices) else None
        if table is not None and capture.camera is not None:
            table = table.facing(capture.viewpoint)
        segments.append(Segment(indices, table, label, min(1.0, len(indices) / max(area, 1))))
    tables = [each.table for each in segments if each.table]
    tables += [plane.facing(_open_side(plane, capture)) for plane in planes[:1]]
    return Segmentation(tables[0] if tables else None, segments)


def _open_side(plane: PlanePatch, capture: Capture) -> Array:
    """A point above the plane: the camera, or else the side that the things over it are on."""
    if capture.camera is not None or (capture.grid.ndim == 3 and _is_ahead_of_viewpoint(capture)):
        return capture.viewpoint
    sample = random_subset(capture.points, 4000)
    heights = plane.plane.height_of(sample)
    clear = np.abs(heights) > 4 * robust_deviation(plane.plane.height_of(plane.inliers)) + 1e-3
    over = clear & (np.abs(heights) < MAX_OBJECT_SIZE_M) & (plane.depth_inside(sample) > 0.01)
    if over.sum() < 5:
        level_with_it = abs(plane.plane.height_of(capture.viewpoint)) < 0.05
        return plane.centroid + np.array([0, 0, 1.0]) if level_with_it else capture.viewpoint
    return np.asarray(plane.centroid + plane.normal * np.sign(np.median(heights[over])))


def _is_ahead_of_viewpoint(capture: Capture) -> bool:
    """As a cloud in a camera's optical frame is."""
    return bool((capture.points[:, 2] > capture.viewpoint[2] + 0.05).all())


def _standing_on(
    table: PlanePatch, walls: list[PlanePatch], capture: Capture, max_size: float, max_range: float
) -> list[Array]:
    """The indices of each object, largest first."""
    points = capture.points
    heights = _heights(table, capture)
    threshold = _noise_ceiling(heights, table, capture)
    index = np.flatnonzero((heights > threshold) & (heights < 1.2 * max_size))
    for wall in walls:
        band = max(_WALL_BAND_M, 4 * robust_deviation(wall.plane.height_of(wall.inliers)))
        index = index[np.abs(wall.plane.height_of(points[index])) > band]
    if not _is_ahead_of_viewpoint(capture) or table.plane.height_of(capture.viewpoint) < 0:
        max_range = np.inf  # a cloud in a frame of its own has no range
    index = index[lengths(points[index] - capture.viewpoint) < max_range + max_size]
    if len(index) < MIN_POINTS:
        return []
    index = np.sort(random_subset(index, _MAX_CANDIDATE_POINTS))
    link = max(_MIN_LINK_M, 2.5 * spacing_of(points[index]))
    index = index[radius_inliers(points[index], link)]
    if len(index) < MIN_POINTS:
        return []
    footprint = table.footprint(points[index])
    bare = table.footprint(points[np.abs(heights) < threshold / 2])
    cluster = _with_fragments_joined(clusters(footprint, link), footprint, bare)
    counts = np.bincount(cluster)
    # An object at the table's rim hides it. But a small plane may be a lone object's own face.
    needed_inside = 0.1 if table.span > _LARGE_SPAN_M else 0.6
    found = []
    for number in np.argsort(-counts, kind="stable")[: 4 * _MAX_OBJECTS]:
        if counts[number] < MIN_POINTS:
            break
        own = index[cluster == number]
        sample = random_subset(own, 500)
        at, centre = points[sample], points[sample].mean(axis=0)
        stands_out = np.quantile(heights[sample] / threshold[sample], 0.8) > 1.6
        over_table = np.mean(table.depth_inside(at) > _INSIDE_TABLE_M) > needed_inside
        in_range = lengths(centre - capture.viewpoint) < max_range
        wall_noise = any(
            np.median(np.abs(w.plane.height_of(at))) < 1.5 * _WALL_BAND_M for w in walls
        )
        sized = 0.4 * heights[sample].min() < _size(at) < max_size  # a speck in the air is noise
        if stands_out and over_table and in_range and sized and not wall_noise:
            found.append(own)
    return found[:_MAX_OBJECTS]


def _with_fragments_joined(cluster: Array, footprint: Array, bare: Array) -> Array:
    """A small cluster belongs to a large one close by, unless bare table was seen between them.

    An object hides parts of itself, and holes in the depth cut through thin ones.
    """
    counts = np.bincount(cluster)
    order = np.argsort(-counts, kind="stable")[: 2 * _MAX_OBJECTS]
    owner = np.arange(len(counts))
    wholes: list[tuple[int, cKDTree]] = []
    for number in order[counts[order] >= MIN_POINTS]:
        own = random_subset(footprint[cluster == number], 1000)
        for whole, tree in wholes:
            gaps, nearest = tree.query(own, distance_upper_bound=_MAX_FRAGMENT_GAP_M)
            if counts[number] < _FRAGMENT_SHARE * counts[whole] and np.isfinite(gap := gaps.min()):
                middle = (own[gaps.argmin()] + tree.data[nearest[gaps.argmin()]]) / 2
                if np.count_nonzero(lengths(bare - middle) < 0.4 * gap) < 3:
                    owner[number] = whole
                    break
        else:
            wholes.append((number, tree_of(own)))
    return np.asarray(owner[cluster])


def _heights(table: PlanePatch, capture: Capture) -> Array:
    """Of the finite points; median-filtered where they have neighbours in an image."""
    heights = table.plane.height_of(capture.points).astype(np.float32)
    if capture.grid.ndim == 2:
        return heights
    image = np.zeros(capture.valid.shape, np.float32)
    image[capture.valid] = heights
    smoothed = cv2.medianBlur(image, 5)[capture.valid]
    # A median rounds corners off, so what is plainly high or low keeps its own height.
    plain = np.abs(heights - smoothed) > 6 * robust_deviation(
        random_subset(heights - smoothed, 2000)
    )
    return np.where(plain & (np.abs(heights - smoothed) > 0.01), heights, smoothed)


def _noise_ceiling(heights: Array, table: PlanePatch, capture: Capture) -> Array:
    """For each point, the height that the table's own noise does not reach at that range."""
    index = random_subset(np.arange(len(heights)), 8000)
    rough = robust_deviation(table.plane.height_of(table.inliers))
    index = index[np.abs(heights[index]) < 6 * rough + _MIN_HEIGHT_M]
    if len(index) < 400 or table.plane.height_of(capture.viewpoint) < 0.1:
        return np.full(len(heights), max(_MIN_HEIGHT_M, 3.5 * rough))
    ranges = lengths(capture.points - capture.viewpoint)
    bands = np.array_split(index[np.argsort(ranges[index])], 8)
    middles = [np.median(ranges[band]) for band in bands]
    ceilings = np.maximum.accumulate([3.5 * robust_deviation(heights[band]) for band in bands])
    return np.maximum(np.interp(ranges, middles, ceilings), _MIN_HEIGHT_M)


def _size(points: Array) -> float:
    """The length along the principal axis, without the furthest points."""
    sample = random_subset(points, 1000)
    along = sample @ np.linalg.eigh(np.cov(sample.T))[1][:, 2]
    return float(np.ptp(np.quantile(along, (0.02, 0.98))))
