"""The fixed camera and the wrist camera: colour, noisy depth and segmentation.

Each body has a ray caster of its own, built once in its own frame. A frame casts only the rays
that pass through a moving body's bounds, over a backdrop that is kept while the camera is still.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import cv2
import numpy as np
import open3d as o3d
import trimesh

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import from_xyz_rpy, invert, look_at, normalized, rigid, transform_points
from rovi_sim.noise import StereoNoise
from rovi_sim.pick.scene import SPHERE_COLOR, TABLE, basket_walls
from rovi_sim.pick.world import URDF, World
from rovi_sim.raycast import Body, Scene
from rovi_sim.ycb import Model

FRAME_RATE_HZ = 10
FIXED = Intrinsics.from_field_of_view(384, 288, 72)
T_WORLD_FIXED = look_at((1.12, 0.0, 1.08), (0.48, 0.0, 0.24))
WRIST = Intrinsics.from_field_of_view(320, 240, 70)
T_HAND_WRIST = look_at((0.05, 0.0, 0.035), (0.0, 0.0, 0.3), up=(1, 0, 0))

BACKGROUND, FIXTURE, ARM, OBJECT, FIRST_SPHERE = range(5)
"""The labels of the segmentation."""

_FLOOR = np.array([(-4, -4, -0.8), (4, 4, -0.75)])
_TOWARDS_LIGHT = normalized((0.4, 0.2, 1.0))
_SHADES = 32
_COLORS = ((80, 76, 72), (150, 175, 195), (150, 130, 50), (235, 235, 235), (90, 90, 90), (0, 0, 0))
_GREY, _WOOD, _TEAL, _WHITE, _DARK, _, _SPHERES, _OBJECTS = range(8)


@dataclass(frozen=True, eq=False)
class Shot:
    color: Array
    """BGR, pixel for pixel with the depth."""
    depth_m: Array
    labels: Array


class _Shape:
    def __init__(self, vertices: Array, triangles: Array) -> None:
        self.caster = Scene([Body(vertices, triangles)]).caster
        self.corners = np.array(list(product(*zip(vertices.min(0), vertices.max(0), strict=True))))


_Part = tuple[_Shape, Array, int, int]
"""A shape, its pose in the world, its place in the palette and its label."""
_Layers = tuple[Array, Array, Array]
"""Depth, index into the palette's shades, and label."""


class Camera:
    def __init__(self, intrinsics: Intrinsics, rng: np.random.Generator) -> None:
        self._intrinsics, self._rng = intrinsics, rng
        self._size = size = (intrinsics.height, intrinsics.width)
        # The last column takes the ray's origin through the same product as its direction.
        rays = np.concatenate([intrinsics.back_project(np.ones(size)), np.ones((*size, 1))], axis=2)
        self._rays = rays.astype(np.float32)
        self._backdrop: tuple[Array, _Layers] | None = None

    def shoot(self, world: World, T_world_optical: Array) -> Shot:
        if self._backdrop is None or not np.array_equal(self._backdrop[0], T_world_optical):
            blank = np.zeros(self._size, np.uint8)
            empty = np.full(self._size, np.inf, np.float32), blank, blank
            self._backdrop = T_world_optical, self._drawn_over(empty, _still(), T_world_optical)
        depth, shades, labels = self._drawn_over(self._backdrop[1], _moving(world), T_world_optical)
        color = cv2.LUT(cv2.merge([shades] * 3), _palette(world.layout.color))
        return Shot(color, StereoNoise().apply(depth, self._rng), labels)

    def _drawn_over(self, under: _Layers, parts: list[_Part], T_world_optical: Array) -> _Layers:
        depth, shades, labels = (layer.copy() for layer in under)
        T_optical_world = invert(T_world_optical)
        for shape, T_world_shape, paint, label in parts:
            T_optical_shape = T_optical_world @ T_world_shape
            window = self._window(transform_points(T_optical_shape, shape.corners))
            if not depth[window].size:
                continue
            to_ray = np.zeros((4, 6), np.float32)
            to_ray[3, :3], to_ray[:3, 3:] = invert(T_optical_shape)[:3, 3], T_optical_shape[:3, :3]
            rays = o3d.core.Tensor.from_numpy(self._rays[window] @ to_ray)
            hits = shape.caster.cast_rays(rays, nthreads=1)
            hit_depth = hits["t_hit"].numpy()
            light = (_TOWARDS_LIGHT @ T_world_shape[:3, :3] * (_SHADES - 1)).astype(np.float32)
            shade = np.abs(hits["primitive_normals"].numpy() @ light).astype(np.uint8)
            nearer = hit_depth < depth[window]
            np.copyto(depth[window], hit_depth, where=nearer)
            np.copyto(shades[window], shade + np.uint8(paint * _SHADES), where=nearer)
            np.copyto(labels[window], label, where=nearer, casting="unsafe")
        return depth, shades, labels

    def _window(self, corners: Array) -> tuple[slice, slice]:
        """The rows and columns that hold a box, given its corners in the optical frame."""
        ahead = corners[:, 2] > 0
        if not ahead.all():
            return np.s_[:, :] if ahead.any() else np.s_[:0, :0]
        columns, rows = self._intrinsics.project(corners).T.tolist()
        top, bottom, left, right = (
            max(int(edge), 0) for each in (rows, columns) for edge in (min(each), max(each) + 1)
        )
        return np.s_[top:bottom, left:right]


