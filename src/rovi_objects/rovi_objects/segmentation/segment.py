"""The objects of a capture: its labelled regions, or else whatever stands on its supports."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from rovi_core.arrays import Array
from rovi_objects.capture import Capture
from rovi_objects.geometry.points import MIN_POINTS, pieces, random_subset, size_of
from rovi_objects.segmentation.containers import fixed_patches
from rovi_objects.segmentation.cues import Regions
from rovi_objects.segmentation.foreground import Foreground, foreground_of
from rovi_objects.segmentation.joining import objects_of
from rovi_objects.segmentation.patches import cut_into_patches
from rovi_objects.segmentation.proximity import cluster_by_proximity
from rovi_objects.segmentation.range_image import RangeImage, range_image_of
from rovi_objects.segmentation.stacking import supports_of
from rovi_objects.segmentation.structure import (
    FRAGMENT_AREA_M2,
    MAX_OBJECTS,
    LeftOut,
    Region,
    sort_out,
)
from rovi_objects.segmentation.supports import (
    facing_up,
    hidden_support,
    likely_tables,
    other_supports,
)
from rovi_objects.segmentation.table import LARGE_SPAN_M, PlanePatch, large_planes, table_under

MAX_OBJECT_SIZE_M = 0.5
"""Longer than the groceries and tools that a small arm lifts."""
MAX_RANGE_M = 1.5
"""Beyond it, a stereo camera's noise nears the thickness of a finger."""

_SAMPLES = 300
"""Of each object: enough for its size and footprint, and quick to compare in pairs."""
_COUNTING_LINK_M = 0.05
"""Wide, since what is left out is counted from a sparse sample."""


@dataclass(frozen=True, eq=False)
class Segment:
    """The points of one object in a capture. Lengths are in metres."""

    indices: Array
    """Into the capture's finite points."""
    table: PlanePatch | None
    """The support that it stands on."""
    label: int = 0
    """Its value in the capture's labels; 0 if it was found without them."""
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
    whole_probability: float = 1.0
    """That it is one whole object: neither a piece of one, nor several."""
    touches_structure: bool = False
    """Whether it touches something that is fixed, and so may be a part of that."""
    name: str = ""
    """What a detector calls it."""
    name_score: float = 0.0
    """The detector's, from 0 to 1."""


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The main `table`, the objects' `segments`, and how many things were `left_out`, by cause."""

    table: PlanePatch | None
    segments: list[Segment]
    left_out: dict[LeftOut, int] = field(default_factory=dict)


def find_objects(
    capture: Capture, max_size: float = MAX_OBJECT_SIZE_M, max_range: float = MAX_RANGE_M
) -> Segmentation:
    """The objects in `capture`: the largest first, or in the order of their labels.

    Without labels, what is longer than `max_size` or further than `max_range`, in metres, is left
    out.
    """
    if capture.labels is not None:
        return with_stacking(_by_label(capture, capture.labels), capture)
    planes = large_planes(capture.points)
    if not capture.is_ahead_of_viewpoint:
        max_range = np.inf  # a cloud in a frame of its own has no range
    tables = likely_tables(planes, capture, max_range)
    if hidden := hidden_support(tables, capture, max_range):
        tables = [hidden]
    for table in tables:
        foreground = foreground_of(table, other_supports(table, tables, capture), planes, capture)
        found = _standing_on(foreground, capture, max_size, max_range)
        if found.segments or table.span > LARGE_SPAN_M:
            return with_stacking(found, capture)
    points = capture.points
    lone = len(points) >= MIN_POINTS and size_of(random_subset(points, 1000)) < 2 * max_size
    return Segmentation(None, [Segment(np.arange(len(points)), None)] if lone else [])


def in_words(left_out: dict[LeftOut, int]) -> list[str]:
    return [f"{left_out[cause]} {cause.value}" for cause in LeftOut if left_out.get(cause)]


def _by_label(capture: Capture, labels: Array) -> Segmentation:
    point_labels = labels[capture.valid]
    planes = large_planes(capture.points[point_labels == 0])
    if capture.is_one_view:
        planes = [each.facing(capture.viewpoint) for each in planes]
    likely = likely_tables(planes, capture, np.inf)
    # An object that is nearer to a wall than to the floor of its bin still stands on that floor.
    level = [likely[0], *other_supports(likely[0], likely, capture)] if likely else []
    values, counts = np.unique(labels[labels != 0], return_counts=True)
    areas = dict(zip(values.tolist(), counts, strict=True)) | capture.label_areas
    segments = []
    for label, area in areas.items():
        indices = np.flatnonzero(point_labels == label)
        points, table = capture.points[indices], None
        if len(points):
            table = table_under(points, level, capture.up) or table_under(
                points, planes, capture.up
            )
        segments.append(Segment(indices, table, label, min(1.0, len(indices) / max(area, 1))))
    tables = [each.table for each in segments if each.table]
    tables += [facing_up(plane, capture) for plane in planes[:1]]
    return Segmentation(tables[0] if tables else None, segments)


