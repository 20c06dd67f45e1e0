"""Boxes, cylinders and spheres, each given by the oriented box that it fills."""

from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import transform_points
from rovi_objects.geometry.points import lengths
from rovi_objects.geometry.visibility import sphere_directions


@dataclass(frozen=True, eq=False)
class OrientedBox:
    EDGES: ClassVar[Array] = np.array(
        [(a, a | b) for a in range(8) for b in (1, 2, 4) if not a & b]
    )
    """As pairs of indices into `corners`."""

    pose: Array
    """`T_cloud_box`, with its origin at the centre."""
    extents: Array
    """Full lengths along the pose's axes, in metres."""

    @property
    def centre(self) -> Array:
        return self.pose[:3, 3]

    @property
    def axes(self) -> Array:
        """As columns."""
        return self.pose[:3, :3]

    @property
    def corners(self) -> Array:
        signs = np.array(list(np.ndindex(2, 2, 2))) - 0.5
        return transform_points(self.pose, signs * self.extents)

    def local(self, points: Array) -> Array:
        return np.asarray((points - self.centre) @ self.axes)


@dataclass(frozen=True, eq=False)
class Solid(OrientedBox):
    kind: ClassVar[str]
    hollow: bool = False
    """Open at the top, like a mug."""

    @property
    def dimensions(self) -> dict[str, float | list[float]]:
        raise NotImplementedError

    def distance(self, points: Array) -> Array:
        """From the surface; negative inside."""
        raise NotImplementedError

    def reach(self, direction: Array) -> float:
        """How far it extends from its centre along a unit vector."""
        raise NotImplementedError

    def surface(self, count: int) -> tuple[Array, Array]:
        """Points spread evenly over the surface, and their outward normals."""
        points, normals = self._local_surface(_even_triples(count))
        return transform_points(self.pose, points), normals @ self.axes.T

    def _local_surface(self, triples: Array) -> tuple[Array, Array]:
        raise NotImplementedError

    def moved(self, T_target_source: Array) -> "Solid":
        return replace(self, pose=T_target_source @ self.pose)


@dataclass(frozen=True, eq=False)
class Box(Solid):
    """An extent of 0 is a depth that the camera could not see."""

    kind = "box"

    @property
    def dimensions(self) -> dict[str, float | list[float]]:
        return {"extents": sorted(self.extents.tolist(), reverse=True)}

    def distance(self, points: Array) -> Array:
        return _distance_from_excess(np.abs(self.local(points)) - self.extents / 2)

    def reach(self, direction: Array) -> float:
        return float(np.abs(direction @ self.axes) @ self.extents / 2)

    def _local_surface(self, triples: Array) -> tuple[Array, Array]:
        areas = np.cumsum(np.tile(np.roll(self.extents, 1) * np.roll(self.extents, 2), 2))
        face = np.minimum(np.searchsorted(areas, triples[:, 0] * areas[-1]), 5)
        normals = np.vstack([np.eye(3), -np.eye(3)])[face]
        first, second = (np.eye(3)[(face + turn) % 3] for turn in (1, 2))
        unit = normals / 2 + first * (triples[:, 1:2] - 0.5) + second * (triples[:, 2:] - 0.5)
        return unit * self.extents, normals


@dataclass(frozen=True, eq=False)
class Cylinder(Solid):
    """Its axis is the pose's z."""

    kind = "cylinder"

    @property
    def radius(self) -> float:
        return float(self.extents[0] / 2)

    @property
    def height(self) -> float:
        return float(self.extents[2])

    @property
    def dimensions(self) -> dict[str, float | list[float]]:
        return {"radius": self.radius, "height": self.height}

    def distance(self, points: Array) -> Array:
        local = self.local(points)
        radial = np.column_stack([lengths(local[:, :2]), np.abs(local[:, 2])])
        return _distance_from_excess(radial - self.extents[1:] / 2)

    def reach(self, direction: Array) -> float:
        x, y, z = direction @ self.axes
        return float(np.hypot(x, y) * self.radius + abs(z) * self.height / 2)

    def _local_surface(self, triples: Array) -> tuple[Array, Array]:
        part, turn, along = triples.T
        on_side = (part < self.height / (self.height + self.radius))[:, None]
        outward = np.column_stack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn), 0 * turn])
        z = np.array([0, 0, 1.0])
        side = outward * self.radius + np.outer(along - 0.5, z) * self.height
        end = np.outer(np.where(along < 0.5, -1, 1), z)
        cap = outward * self.radius * np.sqrt(2 * along % 1)[:, None] + end * self.height / 2
        return np.where(on_side, side, cap), np.where(on_side, outward, end)


@dataclass(frozen=True, eq=False)
class Sphere(Solid):
    kind = "sphere"

    @property
    def radius(self) -> float:
        return float(self.extents[0] / 2)

    @property
    def dimensions(self) -> dict[str, float | list[float]]:
        return {"radius": self.radius}

    def distance(self, points: Array) -> Array:
        return lengths(points - self.centre) - self.radius

    def reach(self, direction: Array) -> float:
        return self.radius

    def _local_surface(self, triples: Array) -> tuple[Array, Array]:
        normals = sphere_directions(len(triples))
        return normals * self.radius, normals


def _distance_from_excess(excess: Array) -> Array:
    return np.asarray(lengths(np.maximum(excess, 0)) + np.minimum(excess.max(axis=1), 0))


@cache
def _even_triples(count: int) -> Array:
    """Points of the unit cube of which any run covers the last two coordinates evenly."""
    index, plastic_number = np.arange(count) + 0.5, 1.324717957244746
    return np.column_stack([index / count, *(index / plastic_number**k % 1 for k in (1, 2))])