@cache
def _palette(object_color: tuple[int, int, int]) -> Array:
    colors = np.array([*_COLORS, SPHERE_COLOR, object_color])
    shades = np.linspace(0.55, 1, _SHADES)[:, None] * colors[:, None]
    return shades.astype(np.uint8).reshape(1, 256, 3)


@cache
def _still() -> list[_Part]:
    def boxes(*bounds: Array) -> _Shape:
        mesh = trimesh.util.concatenate([trimesh.creation.box(bounds=each) for each in bounds])
        return _Shape(mesh.vertices, mesh.faces)

    return [
        (boxes(_FLOOR), np.eye(4), _GREY, BACKGROUND),
        (boxes(TABLE), np.eye(4), _WOOD, FIXTURE),
        (boxes(*basket_walls()), np.eye(4), _TEAL, FIXTURE),
        (_link_shape("link0"), np.eye(4), _WHITE, ARM),
    ]


def _moving(world: World) -> list[_Part]:
    poses, layout = world.link_poses(), world.layout
    right_finger = poses["panda_rightfinger"] @ from_xyz_rpy((0, 0, 0), (0, 0, np.pi))
    links = [*(f"link{number}" for number in range(1, 8)), "hand"]
    spheres = zip(layout.flights, world.sphere_positions(), strict=True)
    return [
        *((_link_shape(name), poses[f"panda_{name}"], _WHITE, ARM) for name in links),
        (_link_shape("finger"), poses["panda_leftfinger"], _DARK, ARM),
        (_link_shape("finger"), right_finger, _DARK, ARM),
        (_model_shape(layout.model), world.T_world_model, _OBJECTS, OBJECT),
        *(
            (_ball_shape(flight.radius), rigid(translation=centre), _SPHERES, label)
            for label, (flight, centre) in enumerate(spheres, FIRST_SPHERE)
        ),
    ]


@cache
def _link_shape(name: str) -> _Shape:
    mesh = trimesh.load(URDF.parent / "meshes" / "collision" / f"{name}.obj", force="mesh")
    return _Shape(mesh.vertices, mesh.faces)


@cache
def _model_shape(model: Model) -> _Shape:
    return _Shape(model.vertices, model.triangles)


@lru_cache(maxsize=4)
def _ball_shape(radius: float) -> _Shape:
    mesh = trimesh.creation.icosphere(3, radius)
    return _Shape(mesh.vertices, mesh.faces)