def _standing_on(
    foreground: Foreground, capture: Capture, max_size: float, max_range: float
) -> Segmentation:
    index, left_out = candidate_points(foreground, capture, max_size, max_range)
    regions: list[Region] = []
    wall_ends = np.empty((0, 3))
    view = range_image_of(capture, foreground, index) if len(index) >= MIN_POINTS else None
    if view:
        image, patches, wall_ends = loose_patches(view[0], foreground)
        left_out[LeftOut.WALL] += len(wall_ends) // 2
        numbers, areas, whole = _joined(image, patches, *view[1:])
    elif len(index) >= MIN_POINTS:
        index, numbers = cluster_by_proximity(capture.points, foreground, index)
        areas, whole = np.full((2, numbers.max(initial=0) + 1), [[np.inf], [1]])
    if len(index) >= MIN_POINTS:
        order = np.argsort(numbers, kind="stable")
        groups = np.split(index[order], np.cumsum(np.bincount(numbers))[:-1])
        for number, members in sorted(enumerate(groups), key=lambda each: -len(each[1])):
            if number and len(members) >= MIN_POINTS:
                regions.append(Region(members, areas[number], whole[number], capture, foreground))
    regions = [each for each in regions if not each.is_ripple]
    sort_out(regions, wall_ends, max_size, max_range)
    kept = []
    for each in regions:
        if each.left_out:
            left_out[each.left_out] += (
                each.left_out is LeftOut.FRAGMENT or each.area > FRAGMENT_AREA_M2
            )
        else:
            kept.append(
                Segment(
                    each.indices,
                    each.support or foreground.table,
                    is_joined=view is not None,
                    whole_probability=float(each.whole_probability),
                    touches_structure=each.touches_structure,
                )
            )
    left_out[LeftOut.TOO_MANY] = len(kept) - MAX_OBJECTS
    counts = {cause: int(count) for cause, count in left_out.items() if count > 0}
    return Segmentation(foreground.table, kept[:MAX_OBJECTS], counts)


def candidate_points(
    foreground: Foreground, capture: Capture, max_size: float, max_range: float
) -> tuple[Array, Counter[LeftOut]]:
    """The foreground that is low enough and in range, and a rough count of the rest."""
    index, beside = (
        each[foreground.heights[each] < 1.2 * max_size]
        for each in (foreground.indices, foreground.beside)
    )
    reach = max_range + max_size / 2
    in_range = capture.ranges[index] < reach
    left_out = Counter({LeftOut.WALL: len(foreground.walls)})
    left_out[LeftOut.OUT_OF_RANGE] = _count_things(
        foreground.table, capture.points, index[~in_range]
    )
    beside = beside[capture.ranges[beside] < reach]
    left_out[LeftOut.OFF_TABLE] = _count_things(foreground.table, capture.points, beside)
    return index[in_range], left_out


def loose_patches(image: RangeImage, foreground: Foreground) -> tuple[RangeImage, Array, Array]:
    """The image and its patches without a container's walls, and the two ends of each of those."""
    patches = cut_into_patches(image)
    if not len(cells := np.flatnonzero(patches)):
        return image, patches, np.empty((0, 3))
    regions = Regions.of(image, cells, patches.ravel()[cells] - 1)
    is_fixed, wall_ends = fixed_patches(image, regions, foreground.supports)
    if is_fixed.any():
        loose = np.append(0, np.cumsum(~is_fixed) * ~is_fixed).astype(np.int32)[patches]
        image = replace(image, foreground=image.foreground & ((loose > 0) | (patches == 0)))
        patches = loose
    return image, patches, wall_ends


def _joined(
    image: RangeImage, patches: Array, cells: Array, depths: Array
) -> tuple[Array, Array, Array]:
    """Each point's object number; and by number, the area and the probability of being whole."""
    if not patches.any():
        return np.zeros(len(cells), int), np.zeros(1), np.zeros(1)
    object_of, whole = objects_of(image, patches)
    objects = object_of[patches]
    areas = np.bincount(objects.ravel()) * image.cell_m**2
    # A crumb goes to the object that it lies against, if there is one.
    sizable = (areas > FRAGMENT_AREA_M2 / 2)[objects]
    numbers = image.labels_of_points(objects * sizable, cells, depths)
    numbers = np.where(numbers > 0, numbers, (objects * ~sizable).ravel()[cells])
    return numbers.astype(np.int16), areas, whole


def _count_things(table: PlanePatch, points: Array, index: Array) -> int:
    if len(index) < MIN_POINTS:
        return 0
    sample = table.footprint(points[index[:: len(index) // 1000 + 1]])
    return np.count_nonzero(np.bincount(pieces(sample, _COUNTING_LINK_M)) >= MIN_POINTS)


def with_stacking(found: Segmentation, capture: Capture) -> Segmentation:
    """With what rests on what, among the objects of each support."""
    segments = [replace(s, rests_on=None, carries=(), base_height=0.0) for s in found.segments]
    for table in {each.table for each in segments if each.table}:
        on_support = [k for k, each in enumerate(segments) if each.table is table]
        samples = [
            segments[k].indices[:: len(segments[k].indices) // _SAMPLES + 1] for k in on_support
        ]
        supports = supports_of([(capture.points[k] - table.foot) @ table.axes for k in samples])
        for index, under in zip(on_support, supports, strict=True):
            if under:
                rests_on, height = on_support[under[0].index], under[0].height
                segments[index] = replace(segments[index], rests_on=rests_on, base_height=height)
            for carrier in (on_support[each.index] for each in under):
                carries = (*segments[carrier].carries, index)
                segments[carrier] = replace(segments[carrier], carries=carries)
    return replace(found, segments=segments)
