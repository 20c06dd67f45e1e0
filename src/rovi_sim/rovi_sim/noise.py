"""What a stereo depth camera does to true depth."""

from dataclasses import dataclass

import cv2
import numpy as np

from rovi_core.arrays import Array

_FLATTEST_COTANGENT = 25
"""A longer step from one row to the next is an edge, not a surface."""
_GLOSS_PATCH_RAD = (0.05, 0.08)
"""The height and the width of a reflection."""


@dataclass(frozen=True)
class StereoNoise:
    """Error in disparity, so that depth error grows with the square of the range.

    The defaults are a RealSense D435's at 848x480: 3.8 mm at 1 m and 15 mm at 2 m. Half of the
    variance is shared by the pixels of a matching window, so a median does not remove it all.
    """

    disparity_sigma_px: float = 0.08
    focal_px: float = 425.0
    """With `baseline_m`, turns the error in disparity into one in depth."""
    baseline_m: float = 0.05
    window_px: int = 6
    """The side of a matching window."""
    dropout_share: float = 0.01
    """The share of windows that give no depth."""
    edge_step_share: float = 0.05
    """A jump in depth by more than this share of the range loses the pixel behind it."""
    min_range_m: float = 0.15
    max_range_m: float = 10.0
    shadows: bool = False
    """Lose what the second lens cannot see: a band left of each near thing, and the left margin."""
    gloss: float = 0.0
    """How far level surfaces sink in patches, where the camera matches what they mirror: the mean
    share of the depth, over the depth squared and the cotangent of the grazing angle."""
    view_deg: float = 90.0
    """Across the image. Shadows and gloss go by it, so that they suit any resolution."""

    def sigma_m(self, depth_m: Array | float) -> Array | float:
        """The standard deviation of a pixel's depth at `depth_m`."""
        return depth_m**2 * (self.disparity_sigma_px / (self.focal_px * self.baseline_m))

    def apply(self, depth_m: Array, rng: np.random.Generator) -> Array:
        """A float32 copy of the image `depth_m` with noise from `rng`. NaN is unknown, in both."""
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

        focal_px = width / 2 / np.tan(np.radians(self.view_deg / 2))
        if self.gloss:
            noisy /= 1 - self._reflection_error_share(depth, focal_px, rng)

        holes = (rng.random(coarse) < self.dropout_share).astype(np.uint8)
        lost = enlarged(holes, cv2.INTER_NEAREST) > 0
        lost |= (depth < self.min_range_m) | (depth > self.max_range_m)
        lost[:, :-1] |= depth[:, :-1] > depth[:, 1:] * (1 + self.edge_step_share)
        if self.shadows:
            lost |= _hidden_from_second_lens(depth, focal_px * self.baseline_m)
        noisy[lost] = np.nan
        return np.asarray(noisy, dtype=np.float32)

    def _reflection_error_share(
        self, depth: Array, focal_px: float, rng: np.random.Generator
    ) -> Array:
        cotangent = np.zeros_like(depth)
        cotangent[:-1] = np.nan_to_num((depth[:-1] / depth[1:] - 1) * np.float32(focal_px))
        cotangent[(cotangent < 0) | (cotangent > _FLATTEST_COTANGENT)] = 0
        height, width = depth.shape
        patches = np.ceil(np.divide((height, width), focal_px) / _GLOSS_PATCH_RAD).astype(int) + 1
        field = rng.standard_normal(patches, np.float32)
        field = np.maximum(cv2.resize(field, (width, height), interpolation=cv2.INTER_CUBIC), 0)
        share = np.float32(2 * self.gloss) * field**2 * np.nan_to_num(depth) ** 2 * cotangent
        return np.asarray(np.minimum(share, np.float32(0.5)))


def _hidden_from_second_lens(depth: Array, disparity_px_m: float) -> Array:
    """The second lens is to the right, so it sees each point farther left, and near ones most."""
    column = np.arange(depth.shape[1], dtype=np.float32) - np.nan_to_num(disparity_px_m / depth)
    leftmost_after = np.minimum.accumulate(column[:, ::-1], axis=1)[:, ::-1]
    return np.asarray((column > leftmost_after) | (column < 0))


D435_ON_GLOSSY_FLOOR = StereoNoise(
    disparity_sigma_px=0.13, window_px=12, min_range_m=0.2, shadows=True, gloss=4.5e-4
)
"""Set by a D435's drive over polished concrete, on which the floor's height scatters by 4 mm at
1.5 m and sinks by over 5 cm in one place in a hundred at 2.3 m."""
