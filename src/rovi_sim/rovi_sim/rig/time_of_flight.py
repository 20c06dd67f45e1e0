"""What a time-of-flight camera behind a distorting lens does to true depth."""

from dataclasses import dataclass

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_sim.raycast import Scene

LENS = Intrinsics(505, 505, 322, 290, 640, 576, (0.5, 0.05, 1e-4, -1e-4, 0.002, 0.84, 0.15, 0.012))
"""A barrel lens of 75°, in OpenCV's rational model."""


@dataclass(frozen=True)
class TimeOfFlight:
    """The faults are of the kinds that such cameras have. Their sizes are assumed, not measured."""

    noise_share: float = 0.0012
    """Of the range, on a surface that faces the camera."""
    warp_share: float = 0.003
    """A smooth error over the image, which is the same in every frame."""
    multipath_share: float = 0.01
    """Light that arrives by way of another surface lengthens the range, most at a grazing angle."""
    min_incidence_cosine: float = 0.2
    max_range_m: float = 6.0

    def capture(
        self, scene: Scene, lens: Intrinsics, T_world_optical: Array, rng: np.random.Generator
    ) -> Array:
        """Depth in metres as the camera records it: not rectified, and NaN where unknown."""
        pixels = np.dstack(np.meshgrid(np.arange(lens.width), np.arange(lens.height)))
        rays = cv2.undistortPointsIter(
            pixels.reshape(-1, 1, 2).astype(np.float32),
            lens.matrix,
            np.array(lens.distortion or (0.0,) * 4),
            np.eye(3),
            np.eye(3),
            (cv2.TERM_CRITERIA_COUNT, 15, 0),
        ).reshape(pixels.shape)
        rays = np.dstack([rays, np.ones(rays.shape[:2], np.float32)]) @ T_world_optical[:3, :3].T
        origins = np.broadcast_to(T_world_optical[:3, 3], rays.shape)
        hits = scene.caster.cast_rays(np.dstack([origins, rays]).astype(np.float32), nthreads=1)
        depth, lengths = hits["t_hit"].numpy(), np.linalg.norm(rays, axis=2)
        cosine = np.abs((hits["primitive_normals"].numpy() * rays).sum(axis=2)) / lengths
        depth[(depth * lengths > self.max_range_m) | (cosine < self.min_incidence_cosine)] = np.nan

        size = (lens.width, lens.height)
        warp = cv2.resize(rng.standard_normal((4, 4)), size, interpolation=cv2.INTER_CUBIC)
        noise = rng.standard_normal(depth.shape) / np.maximum(cosine, self.min_incidence_cosine)
        error = self.warp_share * warp + self.noise_share * noise
        depth = (depth * (1 + error + self.multipath_share * (1 - cosine))).astype(np.float32)
        # A pixel on an outline mixes both surfaces, and flies between them.
        mixed = cv2.blur(depth, (3, 3))
        return np.where(np.abs(mixed - depth) > 0.02 * depth, mixed, depth)
