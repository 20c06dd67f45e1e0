"""One view of a scene, from a depth image or from a cloud."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics, rectify_depth, rectify_labels
from rovi_core.errors import InputError
from rovi_core.readers.clouds import Cloud
from rovi_objects.geometry.points import is_finite, lengths, random_subset

MAX_LABELS = 100
"""An image with more values is a photograph or a lossy mask, not a table's objects."""

_MOST_POINTS, _THINNED_POINTS = 2_100_000, 1_500_000
"""A 1080p image is taken whole. More points cost time and memory, and measure no better."""
_PLAUSIBLE_RANGE_M = (0.05, 4.0)
"""No depth camera measures nearer, and beyond it a mug is a few pixels."""
_PLAUSIBLE_SPAN_M = (0.002, 10.0)
"""From a bead to a room. A cloud outside this is in another unit."""
_MIN_REGION_PIXELS = 12
"""A smaller region of a mask is a slip of the brush."""
_FEWEST_SOFT_EDGE_VALUES = 30
"""A blurred edge has many greys, and a table seldom has this many labelled objects."""
_BLIND_MARGIN = 0.08
"""Of the image. A stereo camera measures nothing in a strip at its side that is up to this wide."""
_SURROUNDINGS_M = 0.5
"""Enough table to find it again, and all that is in the hand's reach."""


@dataclass(frozen=True, eq=False)
class Capture:
    """What the analyzer looks at: points in metres, and what is known of how they were seen."""

    grid: Array
    """Points (rows, columns, 3) or (N, 3) in metres; NaN where there is no depth."""
    camera: Intrinsics | None = None
    """With it, the points are in its optical frame."""
    labels: Array | None = None
    """An integer for each point; 0 is the background."""
    label_areas: dict[int, float] = field(default_factory=dict)
    """In depth pixels, of labels that come from another camera and so miss every hole."""
    viewpoint: Array = field(default_factory=lambda: np.zeros(3))
    """Where the camera was. Without `camera`, it is believed only if the points agree."""
    up: Array | None = None
    """A unit vector against gravity, in the frame of the points."""
    ignored: Array | None = None
    """True for each point that is an obstacle and no object, such as the robot's own."""

    @classmethod
    def from_depth(
        cls,
        depth_m: Array,
        camera: Intrinsics,
        labels: Array | None = None,
        up: Array | None = None,
    ) -> "Capture":
        """In the optical frame of `camera`, from its image `depth_m`, which is rectified here.

        `labels` has an integer for each pixel, and `up` is a unit vector in that frame.
        """
        camera = camera.for_image(depth_m, "depth")
        labels = None if labels is None else rectify_labels(labels, camera)
        depth_m, camera = rectify_depth(depth_m, camera), camera.pinhole
        return cls(camera.back_project(depth_m), camera, labels, up=up)

    @cached_property
    def valid(self) -> Array:
        return is_finite(self.grid if self.camera is None else self.grid[..., 2:])

    @cached_property
    def points(self) -> Array:
        """The finite ones, (N, 3)."""
        points = self.grid.reshape(-1, 3)
        finite = points if self.valid.all() else points.compress(self.valid.ravel(), axis=0)
        return finite.astype(float, copy=False)

    @cached_property
    def coordinates(self) -> Array:
        """The same as rows of x, y and z in float32, which is faster for work on every point."""
        return np.ascontiguousarray(self.points.T, np.float32)

    @cached_property
    def ranges(self) -> Array:
        """Of the finite points, from the viewpoint."""
        offsets = self.coordinates
        if self.viewpoint.any():
            offsets = offsets - self.viewpoint.astype(np.float32)[:, None]
        return lengths(offsets.T)

    @cached_property
    def is_ahead_of_viewpoint(self) -> bool:
        """As a cloud in a camera's optical frame is."""
        return bool((self.coordinates[2] > self.viewpoint[2] + 0.05).all())

    @property
    def is_one_view(self) -> bool:
        """Whether the points are sure to have been seen from the viewpoint."""
        return self.camera is not None or (self.grid.ndim == 3 and self.is_ahead_of_viewpoint)

    def length_cut_off(self, indices: Array) -> float:
        """The metres of outline at the image's edge, of the finite points at `indices`."""
        if self.camera is None:
            return 0.0
        return float(self.points[indices[self._on_edge[indices]], 2].sum() / self.camera.fx)

    def reaches_edge(self, sample: Array) -> bool:
        """Whether a surface leaves the image, by a sparse `sample` (N, 3) in the optical frame."""
        if self.camera is None:
            return False
        shares = self.camera.project(sample) / self.valid.shape[::-1]
        return bool((np.abs(shares - 0.5) > 0.5 - _BLIND_MARGIN / 2).any())

    @cached_property
    def _on_edge(self) -> Array:
        """For each finite point. The depth often ends some rows or columns before the image."""
        edge = np.zeros_like(self.valid)
        for lines, valid in ((edge, self.valid), (edge.T, self.valid.T)):
            margin = int(_BLIND_MARGIN * len(valid)) + 1
            for order in (np.s_[:margin], np.s_[: -margin - 1 : -1]):
                counts = valid[order].sum(axis=1)
                lines[order][min(np.argmax(counts > 0.8 * counts.max()) + 1, margin - 1)] = True
        return np.asarray(edge[self.valid])

    def thinned(self) -> "tuple[Capture, Array] | None":
        """A large capture's even sample, and which finite point of this each of its own is."""
        if (count := np.count_nonzero(self.valid)) <= _MOST_POINTS:
            return None
        picks: Any
        camera, step = self.camera, 1
        if self.grid.ndim == 3:
            step = math.ceil(math.sqrt(count / _THINNED_POINTS))
            picks = np.s_[::step, ::step]
            camera = camera and camera.decimated(step)
        else:
            draws = np.random.default_rng(0).random(len(self.grid), np.float32)
            picks = draws < _THINNED_POINTS / count
        sample = replace(
            self,
            grid=np.ascontiguousarray(self.grid[picks]),
            camera=camera,
            labels=None if self.labels is None else self.labels[picks],
            ignored=None if self.ignored is None else self.ignored[picks],
            label_areas={label: area / step**2 for label, area in self.label_areas.items()},
        )
        order = self.valid.cumsum(dtype=np.int32).reshape(self.valid.shape)
        return sample, order[picks][sample.valid] - 1

    def around(self, indices: Array) -> Cloud:
        """The finite points at `indices`, labelled 1, with enough of the scene to analyze again."""
        if not len(indices):
            raise InputError("the object has no depth, so there is nothing to save")
        labels = np.zeros(len(self.points), np.int32)
        labels[indices] = 1
        near = lengths(self.points - self.points[indices].mean(axis=0)) < _SURROUNDINGS_M
        kept = near | (labels == 1)
        return Cloud(self.points[kept], labels[kept], self.viewpoint, self.up)

    def scale_problem(self) -> str:
        """Why these cannot be metres on a table; empty if they can."""
        sample = random_subset(self.points, 2000)
        if self.camera is not None and len(sample):
            distance = float(np.median(sample[:, 2]))
            if not _PLAUSIBLE_RANGE_M[0] <= distance <= _PLAUSIBLE_RANGE_M[1]:
                return (
                    f"the scene would be {distance:.4g} m away, which is implausible; check the "
                    "depth unit (0.001 for millimetres; floats must be metres)"
                )
        elif len(sample) > 1:
            span = 2 * float(np.median(lengths(sample - np.median(sample, axis=0))))
            if not _PLAUSIBLE_SPAN_M[0] <= span <= _PLAUSIBLE_SPAN_M[1]:
                guess = "is it in millimetres? then give --depth-unit 0.001"
                return (
                    f"the cloud would be {span:.4g} m across, an implausible scale; "
                    f"{guess if span > 1 else 'save it in metres'}"
                )
        return ""


