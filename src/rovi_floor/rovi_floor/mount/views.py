"""Noisy depth of a floor with one thing on it, as a stereo camera on a rocking robot gives it.

The origin is on the floor under the camera, with x ahead and z up.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.config.robot_file import RobotCamera

DISPARITY_SIGMA_PX = 0.08
"""What Intel gives for a RealSense on a well-textured surface."""
_WINDOW_PX = 6
"""Half of the error is shared within a matching window, so that no median removes it."""
_FARTHEST_M = 10.0
_NOISE_MARGIN_PX = 128
"""Each frame takes its noise from another place in one larger field."""


@dataclass(frozen=True)
class Target:
    """A box or, with a negative height, a step down across the whole view."""

    name: str
    length_m: float
    width_m: float
    height_m: float
    description: str
    underside_m: float = 0.0


class DepthRenderer:
    def __init__(self, camera: RobotCamera, rng: np.random.Generator) -> None:
        self._camera, self._rng, lens = camera, rng, camera.intrinsics
        self._right = ((np.arange(lens.width) - lens.cx) / lens.fx).astype(np.float32)
        self._down = ((np.arange(lens.height) - lens.cy) / lens.fy).astype(np.float32)
        height, width = np.add((lens.height, lens.width), _NOISE_MARGIN_PX)
        coarse = rng.standard_normal((height // _WINDOW_PX, width // _WINDOW_PX), np.float32)
        shared = cv2.resize(coarse, (width, height))
        error = (shared / shared.std() + rng.standard_normal(shared.shape, np.float32)) / 2**0.5
        self._error = error * np.float32(DISPARITY_SIGMA_PX / (lens.fx * camera.baseline_m))

    def depth_m(
        self, thing: Target | None = None, x: float = 0.0, y: float = 0.0, rock: float = 0.0
    ) -> Array:
        """With the thing's near face at `x`, and the camera pitched `rock` radians more."""
        depth = self._exact(thing, x, y, self._camera.mount[4] + rock)
        depth[(depth < self._camera.min_range_m) | (depth > _FARTHEST_M)] = 0
        top, left = self._rng.integers(_NOISE_MARGIN_PX, size=2)
        error = self._error[top : top + depth.shape[0], left : left + depth.shape[1]]
        return np.asarray(depth + depth * depth * error)

    def _exact(self, thing: Target | None, x: float, y: float, pitch: float) -> Array:
        # With no roll, how far a ray goes ahead and down for a metre of depth goes by its row.
        height = self._camera.mount[2]
        ahead = math.cos(pitch) - self._down * math.sin(pitch)
        sink = math.sin(pitch) + self._down * math.cos(pitch)
        with np.errstate(divide="ignore", invalid="ignore"):
            floor = np.where(sink > 0, height / sink, np.float32(np.inf))
            if thing and thing.height_m < 0:
                floor[floor * ahead > x] *= 1 - thing.height_m / height
            depth = np.repeat(floor[:, None], len(self._right), axis=1)
            if thing and thing.height_m > 0:
                along = np.sort([x / ahead, (x + thing.length_m) / ahead], axis=0)
                below = height - thing.underside_m
                over = np.sort([below / sink, (below - thing.height_m) / sink], axis=0)
                enter, leave = np.maximum(along[0], over[0]), np.minimum(along[1], over[1])
                sides = [(side * thing.width_m / 2 - y) / self._right for side in (-1, 1)]
                across = np.sort(sides, axis=0)
                rows = np.flatnonzero((enter < leave) & (enter > 0))
                first = np.maximum(enter[rows, None], across[0])
                hit = first < np.minimum(leave[rows, None], across[1])
                depth[rows] = np.where(hit, first, depth[rows])
        return depth
