"""The objects of a capture: its labelled regions, or else whatever stands on the table."""

from collections import Counter
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from rovi_core.arrays import Array
from rovi_objects.capture import Capture
from rovi_objects.geometry.points import MIN_POINTS, clusters, lengths, random_subset
from rovi_objects.segmentation.foreground import (
    LARGE_SPAN_M,
    WALL_BAND_M,
    Foreground,
    facing_up,
    foreground_of,
    likely_tables,
)
from rovi_objects.segmentation.joining import join_patches
from rovi_objects.segmentation.patches import cut_into_patches
from rovi_objects.segmentation.proximity import cluster_by_proximity
from rovi_objects.segmentation.range_image import range_image_of
from rovi_objects.segmentation.stacking import supports_of
from rovi_objects.segmentation.table import PlanePatch, large_planes, table_under

MAX_OBJECT_SIZE_M = 0.5
"""Longer than the groceries and tools that a small arm lifts."""
MAX_RANGE_M = 1.5
"""Beyond it, a stereo camera's noise nears the thickness of a finger."""

_MAX_OBJECTS = 50
"""It bounds the time of a scene's analysis to some seconds."""
_SAMPLES = 300
"""Of each object: enough for its size and footprint, and quick to compare in pairs."""
_FRAGMENT_AREA_M2 = 4e-4
"""A piece under 2 cm square that is off the table is a glimpse of something else."""
_OVERHANG_M = 0.15
"""How far an object may reach beyond the part of the table that was seen."""
_INSIDE_TABLE_M = 0.005
"""A chair that is pushed against the table stands on its outline, not inside it."""
_COUNTING_LINK_M = 0.05
"""Wide, since what is left out is counted from a sparse sample."""


class LeftOut(Enum):
    """Why something that the camera saw is no object."""

    FURNITURE = "too large, taken for furniture"
    OUT_OF_RANGE = "out of range"
    OFF_TABLE = "beside the table"
    OUTSIDE_WORK_AREA = "outside the work area"
    WALL = "taken for a wall"
    FRAGMENT = "too little seen"
    TOO_MANY = f"beyond the first {_MAX_OBJECTS}"


@dataclass(frozen=True, eq=False)
class Segment:
    indices: Array
    """Into the capture's finite points."""
    table: PlanePatch | None
    label: int = 0
    measured_share: float = 1.0
    """Of a labelled region, the share that has depth."""
    rests_on: int | None = None
    """The index of the segment that it stands or leans on."""
    carries: tuple[int, ...] = ()
    """The indices of the segments that rest on it."""
    base_height: float = 0.0
    """Over the table, of the surface that it stands on."""
    is_joined: bool = False
    """Whether its points are known to be one object's, even where they lie apart."""


@dataclass(frozen=True, eq=False)
class Segmentation:
    table: PlanePatch | None
    segments: list[Segment]
    left_out: dict[LeftOut, int] = field(default_factory=dict)


def find_objects(
    capture: Capture, max_size: float = MAX_OBJECT_SIZE_M, max_range: float = MAX_RANGE_M
) -> Segmentation:
    if capture.labels is not None:
        return _with_stacking(_by_label(capture, capture.labels), capture)
    planes, empty = large_planes(capture.points), []
    if not capture.is_ahead_of_viewpoint:
        max_range = np.inf  # a cloud in a frame of its own has no range
    for table in likely_tables(planes, capture, max_range):
        found = _standing_on(foreground_of(table, planes, capture), capture, max_size, max_range)
        if found.segments:
            return _with_stacking(found, capture)
        if table.span > LARGE_SPAN_M:
            empty.append(found)
    if empty:
        return empty[0]
    points = capture.points
    lone = len(points) >= MIN_POINTS and _size(random_subset(points, 1000)) < 2 * max_size
    return Segmentation(None, [Segment(np.arange(len(points)), None)] if lone else [])


def in_words(left_out: dict[LeftOut, int]) -> list[str]:
    return [f"{left_out[cause]} {cause.value}" for cause in LeftOut if left_out.get(cause)]


def _by_label(capture: Capture, labels: Array) -> Segmentation:
    own = labels[capture.valid]
    planes = large_planes(capture.points[own == 0])
    values, counts = np.unique(labels[labels != 0], return_counts=True)
    areas = dict(zip(values.tolist(), counts, strict=True)) | capture.label_areas
    segments = []
    for label, area in areas.items():
        indices = np.flatnonzero(own == label)
        table = table_under(capture.points[indices], planes, capture.up) if len(indices) else None
        if table is not None and capture.camera is not None:
            table = table.facing(capture.viewpoint)
        segments.append(Segment(indices, table, label, min(1.0, len(indices) / max(area, 1))))
    tables = [each.table for each in segments if each.table]
    tables += [facing_up(plane, capture) for plane in planes[:1]]
    return Segmentation(tables[0] if tables else None, segments)


