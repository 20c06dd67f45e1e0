"""Exact depth, labels and shaded colour of triangle meshes, by Open3D's ray caster."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import normalized, transform_points


@dataclass(frozen=True, eq=False)
class Body:
    vertices: Array
    triangles: Array
    T_world_body: Array = field(default_factory=lambda: np.eye(4))
    color: tuple[int, int, int] = (180, 180, 180)
    """BGR."""


@dataclass(frozen=True, eq=False)
class Rendering:
    depth_m: Array
    """Along the optical axis; NaN where the ray hits nothing."""
    body_index: Array
    """Into the scene's bodies; -1 where the ray hits nothing."""
    normals: Array
    """Of the triangles hit, in the world frame, facing either way."""


class Scene:
    def __init__(self, bodies: Sequence[Body]) -> None:
        import open3d as o3d

        self.bodies = list(bodies)
        self.caster = o3d.t.geometry.RaycastingScene(nthreads=1)
        for body in bodies:
            vertices = transform_points(body.T_world_body, body.vertices)
            self.caster.add_triangles(
                o3d.core.Tensor(np.ascontiguousarray(vertices, np.float32)),
                o3d.core.Tensor(np.ascontiguousarray(body.triangles, np.uint32)),
            )

    def render(self, camera: Intrinsics, T_world_optical: Array) -> Rendering:
        import open3d as o3d

        rays = np.empty((camera.height, camera.width, 6), np.float32)
        rays[..., :3] = T_world_optical[:3, 3]
        # With z = 1 in the optical frame, the distance along a ray is the depth.
        rays[..., 3:] = _pixel_rays(camera) @ T_world_optical[:3, :3].T.astype(np.float32)
        hits = self.caster.cast_rays(o3d.core.Tensor.from_numpy(rays), nthreads=1)
        depth = hits["t_hit"].numpy()
        return Rendering(
            np.where(np.isfinite(depth), depth, np.float32(np.nan)),
            hits["geometry_ids"].numpy().astype(np.int32),
            hits["primitive_normals"].numpy(),
        )

    def shade(self, view: Rendering, towards_light: Sequence[float] = (0.3, 0.2, 1.0)) -> Array:
        """A BGR image of the view in diffuse light."""
        colors = np.array([*(body.color for body in self.bodies), (0, 0, 0)], np.float32)
        light = 0.55 + 0.45 * np.abs(view.normals @ normalized(towards_light).astype(np.float32))
        return (colors[view.body_index] * light[..., None]).astype(np.uint8)


@lru_cache(maxsize=8)
def _pixel_rays(camera: Intrinsics) -> Array:
    return camera.back_project(np.ones((camera.height, camera.width))).astype(np.float32)
