"""A sensor's noise: whether an image has any, and the median that takes it out."""

from collections.abc import Sequence

import numpy as np

from rovi_core.arrays import Array

_ROUNDING_M = 0.0025
"""Whole millimetres bend a smooth surface by up to 2 mm, as a second difference."""
_NOISY_SHARE = 0.1
"""Of neighbouring samples. The outlines in a noiseless picture make up a few percent."""


def is_rough(depth_m: Array) -> bool:
    """Whether it has a sensor's noise. Give every few pixels, as neighbours share their noise."""
    return zigzags(np.diff(depth_m, 2), _ROUNDING_M)


def zigzags(values: Array, least: float) -> bool:
    """Whether neighbours along a row often go opposite ways, each by over `least`."""
    left, right = values[:, :-1], values[:, 1:]
    opposed = (np.minimum(left, right) < -least) & (np.maximum(left, right) > least)
    return bool(opposed.sum() > _NOISY_SHARE * np.isfinite(left + right).sum())


def temporal_median(frames: Sequence[Array], min_share: float = 0.5) -> Array:
    """Each pixel's median over the frames that know it; NaN unless `min_share` of them do.

    8-bit pictures, which have no unknown pixels, give the upper of two middle values.
    """
    if frames[0].dtype == np.uint8:
        return _median_of_bytes(frames)
    ordered = np.stack(frames, axis=-1)
    ordered.sort(axis=-1)  # NaN goes last
    known = np.count_nonzero(np.isfinite(ordered), axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, axis=-1) for at in ((known - 1) // 2, known // 2))
    enough = known >= min_share * len(frames)
    return np.where(enough, low / 2 + high / 2, np.float32(np.nan))[..., 0]


def _median_of_bytes(pictures: Sequence[Array]) -> Array:
    """Bit by bit, which is several times faster than sorting each pixel's values."""
    median = np.zeros_like(pictures[0])
    for bit in (128, 64, 32, 16, 8, 4, 2, 1):
        trial, reaching = median | bit, np.zeros(median.shape, np.uint16)
        for picture in pictures:
            reaching += picture >= trial
        median = np.where(2 * reaching >= len(pictures), trial, median)
    return median
