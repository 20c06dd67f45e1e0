"""Roughly where the arm is in each frame: the patches that no other frame has.

A door that opens or a screen that lights up looks the same in several frames, and the arm in none.
That holds for a white arm before a white wall too, whose shading is unlike the wall's.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from rovi_core.arrays import Array

_WIDTH_PX = 640  # the foreground only guides the search, so it need not be finer
_PATCH_PX = 5  # averages out the noise of single pixels
_MAX_OTHERS = 10  # with more, the arm too often resembles itself in another pose
_NOISE_FACTOR, _MIN_LEVELS = 3.5, 5.0  # above sensor noise, and above JPEG's blocks
_GAP_PX = 11  # closes the even faces between a link's edges
_MIN_REGION = 0.15  # of the largest
_SAME_POSE = np.radians(3)  # so near, the arm covers itself, and would pass for background
_DISPARITY_STEP = 0.04  # 1/m: above a RealSense's noise, which is even in disparity


def foregrounds(frames: Sequence[Array], rows: Array) -> list[Array]:
    """A mask for each BGR frame. They are in one light, and `rows` are their joint positions."""
    height, width = frames[0].shape[:2]
    size = (
        (_WIDTH_PX, max(_WIDTH_PX * height // width, 1)) if width > _WIDTH_PX else (width, height)
    )
    small = [
        cv2.GaussianBlur(cv2.resize(frame, size, interpolation=cv2.INTER_AREA), (0, 0), 0.7)
        for frame in frames
    ]
    masks = []
    for index, frame in enumerate(small):
        distances = [_patch_distance(frame, small[other]) for other in _others(rows, index)]
        novelty = np.min(distances, axis=0) if distances else np.zeros(size[::-1])
        novel = novelty > max(_NOISE_FACTOR * np.median(novelty[::4, ::4]), _MIN_LEVELS)
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (_GAP_PX, _GAP_PX))
        closed = cv2.morphologyEx(255 * novel.astype(np.uint8), cv2.MORPH_CLOSE, disc)
        # A patch reaches over the edge by half its size.
        tight = cv2.erode(closed, np.ones((3, 3), np.uint8))
        masks.append(cv2.resize(tight, (width, height)) > 127)
    return masks


def with_depth(masks: dict[int, Array], depths_m: dict[int, Array]) -> dict[int, Array]:
    """The masks, cut and filled to what stands before the surface that other frames measure there.

    Depth is not fooled by shadows and screens, but is too noisy on far walls to be used alone.
    """
    if not depths_m:
        return masks
    some = list(depths_m.values())[:: 1 + len(depths_m) // (2 * _MAX_OTHERS)]
    behind, refined = 1 / np.fmax.reduce(np.array(some)), dict(masks)
    for index in masks.keys() & depths_m.keys():
        near_mask = cv2.dilate(masks[index].view(np.uint8), np.ones((_GAP_PX, _GAP_PX))) > 0
        before = near_mask & (1 / depths_m[index] > behind + _DISPARITY_STEP)
        refined[index] = np.where(np.isfinite(depths_m[index]), before, masks[index])
    return refined


def large_regions(mask: Array) -> Array:
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    areas = stats[1:, cv2.CC_STAT_AREA]
    return np.asarray(np.append(False, areas >= _MIN_REGION * areas.max(initial=0))[labels])


def regions_at_the_base(masks: Sequence[Array]) -> list[Array]:
    """The arm always reaches its base. People, screens and shadows have no such place."""
    height, width = masks[0].shape
    size, grown = (width // 4, height // 4), []
    for mask in masks:
        small = cv2.resize(mask.view(np.uint8), size, interpolation=cv2.INTER_NEAREST)
        _, labels, stats, _ = cv2.connectedComponentsWithStats(cv2.dilate(small, np.ones((5, 5))))
        weights = np.sqrt(np.append(0, stats[1:, cv2.CC_STAT_AREA]), dtype=np.float32)[labels]
        grown.append((weights, cv2.dilate(weights, np.ones((size[0] // 20,) * 2))))
    base = np.unravel_index(np.sum([near for _, near in grown], axis=0).argmax(), size[::-1])
    chosen = (np.uint8(weights == near[base]) for weights, near in grown)
    return [
        mask & (cv2.resize(region, (width, height), interpolation=cv2.INTER_NEAREST) > 0)
        for mask, region in zip(masks, chosen, strict=True)
    ]


def _others(rows: Array, index: int) -> Array:
    """The frames nearest in time that show another pose."""
    (others,) = np.nonzero(np.abs(rows - rows[index]).max(1) > _SAME_POSE)
    return others[np.argsort(np.abs(others - index), kind="stable")[:_MAX_OTHERS]]


def _patch_distance(first: Array, second: Array) -> Array:
    blue, green, red = cv2.split(cv2.absdiff(first, second))
    largest = cv2.max(cv2.max(blue, green), red)
    return np.asarray(cv2.boxFilter(largest, cv2.CV_32F, (_PATCH_PX, _PATCH_PX)))
