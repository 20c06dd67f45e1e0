"""A camera whose factory calibration is a little off. The sizes are assumed, not measured."""

from dataclasses import replace

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics


def miscalibrate(
    depth_m: Array, camera: Intrinsics, rng: np.random.Generator
) -> tuple[Array, Intrinsics]:
    """The depth and the intrinsics that it reports.

    Standard deviations: 0.5% of focal length, 2 pixels of centre, and in depth 5 mm, 0.5%, a
    further 0.5% at 3 m that grows with the range, and a smooth 0.3% over the image.
    """
    focal, (cx, cy) = rng.normal(1, 0.005), rng.normal((camera.cx, camera.cy), 2)
    warp = cv2.resize(rng.normal(0, 0.003, (3, 3)), depth_m.shape[::-1])
    share = rng.normal(1, 0.005) + rng.normal(0, 0.005) * depth_m / 3 + warp
    reported = replace(camera, fx=camera.fx * focal, fy=camera.fy * focal, cx=cx, cy=cy)
    return (depth_m * share + rng.normal(0, 0.005)).astype(np.float32), reported
