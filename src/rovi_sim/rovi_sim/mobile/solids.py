"""Exact depth of boxes and cylinders in a room.

PyBullet's renderer takes longer than a frame lasts, and Open3D is more than the floor job needs.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import invert, transform_points

_CORNERS = np.array(list(product((-1, 1), repeat=3)))
_Span = tuple[Array, Array]
"""The depths at which rays enter and leave."""


@dataclass(frozen=True, eq=False)
class Solid:
    """Centred on its origin. A cylinder's axis is z, and its radius `half_size_m[0]`."""

    shape: Literal["box", "cylinder"]
    half_size_m: tuple[float, float, float]
    T_world_solid: Array


def render_depth(
    camera: Intrinsics, T_world_optical: Array, room: Solid, solids: Iterable[Solid]
) -> Array:
    """Float32 metres along the optical axis, through pixel centres, from inside `room`."""
    depth = _walls(camera, invert(room.T_world_solid) @ T_world_optical, room)
    for solid in solids:
        T_solid_optical = invert(solid.T_world_solid) @ T_world_optical
        window = _window(camera, invert(T_solid_optical), solid)
        enters, leaves = _cast(camera, window, T_solid_optical, solid)
        np.minimum(
            depth[window], enters, out=depth[window], where=(enters > 0) & (enters <= leaves)
        )
    return depth


def _walls(camera: Intrinsics, T_room_optical: Array, room: Solid) -> Array:
    """A plane's inverse depth is affine in the pixel, and the nearest wall's is the greatest."""
    whole = slice(0, camera.height), slice(0, camera.width)
    nearest = np.zeros((camera.height, camera.width), np.float32)
    for row, half in zip(T_room_optical[:3], room.half_size_m, strict=True):
        for side in (-half, half):
            np.maximum(nearest, _along(camera, whole, row[:3] / (side - row[3])), out=nearest)
    return np.reciprocal(nearest, out=nearest)


def _along(camera: Intrinsics, window: tuple[slice, slice], axis: Array) -> Array:
    """`axis` times each pixel's ray. Rays have z = 1, so the distance along one is the depth."""
    v, u = np.ogrid[window]
    by_column = axis[0] * (u - camera.cx) / camera.fx
    by_row = axis[1] * (v - camera.cy) / camera.fy + axis[2]
    return np.add(by_column.astype(np.float32), by_row.astype(np.float32))


def _window(camera: Intrinsics, T_optical_solid: Array, solid: Solid) -> tuple[slice, slice]:
    """The rows and columns that can show the solid."""
    corners = transform_points(T_optical_solid, _CORNERS * solid.half_size_m)
    ahead = corners[:, 2] > 0
    if not ahead.all():
        return slice(0, camera.height if ahead.any() else 0), slice(0, camera.width)
    pixels = np.clip(camera.project(corners), -1, (camera.width - 1, camera.height - 1))
    left, top = np.ceil(pixels.min(axis=0)).clip(0).astype(int)
    right, bottom = np.floor(pixels.max(axis=0)).astype(int)
    return slice(top, bottom + 1), slice(left, right + 1)


def _cast(
    camera: Intrinsics, window: tuple[slice, slice], T_solid_optical: Array, solid: Solid
) -> _Span:
    dx, dy, dz = (_along(camera, window, axis) for axis in T_solid_optical[:3, :3])
    (x, y, z), (half_x, half_y, half_z) = T_solid_optical[:3, 3].tolist(), solid.half_size_m
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if solid.shape == "box":
            sides = _both(_slab(x, dx, half_x), _slab(y, dy, half_y))
        else:
            sides = _tube(x, y, dx, dy, half_x)
        return _both(sides, _slab(z, dz, half_z))


def _slab(origin: float, direction: Array, half: float) -> _Span:
    first, second = (-half - origin) / direction, (half - origin) / direction
    return np.minimum(first, second), np.maximum(first, second)


def _tube(x: float, y: float, dx: Array, dy: Array, radius: float) -> _Span:
    """NaN for a ray that passes by."""
    squared = dx * dx + dy * dy
    middle = -(x * dx + y * dy) / squared
    half_chord = np.sqrt(radius**2 * squared - (x * dy - y * dx) ** 2) / squared
    return middle - half_chord, middle + half_chord


def _both(first: _Span, second: _Span) -> _Span:
    return np.maximum(first[0], second[0]), np.minimum(first[1], second[1])
