"""The surfaces of one camera that are matched: those up to `band_height`."""

import numpy as np
from scipy.spatial import cKDTree

from rovi_core.arrays import Array
from rovi_core.transforms import invert, transform_points
from rovi_rig.levelling import Levelling
from rovi_rig.registration.calibration import displacements
from rovi_rig.registration.corners import find_corners
from rovi_rig.registration.graph import SIZE, Vertex
from rovi_rig.settings import RefineSettings
from rovi_rig.surfaces.scan import MAX_RANGE, Scan, sampled
from rovi_rig.surfaces.surfels import Surfels

VOXEL_MULTIPLES = (4, 2, 1)
_FLOOR_CLEARANCE_M = 0.03
_MAX_CORNER_HEIGHT_M = 0.6  # what is taller is seldom a box
_MIN_FACING_COSINE = 0.1
_MIN_CORNER_FACING_COSINE = 0.3
_SIGMAS_IN_REACH = 7
_MAX_WORKING_VOXEL_M = 0.02
_NEIGHBOURHOOD_M = 0.08
_MAX_OBJECT_SURFELS, _MAX_BACKGROUND_SURFELS = 3000, 1500  # more add time, and no accuracy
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
        self.voxel_m, clearance = settings.voxel_size * scan.size, _FLOOR_CLEARANCE_M * scan.size

        surfels = scan.surfels[scan.surfels.ranges < MAX_RANGE * scan.range_m]
        surfels = scan.labelled(surfels).transformed(T_world_optical)
        z = surfels.points[:, 2]
        inside = whole | ((z > -clearance) & (z <= settings.band_height))
        self.footprint = surfels.points[inside, :2]
        surfels = surfels[inside].thinned(min(self.voxel_m, _MAX_WORKING_VOXEL_M * scan.size))
        if floor:
            # A window on the foot of a box takes in some floor, and belongs to neither.
            surfels = surfels[surfels.background | (np.abs(surfels.points[:, 2]) > clearance)]
        objects = surfels[~surfels.background].with_steady_normals(_NEIGHBOURHOOD_M * scan.size)
        surfels = objects + surfels[surfels.background]

        self.dense = surfels.thinned(self.voxel_m)
        self.tree = cKDTree(self.dense.points)
        self.sides = {
            multiple: sampled(
                self.dense.thinned(multiple * self.voxel_m) if multiple > 1 else self.dense,
                _MAX_OBJECT_SURFELS // multiple,
                _MAX_BACKGROUND_SURFELS // multiple,
            )
            for multiple in VOXEL_MULTIPLES
        }
        low = (objects.points[:, 2] <= _MAX_CORNER_HEIGHT_M) & self.levelled
        squarely_seen = objects[low & self.faced_by(objects, _MIN_CORNER_FACING_COSINE)]
        self.corners = find_corners(squarely_seen, self.depth_beyond)
        # A coarse, far or noisy camera is not as sharp as the finest voxel.
        blur = np.maximum(np.sqrt(surfels.areas), _SIGMAS_IN_REACH * surfels.sigmas)
        self.blur_m = float(np.median(blur)) if len(surfels) else 0.0

    def faced_by(self, surfels: Surfels, min_cosine: float = _MIN_FACING_COSINE) -> Array:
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
