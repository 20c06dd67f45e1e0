"""The links' surfaces as triangles, each in the frame of the joint that carries it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pinocchio as pin
from scipy import sparse

from rovi_core.arm.model import Arm
from rovi_core.arm.urdf_shapes import is_misnumbered, shape_triangles
from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.transforms import normalized, transform_points

_WELD_M = 5e-4  # joins the vertices that a file repeats, and is under a pixel at 1 m
_OVERSIZE, _SPECK = 4.0, 0.01  # of the arm's reach: no link is as large, nor every link as small


@dataclass(frozen=True, eq=False)
class Shape:
    joint: int
    vertices: Array
    triangles: Array

    @cached_property
    def planes(self) -> Array:
        """(triangles, 4): each plane's equation, with a normal as long as twice the area."""
        a, b, c = self.vertices[self.triangles.T]
        normals = np.cross(b - a, c - a)
        return np.column_stack([normals, -(normals * a).sum(1)]).astype(np.float32)

    @cached_property
    def boundary(self) -> tuple[Array, sparse.csr_matrix]:
        """The edges as vertex pairs, and which way each triangle runs along each: 1, -1 or 0."""
        start, end = self.triangles.ravel(), np.roll(self.triangles, -1, axis=1).ravel()
        count = len(self.vertices)
        keys = np.minimum(start, end) * count + np.maximum(start, end)
        keys, edge = np.unique(keys, return_inverse=True)
        entries = np.sign(end - start).astype(np.int8), (edge, np.arange(len(start)) // 3)
        return np.column_stack(np.divmod(keys, count)), sparse.csr_matrix(entries)

    def surface_points(self, spacing_m: float) -> Array:
        """About one point of the surface in each cube of this size."""
        return self.surface_samples(spacing_m)[0]

    def surface_samples(self, spacing_m: float) -> tuple[Array, Array]:
        """Those points, and their normals."""
        rng, areas = np.random.default_rng(0), np.linalg.norm(self.planes[:, :3], axis=1) / 2
        count = int(min(10 * areas.sum() / spacing_m**2, 1e5)) + 10
        chosen = np.searchsorted(
            np.cumsum(areas, dtype=float), rng.uniform(0, 0.999, count) * areas.sum()
        )
        weights = rng.dirichlet((1, 1, 1), count)
        points = np.einsum("nk,nkd->nd", weights, self.vertices[self.triangles[chosen]])
        kept = np.unique(points // spacing_m, axis=0, return_index=True)[1]
        return points[kept], normalized(self.planes[chosen[kept], :3])


def load_geometry(arm: Arm, kind: str) -> pin.GeometryModel:
    """The `visual` or the `collision` shapes, in metres."""
    scaled = millimetre_meshes(arm, kind)
    geometry = _built(arm, kind, scaled).copy()
    sizes = [_size(each) for each in geometry.geometryObjects if each.parentJoint]
    doubtful = scaled or (sizes and max(sizes) < _SPECK * _reach(arm))
    if doubtful and sum(sizes) < _reach(arm) / 2:
        found = sum(sizes) * (1000 if scaled else 1)
        raise InputError(
            f"{arm.urdf.name}: its {kind} meshes are in the wrong unit: they add up to "
            f"{found:.3g} m, and the arm is {_reach(arm):.2g} m long; correct each <mesh>'s scale "
            "(0.0254 for inches, 0.01 for centimetres, 1 for metres)"
        )
    return geometry


@lru_cache(maxsize=4)
def millimetre_meshes(arm: Arm, kind: str) -> frozenset[str]:
    """The files that are far too large to be in metres, as CAD programs export them."""
    shapes = _built(arm, kind, frozenset()).geometryObjects
    # A base's mesh may include the bench, or the room.
    most = [_reach(arm) * (_OVERSIZE if each.parentJoint else 10 * _OVERSIZE) for each in shapes]
    return frozenset(
        each.meshPath
        for each, limit in zip(shapes, most, strict=True)
        if hasattr(each.geometry, "num_tris") and _size(each) > limit
    )


def _reach(arm: Arm) -> float:
    travel = np.ptp(arm.limits()[np.array(arm.chain)[arm.slides] - 1], axis=1)
    return max(float(arm.lengths[1:].sum() + travel.sum()), 0.2)


def _size(shape: pin.GeometryObject) -> float:
    shape.geometry.computeLocalAABB()
    return 2 * float(shape.geometry.aabb_radius)


@lru_cache(maxsize=2)
def _built(arm: Arm, kind: str, in_millimetres: frozenset[str]) -> pin.GeometryModel:
    geometry = arm.geometry(kind, in_millimetres)
    # hpp-fcl itself tests these for collisions, so its own triangles must be right.
    for each in geometry.geometryObjects if kind == "collision" else ():
        if is_misnumbered(each.geometry):
            each.geometry = _rebuilt(each.geometry)
    return geometry


@lru_cache(maxsize=2)
def visible_shapes(arm: Arm) -> list[Shape]:
    """One for each joint that carries anything; none for a URDF of bare kinematics."""
    parts: dict[int, list[Array]] = {}
    for each in load_geometry(arm, "visual").geometryObjects:
        corners = transform_points(each.placement.homogeneous, shape_triangles(each.geometry))
        parts.setdefault(each.parentJoint, []).append(corners)
    shapes = [_welded(joint, np.vstack(corners)) for joint, corners in parts.items()]
    return [shape for shape in shapes if len(shape.triangles)]


def _welded(joint: int, corners: Array) -> Shape:
    points = corners.reshape(-1, 3)
    cells = np.round(points / _WELD_M).astype(np.int64) @ (1 << 40, 1 << 20, 1)
    _, first, index = np.unique(cells, return_index=True, return_inverse=True)
    triangles = index.reshape(-1, 3)
    return Shape(joint, points[first], triangles[(triangles != np.roll(triangles, 1, 1)).all(1)])


def _rebuilt(mesh: Any) -> Any:
    corners = shape_triangles(mesh).reshape(-1, 3)
    sound = type(mesh)()
    sound.beginModel(len(corners) // 3, len(corners))
    sound.addVertices(corners)
    sound.addTriangles(np.arange(len(corners)).reshape(-1, 3))
    sound.endModel()
    return sound
