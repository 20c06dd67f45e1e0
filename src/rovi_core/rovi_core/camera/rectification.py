"""From the image that a lens drew to that of `camera.pinhole`, which has the same size."""

from functools import lru_cache

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera.intrinsics import Intrinsics

_NEGLIGIBLE_PX = 0.1
"""Less than a calibration's own error, and not worth resampling for."""
_ONE_SURFACE = 0.02
"""Neighbours this close in depth are blended. It is a floor's slope at 3 m, seen from 0.4 m up."""
_OUTSIDE = -9.0  # a pixel so far off the image that no interpolation reaches in


def rectify_depth(depth_m: Array, camera: Intrinsics) -> Array:
    """`depth_m` as `camera.pinhole` would see it: float metres, NaN where unknown.

    No depth is made up across an edge or a hole.
    """
    if (pixels := _source_pixels(camera, *depth_m.shape)) is None:
        return depth_m
    # The inverse of a plane's depth is linear in the image, so blending it is exact.
    with np.errstate(over="ignore", divide="ignore"):
        inverse = np.reciprocal(depth_m, dtype=np.float32)
    nearest = cv2.remap(inverse, pixels, None, cv2.INTER_NEAREST, borderValue=np.nan)
    blended = cv2.remap(inverse, pixels, None, cv2.INTER_LINEAR, borderValue=np.nan)
    known, square = np.nan_to_num(inverse), np.ones((2, 2), np.uint8)
    spread = cv2.morphologyEx(known, cv2.MORPH_GRADIENT, square, anchor=(0, 0))
    spread = cv2.remap(spread, np.floor(pixels), None, cv2.INTER_NEAREST)
    smooth = (spread < _ONE_SURFACE * nearest) & np.isfinite(blended)
    return np.asarray(np.reciprocal(np.where(smooth, blended, nearest)))


def rectify_image(image: Array, camera: Intrinsics) -> Array:
    """An `image` from `camera` as its pinhole would see it, black where the lens saw nothing."""
    pixels = _source_pixels(camera, *image.shape[:2])
    return image if pixels is None else cv2.remap(image, pixels, None, cv2.INTER_LINEAR)


def rectify_labels(labels: Array, camera: Intrinsics) -> Array:
    """The mask or label image `labels`, from `camera`, as its pinhole would see it.

    Values are never blended, and are 0 where the lens saw nothing.
    """
    if (pixels := _source_pixels(camera, *labels.shape[:2])) is None:
        return labels
    moved = cv2.remap(labels.astype(np.int32), pixels, None, cv2.INTER_NEAREST)
    return np.asarray(moved, labels.dtype)


@lru_cache(maxsize=16)
def _source_pixels(camera: Intrinsics, height: int, width: int) -> Array | None:
    """Where each rectified pixel lies in the lens's image. None if it lies where it is."""
    if camera.is_pinhole:
        return None
    straight = np.dstack(np.meshgrid(np.arange(width), np.arange(height)))
    bent = np.nan_to_num(camera.distort(straight), nan=_OUTSIDE)
    if np.abs(bent - straight).max() < _NEGLIGIBLE_PX:
        return None
    return np.asarray(bent.clip(_OUTSIDE, max(height, width) - _OUTSIDE), np.float32)
