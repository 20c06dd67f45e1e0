"""What a stereo depth camera does to true depth."""

from dataclasses import dataclass

import cv2
import numpy as np

from rovi_core.arrays import Array


@dataclass(frozen=True)
class StereoNoise:
    """Error in disparity, so that depth error grows with the square of the range.

    The defaults are a RealSense D435's at 848x480: 3.8 mm at 1 m and 15 mm at 2 m. Half of the
    variance is shared by the pixels of a matching window, so a median does not remove it all.
    """

    disparity_sigma_px: float = 0.08
    focal_px: float = 425.0
    baseline_m: float = 0.05
    window_px: int = 6
    dropout_share: float = 0.01
    edge_step_share: float = 0.05
    """A jump in depth by more than this share of the range loses the pixel behind it."""
    min_range_m: float = 0.15
    max_range_m: float = 10.0

    def sigma_m(self, depth_m: Array | float) -> Array | float:
        return depth_m**2 * (self.disparity_sigma_px / (self.focal_px * self.baseline_m))

    def apply(self, depth_m: Array, rng: np.random.Generator) -> Array:
        """A noisy float32 copy of true depth. NaN is unknown, in both."""
        depth = np.where(np.isfinite(depth_m), depth_m, np.nan).astype(np.float32)
        height, width = depth.shape
        window = self.window_px
        coarse = (height // window + 2, width // window + 2)
        # The windows fall elsewhere in every frame, so they favour no grid.
        top, left = rng.integers(window, size=2)
        crop = np.s_[top : top + height, left : left + width]

        def enlarged(field: Array, interpolation: int) -> Array:
            return cv2.resize(field, None, fx=window, fy=window, interpolation=interpolation)[crop]

        # Bilinear interpolation leaves two thirds of the deviation.
        shared = 1.5 * enlarged(rng.standard_normal(coarse, np.float32), cv2.INTER_LINEAR)
        error = (shared + rng.standard_normal(depth.shape, np.float32)) * np.float32(0.5**0.5)
        noisy = depth + error * self.sigma_m(depth)

        holes = (rng.random(coarse) < self.dropout_share).astype(np.uint8)
        lost = enlarged(holes, cv2.INTER_NEAREST) > 0
        lost |= (depth < self.min_range_m) | (depth > self.max_range_m)
        lost[:, :-1] |= depth[:, :-1] > depth[:, 1:] * (1 + self.edge_step_share)
        noisy[lost] = np.nan
        return np.asarray(noisy, dtype=np.float32)