def _standing_on(
    foreground: Foreground, capture: Capture, max_size: float, max_range: float
) -> Segmentation:
    """The largest object comes first."""
    table = foreground.table
    index, left_out = candidate_points(foreground, capture, max_size, max_range)
    kept: list[Segment] = []
    if len(index) >= MIN_POINTS:
        groups, point_area, is_joined = _grouped(foreground, capture, index)
        for own in groups:
            sample = own[:: len(own) // _SAMPLES + 1]
            if np.mean(foreground.heights[sample] > 1.6 * foreground.noise_ceiling[sample]) < 0.2:
                continue  # a ripple in the table
            area = len(own) * point_area
            if cause := _why_left_out(sample, area, foreground, capture, max_size, max_range):
                left_out[cause] += cause is LeftOut.FRAGMENT or area > _FRAGMENT_AREA_M2
            else:
                kept.append(Segment(own, table, is_joined=is_joined))
    left_out[LeftOut.TOO_MANY] = len(kept) - _MAX_OBJECTS
    return Segmentation(table, kept[:_MAX_OBJECTS], dict(+left_out))


def candidate_points(
    foreground: Foreground, capture: Capture, max_size: float, max_range: float
) -> tuple[Array, Counter[LeftOut]]:
    """The foreground that is over the table and in range, and a rough count of the rest."""
    index = foreground.indices[foreground.heights[foreground.indices] < 1.2 * max_size]
    in_range = capture.ranges[index] < max_range + max_size / 2
    over = foreground.table.is_near(capture.points.take(index, axis=0), _OVERHANG_M)
    left_out = Counter({LeftOut.WALL: len(foreground.walls)})
    left_out[LeftOut.OUT_OF_RANGE] = _count_things(capture.points, index[over & ~in_range])
    left_out[LeftOut.OFF_TABLE] = _count_things(capture.points, index[in_range & ~over])
    return index[over & in_range], left_out


def _grouped(
    foreground: Foreground, capture: Capture, index: Array
) -> tuple[list[Array], float, bool]:
    """Each object's indices, the area of a point, and whether the range image found them."""
    if view := range_image_of(capture, foreground.table, index, foreground.noise_at(index)):
        image, cells, depths = view
        patches = cut_into_patches(image)
        objects = join_patches(image, patches)[patches]
        # A crumb goes to the object that it lies against, if there is one.
        sizable = np.bincount(objects.ravel())[objects] * image.cell_m**2 > _FRAGMENT_AREA_M2 / 2
        numbers = image.labels_of_points(objects * sizable, cells, depths)
        numbers = np.where(numbers > 0, numbers, (objects * ~sizable).ravel()[cells])
        point_area = np.count_nonzero(image.foreground) * image.cell_m**2 / len(index)
    else:
        index, numbers = cluster_by_proximity(capture.points, foreground, index)
        point_area = np.inf
    counts = np.bincount(numbers, minlength=1)
    groups = np.split(index[np.argsort(numbers, kind="stable")], np.cumsum(counts)[:-1])[1:]
    large = (each for each in groups if len(each) >= MIN_POINTS)
    return sorted(large, key=len, reverse=True), float(point_area), view is not None


def _why_left_out(
    sample: Array,
    area: float,
    foreground: Foreground,
    capture: Capture,
    max_size: float,
    max_range: float,
) -> LeftOut | None:
    points, lowest = capture.points[sample], foreground.heights[sample].min()
    size = _size(points)
    if any(
        np.median(np.abs(w.plane.height_of(points))) < 1.5 * WALL_BAND_M for w in foreground.walls
    ):
        return LeftOut.WALL if size > LARGE_SPAN_M else LeftOut.FRAGMENT
    if not _is_over(foreground.table, points):
        return LeftOut.OFF_TABLE
    if lengths(points.mean(axis=0) - capture.viewpoint) > max_range:
        return LeftOut.OUT_OF_RANGE
    if size > max_size:
        return LeftOut.FURNITURE
    afloat = lowest > 3 * foreground.noise_ceiling[sample].max()
    if (afloat and area < _FRAGMENT_AREA_M2) or size < 0.1 * lowest:
        return LeftOut.FRAGMENT
    return None


def _is_over(table: PlanePatch, points: Array) -> bool:
    """An object at the table's rim hides it. But a small plane may be a lone object's own face."""
    needed = 0.1 if table.span > LARGE_SPAN_M else 0.6
    return bool(np.mean(table.depth_inside(points) > _INSIDE_TABLE_M) > needed)


def _count_things(points: Array, index: Array) -> int:
    if len(index) < MIN_POINTS:
        return 0
    sample = points[index[:: len(index) // 1000 + 1]]
    return np.count_nonzero(np.bincount(clusters(sample, _COUNTING_LINK_M)) >= MIN_POINTS)


def _with_stacking(found: Segmentation, capture: Capture) -> Segmentation:
    if (table := found.table) is None:
        return found
    samples = [
        (capture.points[each.indices[:: len(each.indices) // _SAMPLES + 1]] - table.foot)
        @ table.axes
        for each in found.segments
    ]
    supports, segments = supports_of(samples), []
    for index, (each, under) in enumerate(zip(found.segments, supports, strict=True)):
        carries = tuple(k for k, its in enumerate(supports) if any(s.index == index for s in its))
        if under:
            each = replace(each, rests_on=under[0].index, base_height=under[0].height)
            each = replace(each, table=table) if under[0].height else each
        segments.append(replace(each, carries=carries))
    return replace(found, segments=segments)


def _size(points: Array) -> float:
    """The length along the principal axis, without the furthest points."""
    centred = points - points.mean(axis=0)
    along = np.sort(centred @ np.linalg.eigh(centred.T @ centred)[1][:, 2])
    return float(along[-1 - len(along) // 50] - along[len(along) // 50])