def as_instances(labels: Array, source: object) -> Array:
    """In a mask of one value, each connected region is an object. Other labels stay as they are."""
    values, counts = np.unique(labels[labels != 0], return_counts=True)
    if (
        len(values) > _FEWEST_SOFT_EDGE_VALUES
        and counts[values > 0.9 * values[-1]].sum() > counts.sum() / 2
    ):
        # A white mask with soft edges, as a paint program or JPEG leaves it.
        labels, values = (labels > values[-1] / 2).astype(np.int32), values[-1:]
    if len(values) > MAX_LABELS:
        raise InputError(
            f"{source}: has {len(values)} values, over the limit of {MAX_LABELS}; "
            "give a lossless image with one value for each object"
        )
    if len(values) != 1:
        return labels
    _, regions, stats, _ = cv2.connectedComponentsWithStats((labels != 0).astype(np.uint8))
    kept = np.argsort(-stats[1:, cv2.CC_STAT_AREA], kind="stable")[:MAX_LABELS] + 1
    kept = np.sort(kept[stats[kept, cv2.CC_STAT_AREA] >= _MIN_REGION_PIXELS])
    if len(kept) <= 1:
        return labels
    numbers = np.zeros(len(stats), np.int32)
    numbers[kept] = np.arange(1, len(kept) + 1)
    return np.asarray(numbers[regions])
