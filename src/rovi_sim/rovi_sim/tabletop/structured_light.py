"""What a Kinect or an Xtion does to true depth."""

from dataclasses import dataclass

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics

KINECT_CAMERA = Intrinsics(525.0, 525.0, 319.5, 239.5, 640, 480)

_FOCAL_BASELINE_PX_M = 580 * 0.075
_DISPARITY_STEP_PX = 1 / 8


@dataclass(frozen=True)
class StructuredLightNoise:
    """Rounded creases, ragged outlines, steps in depth, and the projector's shadows."""

    disparity_sigma_px: float = 0.05
    window_px: float = 2.0
    """The blur of the pattern matching, as a standard deviation."""
    ragged_px: float = 0.8
    warp_px: float = 0.08
    """A slow error in disparity, which bends a flat table by a millimetre or two."""
    max_slope_px: float = 0.5
    """Where disparity changes by more than about this from pixel to pixel, matching fails."""
    hole_share: float = 0.005
    ripple_px: float = 0.02
    """Print and gloss make a flat face look wavy."""
    smear_px: float = 0.8
    """A smaller step in disparity is blurred into a slope."""

    def apply(self, depth_m: Array, rng: np.random.Generator) -> Array:
        """A noisy float32 copy of true depth. NaN is unknown, in both."""
        height, width = depth_m.shape

        def field(scale_px: float) -> Array:
            size = (int(height / scale_px) + 2, int(width / scale_px) + 2)
            coarse = rng.standard_normal(size, np.float32)
            return np.asarray(cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC))

        true = np.nan_to_num(_FOCAL_BASELINE_PX_M / depth_m).astype(np.float32)
        v, u = np.indices(true.shape, np.float32)
        in_projector = u + true
        lost = in_projector < np.maximum.accumulate(in_projector, axis=1) - 1
        moved = (each + self.ragged_px * field(4) for each in (u, v))
        disparity = cv2.remap(true, *moved, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
        disparity = cv2.medianBlur(disparity, 5)
        disparity = cv2.bilateralFilter(disparity, 9, self.smear_px, self.window_px)
        slope = cv2.morphologyEx(disparity, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) / 2
        lost |= np.minimum(slope, 1) > self.max_slope_px * np.exp(0.6 * field(10))
        holes = field(14) + 0.3 * field(3)
        lost |= (holes > np.quantile(holes[::4, ::4], 1 - self.hole_share)) | (disparity < 1)
        error = self.disparity_sigma_px * (0.8 * field(5) + 0.6 * field(1.5))
        error += self.ripple_px * field(11)
        disparity += error + self.warp_px * (field(150) + 0.4 * field(30))
        disparity = np.rint(disparity / _DISPARITY_STEP_PX) * _DISPARITY_STEP_PX
        return np.asarray(_FOCAL_BASELINE_PX_M / np.where(lost, np.nan, disparity), np.float32)
