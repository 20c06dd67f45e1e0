"""The surfaces of one camera that are matched: those up to `band_height`."""

from itertools import combinations

import numpy as np
from scipy.spatial import cKDTree

from rovi_core.arrays import Array
from rovi_core.registration import Surface
from rovi_core.transforms import invert, transform_points
from rovi_rig.levelling import FLOOR_TOLERANCE_M, Levelling
from rovi_rig.registration.calibration import displacements
from rovi_rig.registration.corners import find_corners
from rovi_rig.registration.graph import SIZE, Vertex
from rovi_rig.settings import RefineSettings
from rovi_rig.surfaces.scan import MAX_RANGE, Scan
from rovi_rig.surfaces.sensor import GRAZING_COSINE, MIN_FACING_COSINE, SAME_FACE_COSINE
from rovi_rig.surfaces.surfels import Surfels

VOXEL_MULTIPLES = (4, 2, 1)
_MAX_CORNER_HEIGHT_M = 0.6  # what is taller is seldom a box
_SIGMAS_IN_REACH = 7  # the noise of two cameras together seldom opens a wider gap
_NEIGHBOURHOOD_M = 0.08  # normals are averaged this far, which fits on a small box's side
# Of objects, walls and floor, to bound the time. The floor needs few, as levelling has used it all.
_MAX_SURFELS = (3000, 3000, 500)
_SEAM_COSINE = 0.7  # planes that meet at under 45° may be two parts of one bent wall
_STRAY_SIGMAS = 8  # neighbouring pixels err alike, which puts a wall's surfel this far off it
_FLOOR_SIGMA_UNEVENNESSES = 3  # the part of a warp that is a tilt does not show as unevenness


class Band:
    """Where the camera's starting pose puts them. If `whole`, it has every height."""

    def __init__(
        self,
        scan: Scan,
        T_world_optical: Array,
        floor: Levelling | None,
        settings: RefineSettings,
        whole: bool = False,
    ) -> None:
        self.scan, self.T_world_optical, self.levelled = scan, T_world_optical, bool(floor)
        self._T_optical_world, self.centre = invert(T_world_optical), T_world_optical[:3, 3]
        self.vertex = self._vertex(floor, settings)
        self.voxel_m, clearance = settings.voxel_size * scan.size, 2 * FLOOR_TOLERANCE_M * scan.size

        surfels = scan.surfels[scan.surfels.ranges < MAX_RANGE * scan.range_m]
        surfels = _on_one_surface(scan, surfels).transformed(T_world_optical)
        z = surfels.points[:, 2]
        inside = whole | ((z > -clearance) & (z <= settings.band_height))
        self.footprint = surfels.points[inside, :2]
        surfels = surfels[inside].thinned(min(self.voxel_m, RefineSettings.voxel_size * scan.size))
        if floor:
            # A window on the foot of a box takes in some floor, and belongs to neither.
            surfels = surfels[surfels.background | (np.abs(surfels.points[:, 2]) > clearance)]
        objects = surfels[~surfels.background].with_steady_normals(_NEIGHBOURHOOD_M * scan.size)
        surfels = objects + surfels[surfels.background]

        self.dense = surfels.thinned(self.voxel_m)
        self.surface = Surface(self.dense.points, self.dense.normals, SAME_FACE_COSINE)
        self.sides = {
            multiple: _subset(
                self.dense.thinned(multiple * self.voxel_m) if multiple > 1 else self.dense,
                multiple,
            )
            for multiple in VOXEL_MULTIPLES
        }
        low = (objects.points[:, 2] <= _MAX_CORNER_HEIGHT_M) & self.levelled
        squarely_seen = objects[low & self.faced_by(objects, GRAZING_COSINE)]
        self.corners = find_corners(squarely_seen, self.depth_beyond)
        outlines = scan.outlines.transformed(T_world_optical)
        self.outlines = outlines[whole | (outlines.points[:, 2] <= settings.band_height)]
        self.outline_tree = cKDTree(self.outlines.points)
        # A coarse, far or noisy camera is not as sharp as the finest voxel.
        blur = np.maximum(np.sqrt(surfels.areas), _SIGMAS_IN_REACH * surfels.sigmas)
        self.blur_m = float(np.median(blur)) if len(surfels) else 0.0

    def faced_by(self, surfels: Surfels, min_cosine: float = MIN_FACING_COSINE) -> Array:
        """Which of these surfels turn their front to this camera."""
        to_camera = self.centre - surfels.points
        facing = np.einsum("ij,ij->i", to_camera, surfels.normals)
        return np.asarray(facing > min_cosine * np.linalg.norm(to_camera, axis=1))

    def depth_beyond(self, points: Array) -> Array:
        """How far behind each point this camera saw a surface; NaN where it saw none."""
        return self.scan.depth_beyond(transform_points(self._T_optical_world, points))

    def _vertex(self, floor: Levelling | None, settings: RefineSettings) -> Vertex:
        """It resists any motion that lifts or tilts the camera's floor."""
        if floor is None:
            return Vertex(self.centre, np.zeros((SIZE, SIZE)))
        x, y, z = (floor.points @ self.T_world_optical[:3, :3].T).T
        rises = np.column_stack([0 * x, 0 * x, np.ones_like(x), y, -x, 0 * x, z])
        firmness = settings.gravity_penalty_weight / RefineSettings.gravity_penalty_weight
        weights = firmness * np.eye(len(x)) + (1 - firmness) / len(x)  # only a tilt is less firm
        weighted = rises.T @ weights / (_FLOOR_SIGMA_UNEVENNESSES * floor.unevenness_m) ** 2
        moves = displacements(floor.points, np.eye(4), self.scan.range_m)
        return Vertex(
            self.centre, weighted @ rises, weighted @ (self.T_world_optical[2, :3] @ moves)
        )


def upright(surfels: Surfels) -> Array:
    """Which are not level. A level surface fits anywhere, and says nothing of x, y or yaw."""
    return np.asarray(np.abs(surfels.normals[:, 2]) < SAME_FACE_COSINE)


def _on_one_surface(scan: Scan, surfels: Surfels) -> Surfels:
    """Labelled, less those in the seam of two walls and those of a wall that pass for objects."""
    planes = [region.plane for region in scan.planes if region.background]
    surfels = scan.labelled(surfels)
    gaps = {i: np.abs(plane.height_of(surfels.points)) for i, plane in enumerate(planes)}
    seam, on_a_wall = np.zeros((2, len(surfels)), bool)
    # A noisy camera's windows are large, and round a room's corners off.
    for i, j in combinations(gaps, 2):
        if planes[i].normal @ planes[j].normal < _SEAM_COSINE:
            seam |= np.maximum(gaps[i], gaps[j]) < _STRAY_SIGMAS * surfels.sigmas
    for gap in gaps.values():
        on_a_wall |= gap < _STRAY_SIGMAS * surfels.sigmas
    return surfels[~seam & (surfels.background | ~on_a_wall)]


def _subset(surfels: Surfels, voxel_multiple: int) -> Surfels:
    """Each kind has a quota of its own, or the floor would crowd out what holds x, y and yaw."""
    walls = surfels.background & upright(surfels)
    kinds = ~surfels.background, walls, surfels.background & ~walls
    first, *others = (
        surfels[kind].at_most(most // voxel_multiple)
        for kind, most in zip(kinds, _MAX_SURFELS, strict=True)
    )
    return sum(others, first)
