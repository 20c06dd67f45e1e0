"""From the seen side of an object to a whole one: all that lies under it is taken to be solid."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from rovi_core.arrays import Array
from rovi_core.transforms import from_xyz_rpy, normalized

_VOXEL_M = 0.0025
_MAX_VOXELS_ACROSS = 120
_PADDING = 5
_SMOOTHING_VOXELS = 0.8
_NORMAL_SMOOTHING_VOXELS = 1.6


@dataclass(frozen=True, eq=False)
class ObjectModel:
    """A closed mesh in the base frame. Its vertices are also an even cloud, one to a voxel."""

    points: Array
    normals: Array
    triangles: Array
    T_base_object: Array
    """The centre of the least box around it, with z up and x along its longer side."""
    extents: Array

    @property
    def centre(self) -> Array:
        return self.T_base_object[:3, 3]

    @property
    def size_in_words(self) -> str:
        return " x ".join(f"{1000 * extent:.0f}" for extent in self.extents) + " mm"

    @property
    def top(self) -> float:
        return float(self.points[:, 2].max())


def complete(seen: Array, table_height: float) -> ObjectModel:
    voxel = max(_VOXEL_M, np.ptp(seen, axis=0).max() / _MAX_VOXELS_ACROSS)
    origin = np.array([*seen[:, :2].min(axis=0), table_height + voxel / 2]) - _PADDING * voxel
    solid = _fill_down(_height_map((seen - origin) / voxel))
    corners, triangles = _surface_net(ndimage.gaussian_filter(solid, _SMOOTHING_VOXELS) - 0.5)
    slopes = np.gradient(ndimage.gaussian_filter(solid, _NORMAL_SMOOTHING_VOXELS))
    normals = -normalized(
        np.stack([ndimage.map_coordinates(s, corners.T, order=1) for s in slopes], 1)
    )
    # A column is solid if any point falls in it, which on average puts a wall half a voxel out.
    points = origin + voxel * (corners - 0.5 * normals * (1, 1, 0))
    return ObjectModel(points, normals, triangles, *_upright_box(points if len(points) else seen))


def _height_map(points: Array) -> Array:
    """The highest point over each column, in voxels, with the gaps between pixels closed."""
    cells = np.rint(points[:, :2]).astype(int)
    heights = np.zeros(cells.max(axis=0) + _PADDING + 1, np.float32)
    np.maximum.at(heights, tuple(cells.T), points[:, 2])
    some = points[:: len(points) // 200 + 1]
    spacing = np.median(KDTree(points).query(some, k=5)[0][:, -1])
    size = min(2 * round(spacing) + 1, 2 * _PADDING - 3)
    return np.asarray(ndimage.grey_closing(heights, size=max(size, 3)))


def _fill_down(heights: Array) -> Array:
    levels = np.arange(int(heights.max()) + _PADDING, dtype=np.float32)
    return np.asarray(np.clip(heights[..., None] - levels + 0.5, 0, 1) * (levels >= _PADDING))


def _surface_net(field: Array) -> tuple[Array, Array]:
    """The zero level of a field that is positive inside: vertices in voxels, outward triangles.

    Each grid edge that crosses the level gives a quad between the four cells around it, and a
    cell's vertex is the mean of its edges' crossings.
    """
    quads, crossings = [], []
    for along, u, v in (np.roll(np.eye(3, dtype=int), -axis, axis=0) for axis in range(3)):
        edges = np.argwhere(np.diff(field > 0, axis=along.argmax()))
        start, end = field[tuple(edges.T)], field[tuple((edges + along).T)]
        cells = edges[:, None] - np.array([u + v, v, 0 * u, u])
        quad = np.ravel_multi_index(tuple(np.moveaxis(cells, -1, 0)), field.shape)
        quads.append(np.where(start[:, None] > 0, quad, quad[:, ::-1]))
        crossings.append(edges + np.outer(start / (start - end), along))
    _, indices, counts = np.unique(
        np.vstack(quads).ravel(), return_inverse=True, return_counts=True
    )
    sums = [np.bincount(indices, each) for each in np.repeat(np.vstack(crossings), 4, axis=0).T]
    triangles = indices.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return np.column_stack(sums) / counts[:, None], triangles


def _upright_box(points: Array) -> tuple[Array, Array]:
    (x, y), (length, width), yaw_deg = cv2.minAreaRect(points[:, :2].astype(np.float32))
    if width > length:
        length, width, yaw_deg = width, length, yaw_deg - 90
    low, high = points[:, 2].min(), points[:, 2].max()
    pose = from_xyz_rpy((x, y, (low + high) / 2), (0, 0, np.radians(yaw_deg)))
    return pose, np.array([length, width, high - low])
