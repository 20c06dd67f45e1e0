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
from rovi_rig.surfaces.planes import MAX_PLANES
from rovi_rig.surfaces.scan import Scan
from rovi_rig.surfaces.sensor import USUAL_WARP, WARP_PATCH
from rovi_rig.surfaces.surfels import NOISE_ALLOWANCE, Surfels

MIN_SURFELS = 200
"""A camera with fewer is as good as blind."""
FLOOR_TOLERANCE_M = 0.015  # in a room. It tells a floor from a pallet, and allows for a carpet
_NORMAL_SLACK_DEG = 15  # over the floor's tilt, for the noise in one surfel's normal
_MAX_RANSAC_POINTS = 4000  # for speed: the refit uses them all
_MIN_FLOOR_SHARE = 0.02  # of the surfels. Low, since a floor may show only between things
_MIN_WIDTH_M = 0.15  # a narrower strip may be a ledge
_PARALLEL_COSINE = math.cos(math.radians(2))  # a platform is as level as the floor
# No tape is that far off, and the nearest wrong unit is a factor of 2 or more.
_WRONG_UNIT_FACTOR = 1.8
_REFITS = 4
_MAX_TILT_SIGMA_RAD = math.radians(1)  # a tape and a spirit level do as well


@dataclass(frozen=True, eq=False)
class Levelling:
    T_world_optical: Array
    inliers: int
    rmse_m: float
    points: Array
    """Four points of the floor, in the optical frame, spread as its inliers are."""
    unevenness_m: float
    """How far patches of it are off the plane, which more points would not average away."""


def level(scan: Scan, T_world_optical: Array, settings: RefineSettings) -> Levelling:
    """Turn the camera about its own centre and move it up or down, until its floor is z = 0.

    Raises NoAnswerError when the scan shows no floor, and InputError when it shows one
    that no error in the pose could explain.
    """
    surfels, tolerance = scan.surfels, FLOOR_TOLERANCE_M * scan.size
    if len(surfels) < MIN_SURFELS:
        raise NoAnswerError(f"too few points ({len(surfels)} flat patches); is it covered?")
    up, height = T_world_optical[2, :3], T_world_optical[2, 3]
    steepest = math.radians(settings.max_floor_tilt_deg + _NORMAL_SLACK_DEG)
    upward = surfels[surfels.normals @ up > math.cos(steepest)]
    fewest = max(_MIN_FLOOR_SHARE * len(surfels), MIN_SURFELS / 4)
    planes = list(_level_planes(upward.points, up, fewest, scan.size, settings))
    floor, inliers = _refit(_choose_floor(planes, height, tolerance, settings), upward, tolerance)

    heights, middle = floor.height_of(inliers.points), inliers.points.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(inliers.points.T))
    spread = (axes * np.sqrt(np.abs(variances))).T[1:]
    cells = np.floor((inliers.points - middle) @ np.linalg.pinv(spread)) @ (1, 1000)
    half_width = float(np.linalg.norm(spread[0]))
    # On a floor no wider than a patch, the camera's warp is a tilt, and shows as no unevenness.
    hidden = USUAL_WARP * scan.range_m / (1 + (half_width / (WARP_PATCH * scan.range_m)) ** 2)
    unevenness = _unevenness(inliers, heights, cells) + hidden
    if unevenness > _MAX_TILT_SIGMA_RAD * half_width:
        raise NoAnswerError("the floor that it sees is too small or uneven to level by")
    points = middle - floor.height_of(middle) * floor.normal + np.vstack([spread, -spread])
    rmse = float(np.sqrt(np.mean(heights**2)))
    return Levelling(levelled_on(floor, T_world_optical), len(inliers), rmse, points, unevenness)


def levelled_on(floor: Plane, T_world_optical: Array) -> Array:
    """The pose with the same x, y and yaw that puts this plane, in the optical frame, at z = 0."""
    normal = T_world_optical[:3, :3] @ floor.normal
    axis = normalized(np.cross(normal, (0, 0, 1)))
    turn = (axis if axis.any() else np.array([1, 0, 0])) * math.acos(np.clip(normal[2], -1, 1))
    levelled = from_xyz_rotation_vector((0, 0, 0), turn) @ T_world_optical
    levelled[:3, 3] = (*T_world_optical[:2, 3], floor.offset)
    return levelled


def _unevenness(surfels: Surfels, heights: Array, cells: Array) -> float:
    """The RMS height of the cells, less what their noise accounts for."""
    _, cell, counts = np.unique(cells, return_inverse=True, return_counts=True)
    bumps = np.bincount(cell, heights) / counts
    noise = NOISE_ALLOWANCE**2 * np.bincount(cell, surfels.noise / surfels.areas) / counts**2
    return math.sqrt(max(np.average(bumps**2 - noise, weights=counts), 0))


def _level_planes(
    points: Array, up: Array, min_points: float, size: float, settings: RefineSettings
) -> Iterator[Plane]:
    """Planes below the camera that are roughly level and more than a strip, the largest first."""
    step = len(points) // _MAX_RANSAC_POINTS + 1
    points, tilt = points[::step], math.radians(settings.max_floor_tilt_deg)
    tolerance = FLOOR_TOLERANCE_M * size
    for _ in range(MAX_PLANES):
        found = ransac_plane(points, tolerance, up=up, max_tilt_rad=tilt, iterations=100)
        if found is None or np.count_nonzero(found[1]) < max(min_points / step, 3):
            return
        plane, inliers = found
        width = math.sqrt(12 * abs(np.linalg.eigvalsh(np.cov(points[inliers].T))[1]))
        if (
            width >= _MIN_WIDTH_M * size
            and plane.offset > 0
            and plane.normal @ up >= math.cos(tilt)
        ):
            yield plane
        points = points[np.abs(plane.height_of(points)) > 2 * tolerance]


def _choose_floor(
    planes: list[Plane], height: float, tolerance: float, settings: RefineSettings
) -> Plane:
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
        return lowest if lowest.offset - near[0].offset > 2 * tolerance else near[0]
    drop = max(plane.offset for plane in planes)
    seen = f"the lowest level plane is {drop:.3g} m below it, but its pose is {height:.3g} m high"
    if drop > _WRONG_UNIT_FACTOR * height:
        raise InputError(f"{seen}; the depth unit is wrong, or the world's origin is off the floor")
    raise NoAnswerError(
        f"{seen} (max_floor_offset_m); it sees a table top, or its height or depth unit is wrong"
    )


def _refit(plane: Plane, surfels: Surfels, tolerance: float) -> tuple[Plane, Surfels]:
    """A robust fit in inverse depth, and its inliers."""
    surfels = surfels[np.abs(plane.height_of(surfels.points)) < 3 * tolerance]
    points, z = surfels.points, surfels.points[:, 2]
    for _ in range(_REFITS):
        miss = plane.height_of(points) / z
        limit = 5 * np.median(np.abs(miss)) + 1e-6
        rays = points / z[:, None]
        weighted = rays.T * np.maximum(1 - (miss / limit) ** 2, 0) ** 2
        solution = np.linalg.lstsq(weighted @ rays, weighted @ (1 / z), rcond=None)[0]
        plane = Plane(-normalized(solution), float(1 / np.linalg.norm(solution)))
    return plane, surfels[np.abs(miss) < limit]
