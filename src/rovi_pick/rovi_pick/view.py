"""A depth image that knows where and when it was taken."""

from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import invert, transform_points


@dataclass(frozen=True, eq=False)
class View:
    time_s: float
    depth_m: Array
    camera: Intrinsics
    T_base_optical: Array

    def seen_from(self, camera: Intrinsics, T_base_optical: Array) -> "View":
        """The same surfaces in another camera's pixels, such as the colour camera beside it."""
        if camera == self.camera and np.allclose(T_base_optical, self.T_base_optical):
            return self
        points = self.camera.back_project(self.depth_m)[np.isfinite(self.depth_m)]
        points = transform_points(invert(T_base_optical) @ self.T_base_optical, points)
        pixels = np.rint(camera.project(points))
        inside = ((pixels >= 0) & (pixels < (camera.width, camera.height))).all(axis=1)
        columns, rows = pixels[inside].astype(int).T
        depth_m = np.full((camera.height, camera.width), np.nan, np.float32)
        np.fmin.at(depth_m, (rows, columns), points[inside, 2].astype(np.float32))
        return View(self.time_s, depth_m, camera, T_base_optical)
