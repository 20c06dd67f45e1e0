"""What a levelled camera sees near the floor, and which cameras see the same part of it."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import cv2
import numpy as np
from scipy.spatial import cKDTree

from rovi_core.arrays import Array
from rovi_core.transforms import invert, normalized, transform_points
from rovi_rig.registration.corners import find_corners
from rovi_rig.settings import RefineSettings
from rovi_rig.surfaces.surfels import InverseDepth, Surfels

VOXEL_MULTIPLES = (4, 2, 1)
_FLOOR_CLEARANCE_M = 0.03
_MAX_NORMAL_Z = 0.85
_MIN_FACING_COSINE = 0.1
_MIN_CORNER_FACING_COSINE = 0.3
_SIGMAS_IN_REACH = 7
_MAX_WORKING_VOXEL_M = 0.02
_NEIGHBOURS = 16
_NEIGHBOURHOOD_M = 0.08
_SAME_FACE_COSINE = 0.8
_RASTER_PX = 256


class Band:
    """One camera's surfels from the floor to `band_height`, where its levelled pose puts them."""

    def __init__(
        self,
        image: InverseDepth,
        surfels: Surfels,
        T_world_optical: Array,
        settings: RefineSettings,
    ) -> None:
        self._image, self._T_optical_world = image, invert(T_world_optical)
        self.centre = T_world_optical[:3, 3]
        surfels = surfels.transformed(T_world_optical)
        z = surfels.points[:, 2]
        inside = (z > -_FLOOR_CLEARANCE_M) & (z <= settings.band_height)
        self.footprint = _grown_hull(surfels.points[inside, :2], settings.overlap_margin)
        # Level surfaces match anywhere, and say nothing about x, y or yaw.
        steep = np.abs(surfels.normals[:, 2]) < _MAX_NORMAL_Z
        sides = surfels[inside & steep & (z > _FLOOR_CLEARANCE_M)]
        sides = _with_steady_normals(sides.thinned(min(settings.voxel_size, _MAX_WORKING_VOXEL_M)))
        self.sides = {m: sides.thinned(m * settings.voxel_size) for m in VOXEL_MULTIPLES}
        self.tree = cKDTree(self.sides[1].points)
        squarely_seen = sides[self.faced_by(sides, _MIN_CORNER_FACING_COSINE)]
        self.corners = find_corners(squarely_seen, self.depth_beyond)
        # A coarse, far or noisy camera is not as sharp as the finest voxel.
        blur = np.maximum(np.sqrt(sides.areas), _SIGMAS_IN_REACH * sides.sigmas)
        self.blur_m = float(np.median(blur)) if len(sides) else 0.0

    def faced_by(self, surfels: Surfels, min_cosine: float = _MIN_FACING_COSINE) -> Array:
        """Which of these surfels turn their front to this camera."""
        to_camera = self.centre - surfels.points
        facing = np.einsum("ij,ij->i", to_camera, surfels.normals)
        return np.asarray(facing > min_cosine * np.linalg.norm(to_camera, axis=1))

    def depth_beyond(self, points: Array) -> Array:
        """How far behind each point this camera saw a surface; NaN where it saw none."""
        optical = transform_points(self._T_optical_world, points)
        pixels = np.rint(self._image.intrinsics.project(optical))
        inside = ((pixels >= 0) & (pixels < self._image.values.shape[::-1])).all(axis=1)
        columns, rows = pixels[inside].astype(int).T
        inverse = np.zeros(len(points))
        inverse[inside] = self._image.values[rows, columns]
        return np.asarray(1 / np.where(inverse > 0, inverse, np.nan) - optical[:, 2])


def overlapping_pairs(bands: Mapping[str, Band], min_area: float) -> list[tuple[str, str]]:
    return [
        (first, second)
        for first, second in combinations(bands, 2)
        if shared_area(bands[first].footprint, bands[second].footprint) >= max(min_area, 1e-9)
    ]


def shared_area(first: Array, second: Array) -> float:
    """Of two convex polygons, to about 1%. Drawing them copes with edges that coincide."""
    if not (len(first) and len(second)):
        return 0.0
    low = np.maximum(first.min(axis=0), second.min(axis=0))
    size = np.minimum(first.max(axis=0), second.max(axis=0)) - low
    if (size < 1e-3).any():
        return 0.0
    masks = np.zeros((2, _RASTER_PX, _RASTER_PX), np.uint8)
    for mask, polygon in zip(masks, (first, second), strict=True):
        cv2.fillPoly(mask, [np.rint((polygon - low) / size * _RASTER_PX).astype(np.int32)], 1)
    return float(masks.all(axis=0).mean() * size.prod())


def _with_steady_normals(surfels: Surfels) -> Surfels:
    """Normals averaged over each face. Larger windows would do that too, but blunt its corners."""
    points, normals = surfels.points, np.vstack([surfels.normals, np.zeros(3)])
    _, near = cKDTree(points).query(points, _NEIGHBOURS, distance_upper_bound=_NEIGHBOURHOOD_M)
    same_face = np.einsum("ikj,ij->ik", normals[near], surfels.normals) > _SAME_FACE_COSINE
    return replace(surfels, normals=normalized(np.einsum("ik,ikj->ij", same_face, normals[near])))


def _grown_hull(xy: Array, margin_m: float) -> Array:
    if not len(xy):
        return xy
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    circle = margin_m * np.column_stack([np.cos(angles), np.sin(angles)])
    # Indices keep full precision for a rig far from the origin.
    for offsets in (np.zeros((1, 2)), circle):
        xy = (xy[:, None] + offsets).reshape(-1, 2)
        xy = xy[cv2.convexHull((xy - xy[0]).astype(np.float32), returnPoints=False).ravel()]
    return xy
