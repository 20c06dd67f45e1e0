"""Cut the range image at steps and creases, into patches that each lie on one object."""

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_objects.segmentation.range_image import RangeImage

MAX_PATCHES = 200
"""It bounds the time of joining, which grows with the pairs."""

_CONCAVE_RAD = 0.14
"""Over four cells. A carton that stands 3 mm proud of its neighbour bends the normals this much."""
_CONVEX_RAD = 0.42
"""Over four cells: more than a can bends, and less than the edge of a carton."""
_NOISE_FACTOR = 2.4
"""A crease must bend this many times as much as the surfaces' median."""
_MIN_CORE_CELLS = 6
"""Half a square centimetre at 3 mm a cell. Noise makes smaller ones."""
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def cut_into_patches(image: RangeImage) -> Array:
    """A number from 1 for each foreground cell, and 0 for the rest and for specks.

    Smooth cores grow over the creases between them. What they do not reach, such as a handle,
    makes patches of its own.
    """
    most_concave, most_convex, typical = _bending(image)
    inner = image.foreground & ~image.at_step
    no_crease = inner & (most_concave < max(_CONCAVE_RAD, _NOISE_FACTOR * typical))
    smooth = no_crease & (most_convex < max(_CONVEX_RAD, 1.5 * _NOISE_FACTOR * typical))
    # Opening closes the pinholes that noise leaves in a crease.
    smooth = cv2.morphologyEx(smooth.astype(np.uint8), cv2.MORPH_OPEN, _CROSS) > 0
    labels = np.zeros(smooth.shape, np.int32)
    # Wide cores come first: they part at a neck, where two objects happen to be flush.
    wide = cv2.erode(smooth.astype(np.uint8), _CROSS, iterations=2) > 0
    for cores, growth in (
        (wide, 4),
        (smooth, 2),
        (no_crease, 2),
        (inner, 2),
        (image.foreground, 3),
    ):
        _add_cores(labels, cores & (labels == 0))
        _grow(labels, image, growth)
    return labels


def _bending(image: RangeImage) -> tuple[Array, Array, float]:
    """How far the normal turns across each cell, inwards and outwards, and its median."""
    height, width = image.foreground.shape
    cells = np.flatnonzero(image.foreground)
    points, normals = (each.reshape(3, -1) for each in (image.points, image.normals))
    turns = np.zeros((4, len(cells)), np.float32)
    for turn, offset in zip(turns, (2, 2 * width, width + 1, width - 1), strict=True):
        chord = points.take(cells + offset, axis=1) - points.take(cells - offset, axis=1)
        change = normals.take(cells + offset, axis=1) - normals.take(cells - offset, axis=1)
        length = np.sqrt((chord * chord).sum(axis=0)) + 1e-9
        turn[:] = (change * chord).sum(axis=0) / length * (length < 3 * image.step_m)
    inwards, outwards = np.zeros((2, height * width), np.float32)
    inwards[cells], outwards[cells] = -turns.min(axis=0), turns.max(axis=0)
    typical = float(np.median(np.abs(turns[:2, ::5]))) if len(cells) else 0.0
    return inwards.reshape(height, width), outwards.reshape(height, width), typical


def _add_cores(labels: Array, cores: Array) -> None:
    count, parts = cv2.connectedComponents(cores.astype(np.uint8), connectivity=4)
    areas, last = np.bincount(parts[cores], minlength=count), labels.max()
    kept = np.argsort(-areas, kind="stable")[: MAX_PATCHES - last]
    kept = kept[areas[kept] >= _MIN_CORE_CELLS]
    numbers = np.zeros(count, np.int32)
    numbers[kept] = last + 1 + np.arange(len(kept))
    labels += numbers.take(parts)


def _grow(labels: Array, image: RangeImage, rounds: int) -> None:
    """Each free cell joins the neighbour that is nearest in depth, unless that is a step away."""
    flat, depth, width = labels.ravel(), image.points[2].ravel(), labels.shape[1]
    free = np.flatnonzero(image.foreground.ravel() & (flat == 0))
    around = free + np.array([-1, 1, -width, width])[:, None]
    jumps = np.abs(depth[around] - depth[free])
    for _ in range(rounds):
        theirs = flat[around]
        costs = np.where(theirs > 0, jumps, np.inf)
        best = costs.argmin(axis=0), np.arange(len(free))
        joins = costs[best] < image.step_m
        flat[free[joins]] = theirs[best][joins]
        free, around, jumps = free[~joins], around[:, ~joins], jumps[:, ~joins]
