"""What happens where one patch of the range image meets another, or the background."""

from typing import NamedTuple

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_objects.segmentation.range_image import RangeImage

_WIDEST_HOLE_CELLS = 12
"""The projector's shadow beside a tall object is about this wide."""
_SET_BACK_CELLS = 2
"""The camera rounds a crease off, so the normals are compared this far from it."""
_CREASE_RAD = 0.2
"""Over the bend of a gentle curve. The joining weights were fitted with this value."""


class BorderSums(NamedTuple):
    """Each is (regions + 1, regions + 1), as seen from the first. Region 0 is the background.

    They are lengths in cells, but for `bend` and `jump`, which are summed along the border.
    """

    touching: Array
    concave: Array
    convex: Array
    in_front: Array
    behind: Array
    across_hole: Array
    bend: Array
    jump: Array


class Borders:
    """Each pair of neighbouring cells that belong to different patches, both ways round."""

    def __init__(self, image: RangeImage, patches: Array) -> None:
        labels, width = patches.ravel(), patches.shape[1]
        points, normals = (each.reshape(3, -1) for each in (image.points, image.normals))
        source, far = _nearest_measured((patches > 0) | ((image.points[2] > 0) & ~image.foreground))
        filled = np.where(far, 0, labels[source])
        starts, offsets = [], []
        for offset in (1, width):
            starts.append(np.flatnonzero(filled[:-offset] != filled[offset:]))
            offsets.append(np.full(len(starts[-1]), offset))
        start, step = np.concatenate(starts), np.concatenate(offsets)
        start, step = np.append(start, start + step), np.append(step, -step)
        self._from, self._to = filled[start], filled[start + step]
        here, there = source[start], source[start + step]

        hole = (there - here != step) | far[start] | far[start + step]
        jump = points[2, there] - points[2, here]
        apart = np.sqrt(((points[:2, there] - points[:2, here]) ** 2).sum(axis=0))
        touching = (np.abs(jump) < image.step_m + apart) & (apart < 4 * image.cell_m)

        def set_back(cells: Array, direction: Array) -> Array:
            further = (cells + _SET_BACK_CELLS * direction).clip(0, len(labels) - 1)
            return np.where(labels[further] == labels[cells], further, cells)

        here, there = set_back(here, -step), set_back(there, step)
        chord = points[:, there] - points[:, here]
        bend = ((normals[:, there] - normals[:, here]) * chord).sum(axis=0)
        bend *= touching / (np.sqrt((chord * chord).sum(axis=0)) + 1e-9)
        ahead, back = ~touching & (jump > image.step_m), ~touching & (jump < -image.step_m)
        lengths = (touching, bend < -_CREASE_RAD, bend > _CREASE_RAD, ahead, back, hole)
        self._values = (*lengths, bend, np.abs(jump) * touching / image.cell_m)

    def between(self, region_of_patch: Array) -> BorderSums:
        size = region_of_patch.max() + 1
        first, second = region_of_patch[self._from], region_of_patch[self._to]
        keys = np.where(first == second, 0, first * size + second)
        sums = (np.bincount(keys, each, size * size) for each in self._values)
        return BorderSums(*(each.reshape(size, size) for each in sums))


def _nearest_measured(measured: Array) -> tuple[Array, Array]:
    """For each cell, the flat index of the nearest measured one, and whether that is far off."""
    distance, order = cv2.distanceTransformWithLabels(
        (~measured).astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.flatnonzero(measured)[order.ravel() - 1], distance.ravel() > _WIDEST_HOLE_CELLS / 2
