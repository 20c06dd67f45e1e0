"""Find the floor under a camera, and correct the camera's roll, pitch and height by it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.planes import Plane, ransac_plane
from rovi_core.transforms import from_xyz_rotation_vector, normalized
from rovi_rig.settings import RefineSettings
from rovi_rig.surfaces.surfels import Surfels

_TOLERANCE_M = 0.015
_NORMAL_SLACK_DEG = 15
_MAX_PLANES = 6
_MAX_RANSAC_POINTS = 4000
_MIN_SURFELS = 200
_MIN_SHARE = 0.02
_MIN_WIDTH_M = 0.15
_PARALLEL_COSINE = math.cos(math.radians(2))
_WRONG_SCALE = 1.8
_REFITS = 4


@dataclass(frozen=True, eq=False)
class Levelling:
    T_world_optical: Array
    inliers: int
    rmse_m: float


def level(surfels: Surfels, T_world_optical: Array, settings: RefineSettings) -> Levelling:
    """Turn the camera about its own centre and move it up or down, until its floor is z = 0.

    `surfels` are in the optical frame. Raises NoAnswerError when they show no floor, and
    InputError when they show one that no error in the pose could explain.
    """
    if len(surfels) < _MIN_SURFELS:
        raise NoAnswerError(f"too few points ({len(surfels)} flat patches); is it covered?")
    up, height = T_world_optical[2, :3], T_world_optical[2, 3]
    steepest = math.radians(settings.max_floor_tilt_deg + _NORMAL_SLACK_DEG)
    upward = surfels[surfels.normals @ up > math.cos(steepest)]
    planes = list(_level_planes(upward.points, up, max(_MIN_SHARE * len(surfels), 50), settings))
    floor, on_floor = _refit(_choose_floor(planes, height, settings), upward)

    normal = T_world_optical[:3, :3] @ floor.normal
    turn = normalized(np.cross(normal, (0, 0, 1))) * math.acos(min(normal[2], 1))
    levelled = from_xyz_rotation_vector((0, 0, 0), turn) @ T_world_optical
    levelled[:3, 3] = (*T_world_optical[:2, 3], floor.offset)
    return Levelling(levelled, len(on_floor), float(np.sqrt(np.mean(on_floor**2))))


def _level_planes(
    points: Array, up: Array, min_points: float, settings: RefineSettings
) -> Iterator[Plane]:
    """Planes below the camera that are roughly level and more than a strip, the largest first."""
    step = len(points) // _MAX_RANSAC_POINTS + 1
    points, tilt = points[::step], math.radians(settings.max_floor_tilt_deg)
    for _ in range(_MAX_PLANES):
        found = ransac_plane(points, _TOLERANCE_M, up=up, max_tilt_rad=tilt, iterations=100)
        if found is None or np.count_nonzero(found[1]) < max(min_points / step, 3):
            return
        plane, inliers = found
        width = math.sqrt(12 * abs(np.linalg.eigvalsh(np.cov(points[inliers].T))[1]))
        if width >= _MIN_WIDTH_M and plane.offset > 0 and plane.normal @ up >= math.cos(tilt):
            yield plane
        points = points[np.abs(plane.height_of(points)) > 2 * _TOLERANCE_M]


def _choose_floor(planes: list[Plane], height: float, settings: RefineSettings) -> Plane:
    """The lowest plane near height 0: a platform may well fill more of the image than the floor."""
    if not planes:
        raise NoAnswerError(
            f"it sees no plane within {settings.max_floor_tilt_deg:g}° of level "
            "(max_floor_tilt_deg); check its pose and which axis is up"
        )
    near = [plane for plane in planes if abs(plane.offset - height) <= settings.max_floor_offset_m]
    if near:
        # Where a camera bends a far floor, the bent part is another plane, but not a parallel one.
        parallel = (plane for plane in near if plane.normal @ near[0].normal >= _PARALLEL_COSINE)
        lowest = max(parallel, key=lambda plane: plane.offset)
        return lowest if lowest.offset - near[0].offset > 2 * _TOLERANCE_M else near[0]
    drop = max(plane.offset for plane in planes)
    seen = f"the lowest level plane is {drop:.3g} m below it, but its pose is {height:.3g} m high"
    if drop > _WRONG_SCALE * height:
        raise InputError(f"{seen}; the depth unit is wrong, or the world's origin is off the floor")
    raise NoAnswerError(
        f"{seen} (max_floor_offset_m); it sees a table top, or its height or depth unit is wrong"
    )


def _refit(plane: Plane, surfels: Surfels) -> tuple[Plane, Array]:
    """A robust fit in inverse depth, and the heights of its inliers."""
    surfels = surfels[np.abs(plane.height_of(surfels.points)) < 3 * _TOLERANCE_M]
    points, z = surfels.points, surfels.points[:, 2]
    for _ in range(_REFITS):
        miss = plane.height_of(points) / z
        limit = 5 * np.median(np.abs(miss)) + 1e-6
        rays = points / z[:, None]
        weighted = rays.T * np.maximum(1 - (miss / limit) ** 2, 0) ** 2
        solution = np.linalg.lstsq(weighted @ rays, weighted @ (1 / z), rcond=None)[0]
        plane = Plane(-normalized(solution), float(1 / np.linalg.norm(solution)))
    return plane, plane.height_of(points[np.abs(miss) < limit])
