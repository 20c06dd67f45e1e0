"""A depth image that knows where and when it was taken."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera.intrinsics import Intrinsics
from rovi_core.camera.reprojection import reproject_depth
from rovi_core.errors import InputError
from rovi_core.transforms import invert, transform_points

if TYPE_CHECKING:
    from typing import Self


@dataclass(frozen=True, eq=False)
class CameraCapture:
    """What one camera saw, in metres. The world is the rig's frame, or an arm's base.

    The methods take the image as rectified, and all but `no_wider_than` need the pose.
    """

    T_world_optical: Array | None
    """The camera's pose, 4x4. None if it is unknown, as when a rig is to be searched for."""
    depth_m: Array
    """Along the optical axis, through the lens that `intrinsics` describes. NaN where unknown."""
    intrinsics: Intrinsics
    time_s: float = 0.0
    """With an arm, on the clock of its joint states."""
    mask: Array = field(default_factory=lambda: np.empty((0, 4)))
    """Spheres (x, y, z, radius) in the world round what is not part of the scene at rest: an arm,
    its load, and what moves."""

    @property
    def pose(self) -> Array:
        """`T_world_optical`, for work that cannot do without it."""
        if self.T_world_optical is None:
            raise InputError("the capture has no pose; give its T_world_optical")
        return self.T_world_optical

    @property
    def eye(self) -> Array:
        """The camera's position in the world."""
        return self.pose[:3, 3]

    def rays(self) -> Array:
        """(rows, columns, 3) along the world's axes, to be scaled by the depth."""
        rotation = self.pose[:3, :3].astype(float).tobytes()
        return _rays(self.intrinsics, self.depth_m.shape, rotation)

    def points(self) -> Array:
        """(rows, columns, 3) in the world; NaN where there is no depth."""
        return np.asarray(self.rays() * self.depth_m[..., None] + self.eye.astype(np.float32))

    def depth_behind(self, points: Array) -> Array:
        """How far beyond each of `points` (N, 3), in the world, a surface was seen; NaN if none."""
        local = transform_points(invert(self.pose), points)
        pixels = np.rint(self.intrinsics.project(local))
        inside = ((pixels >= 0) & (pixels < self.depth_m.shape[::-1])).all(axis=1)
        columns, rows = np.where(inside[:, None], pixels, 0).astype(int).T
        return np.where(inside, self.depth_m[rows, columns] - local[:, 2], np.nan)

    def no_wider_than(self, width: int) -> "Self":
        """Every n-th pixel of every n-th row, so that at most `width` columns are left."""
        if (stride := -(-self.depth_m.shape[1] // width)) == 1:
            return self
        depth_m = np.ascontiguousarray(self.depth_m[::stride, ::stride])
        return replace(self, depth_m=depth_m, intrinsics=self.intrinsics.decimated(stride))

    def seen_from(self, intrinsics: Intrinsics, T_world_optical: Array) -> "Self":
        """The same surfaces, with no mask, as the camera `intrinsics` at `T_world_optical` sees
        them.
        """
        if intrinsics == self.intrinsics and np.allclose(T_world_optical, self.pose):
            return self
        T_target_source = invert(T_world_optical) @ self.pose
        depth_m = reproject_depth(self.depth_m, self.intrinsics, intrinsics, T_target_source)
        return replace(
            self,
            depth_m=depth_m,
            mask=np.empty((0, 4)),
            T_world_optical=T_world_optical,
            intrinsics=intrinsics,
        )


@lru_cache(maxsize=6)
def _rays(intrinsics: Intrinsics, shape: tuple[int, ...], rotation: bytes) -> Array:
    rays = intrinsics.back_project(np.ones(shape))
    return np.asarray(rays @ np.frombuffer(rotation).reshape(3, 3).T, np.float32)
