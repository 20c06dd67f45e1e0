"""Several depth frames of a still scene, made into one with less noise."""

from collections.abc import Sequence

import numpy as np

from rovi_core.arrays import Array


def median_depth(frames: Sequence[Array]) -> Array:
    """Each pixel's median over the frames that know it; NaN unless half of them do."""
    ordered = np.stack(frames, axis=-1)
    ordered.sort(axis=-1)  # NaN goes last
    known = np.count_nonzero(np.isfinite(ordered), axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, axis=-1) for at in ((known - 1) // 2, known // 2))
    return np.where(2 * known >= len(frames), (low + high) / 2, np.float32(np.nan))[..., 0]
