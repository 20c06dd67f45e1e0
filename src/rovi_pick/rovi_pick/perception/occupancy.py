"""A voxel grid of what stands still, in which space that no camera has seen is not free."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np
from scipy import ndimage

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture, Intrinsics
from rovi_core.transforms import invert, transform_points
from rovi_pick.perception.masking import is_within

_VOXEL_M = 0.025  # for a Panda; coarser loses gaps that the arm fits, and finer takes too long
_EXTENT_M = np.array([(-1.0, -1.0), (1.0, 1.0)])  # round the base: a Panda's reach, and its hand
_HEIGHT_M = 1.15  # about a Panda's height when it is stretched upwards
_FIELD_RANGE_VOXELS = 7  # beyond the largest covering sphere and its margin
_SETTLES_AFTER_S = 2.0  # a thing of 20 cm at 0.1 m/s has left a voxel by then
_MISSES_TO_FREE = 3  # a thin pole may slip between the pixels of one frame
_HITS_TO_OCCUPY = 2  # one point alone may be a flying pixel
_CLEAR_WINDOW_RAD = 0.05  # a voxel's width as seen from 0.7 m
_CLEAR_MARGIN_M = 0.05  # half a voxel's diagonal, and four deviations of the depth
_CLEAR_MARGIN_PER_M = 0.028  # times the depth squared: a real D435's flicker at 1.5 to 2 m
_REFRESH_S = 0.5  # the distance transform is too slow for every frame
_NO_DEPTH = 1024.0


@dataclass(frozen=True, eq=False)
class DistanceField:
    """Metres to the nearest voxel that is occupied or unseen. Outside the grid, all is unseen."""

    origin: Array
    """The centre of the first voxel. Arrays are indexed by z, y and x."""
    voxel_m: float
    distances: Array
    unseen: Array

    def gaps(self, centres: Array, radii: Array, exact_below: float) -> Array:
        """Between spheres, with centres (3, ..., S), and the nearest such voxel's face."""
        places = (centres.reshape(3, -1) - self.origin[:, None]) / np.float32(self.voxel_m)
        clear_of = np.broadcast_to(radii + np.float32(self.voxel_m / 2), centres.shape[1:]).ravel()
        gaps = self.distances.ravel()[_indices(places, self.distances.shape)] - clear_of
        near = np.flatnonzero(gaps < exact_below + 0.87 * self.voxel_m)
        exact = ndimage.map_coordinates(self.distances, places[::-1, near], order=1, mode="nearest")
        gaps[near] = exact - clear_of[near]
        return gaps.reshape(centres.shape[1:])

    def is_unseen(self, points: Array) -> Array:
        places = (points - self.origin).T / self.voxel_m
        return np.asarray(self.unseen.ravel()[_indices(places, self.unseen.shape)])


class OccupancyGrid:
    """It starts at the table top, and covers the arm's reach."""

    def __init__(
        self, scale: float, table_height: float, assumed_clear: Array, top_m: float = 0.0
    ) -> None:
        """Unseen space within the spheres `assumed_clear` is free until something is seen there.

        The grid reaches above the height `top_m`.
        """
        scale = scale**0.6  # a short arm has a gripper and a load of the usual size
        self.voxel_m = _VOXEL_M * scale
        low = np.append(scale * _EXTENT_M[0], table_height)
        height = max(_HEIGHT_M, (top_m - table_height) / scale + 4 * _VOXEL_M)
        counts = np.rint(np.append(np.ptp(_EXTENT_M, axis=0), height) / _VOXEL_M).astype(int)
        self._origin = (low + self.voxel_m / 2).astype(np.float32)
        self._shape = tuple(counts[::-1].tolist())
        self._unseen = ~self._within(assumed_clear)
        self._edge = np.ones(self._shape, bool)
        self._edge[:-1, 1:-1, 1:-1] = False
        self._misses_left = np.zeros(len(self._unseen), np.int8)
        """Above zero where a voxel is occupied."""
        self._is_clear = np.zeros(len(self._unseen), bool)
        """Seen to be well clear of every surface, and not entered since."""
        self._entered_s = np.full(len(self._unseen), -np.inf)
        """When something last came into a voxel that was clear."""
        self._fixed_view: tuple[bytes, Intrinsics, Array, Array, Array] | None = None
        self._refreshed_s = -np.inf
        self.field = self._distance_field()

    @property
    def occupied(self) -> Array:
        """The centres of the occupied voxels."""
        return self._centres(np.flatnonzero(self._misses_left > 0))

    def contains(self, points: Array) -> Array:
        places = (points - self._origin) / self.voxel_m
        return np.asarray(((places > -0.5) & (places < np.array(self._shape[::-1]) - 1.5)).all(1))

    def update(
        self, capture: CameraCapture, points: Array, is_masked: Array, at_rest: Array
    ) -> Array:
        """Take in a frame of the fixed camera, and say which of its raised `points` are moving.

        A point is moving if it has just come into space that was seen clear. Masked points, and
        those within the spheres `at_rest`, never are.
        """
        time_s, depth_m = capture.time_s, capture.depth_m
        in_view, pixels, depths = self._projected(capture)
        window = np.ones(
            (int(_CLEAR_WINDOW_RAD * capture.intrinsics.fx) // 2 * 2 + 1,) * 2, np.uint8
        )
        known = np.where(depth_m > 0, depth_m, np.float32(_NO_DEPTH))
        # A stereo camera loses a line of pixels at each edge. Those take their nearest neighbour's.
        beside = cv2.erode(known, np.ones((3, 3), np.uint8))
        depth_m = np.where(known < _NO_DEPTH, known, beside * (beside < _NO_DEPTH))
        nearest = np.minimum(cv2.erode(known, window, borderValue=0), depth_m)
        margin = np.clip(
            _CLEAR_MARGIN_PER_M * nearest**2, _CLEAR_MARGIN_M, _CLEAR_MARGIN_M + nearest / 4
        )
        unsure = np.flatnonzero(in_view & ~self._is_clear)
        self._is_clear[unsure] = (nearest - margin).take(pixels[unsure]) > depths[unsure]
        occupied = self._misses_left > 0
        blocked = np.flatnonzero((occupied | self._unseen) & in_view)
        passed = blocked[depth_m.take(pixels[blocked]) > depths[blocked]]
        self._unseen[passed] = False
        self._misses_left[passed] -= occupied[passed]

        hit = self._index_of(points)
        # Something that stands close to the arm is masked with it, and must not fade for that.
        self._misses_left[hit[occupied[hit]]] = _MISSES_TO_FREE
        self._entered_s[hit[self._is_clear[hit]]] = time_s
        self._is_clear[hit] = False
        is_moving = ~is_masked & (self._entered_s[hit] > time_s - _SETTLES_AFTER_S)
        is_moving[is_moving] = ~is_within(points[is_moving], at_rest)
        standing, counts = np.unique(hit[~is_masked & ~is_moving], return_counts=True)
        standing = standing[counts >= _HITS_TO_OCCUPY]
        self._misses_left[standing] = _MISSES_TO_FREE
        if (self.field.distances.ravel()[standing] > 1.5 * self.voxel_m).any():
            self._refreshed_s = -np.inf
        return np.asarray(is_moving)

    def refresh(self, time_s: float) -> None:
        """Bring `field` up to date, if it is old or something new stands in the way."""
        if abs(time_s - self._refreshed_s) >= _REFRESH_S:
            self._refreshed_s, self.field = time_s, self._distance_field()

    def voxels_in(self, capture: CameraCapture, standing: Array) -> tuple[Array, Array]:
        """For `add`: those that a close-up shows to be free, and those of its `standing` points.

        It is slow, and any thread may call it.
        """
        unseen = np.flatnonzero(self._unseen)
        voxels, counts = np.unique(self._index_of(standing), return_counts=True)
        free = unseen[capture.depth_behind(self._centres(unseen)) > 0]
        return free, voxels[counts >= 4 * _HITS_TO_OCCUPY]

    def add(self, free: Array, occupied: Array) -> None:
        self._unseen[free], self._misses_left[occupied] = False, _MISSES_TO_FREE
        self.field = self._distance_field()

    def assume_clear_out_of_view(self, capture: CameraCapture, above: float) -> None:
        """A wrist camera alone can never see all that its arm sweeps. Shadows stay unseen."""
        centres = self._centres(unseen := np.flatnonzero(self._unseen))
        self._unseen[unseen[(centres[:, 2] > above) & ~(capture.depth_behind(centres) <= 0)]] = (
            False
        )
        self._refreshed_s = -np.inf

    def forget(self, spheres: Array) -> None:
        """The object within them is now the arm's load."""
        inside = self._within(spheres + np.array([0, 0, 0, self.voxel_m / 2]))
        self._unseen[inside], self._misses_left[inside] = False, 0
        self.field = self._distance_field()

    def _distance_field(self) -> DistanceField:
        """In each level by OpenCV, then between levels: SciPy's 3D transform takes too long."""
        unseen = self._unseen.reshape(self._shape) | self._edge
        free = (~unseen & (self._misses_left <= 0).reshape(self._shape)).view(np.uint8)
        # Each level has a blocked rim, so one image can hold them all.
        flat = cv2.distanceTransform(free.reshape(-1, free.shape[2]), cv2.DIST_L2, cv2.DIST_MASK_5)
        level = cv2.convertScaleAbs(np.square(np.minimum(flat, _FIELD_RANGE_VOXELS)))
        squares = (level := level.reshape(self._shape)).copy()
        for rise in range(1, _FIELD_RANGE_VOXELS):
            np.minimum(squares[rise:], level[:-rise] + np.uint8(rise**2), out=squares[rise:])
            np.minimum(squares[:-rise], level[rise:] + np.uint8(rise**2), out=squares[:-rise])
        distances = cv2.LUT(squares.reshape(flat.shape), _roots(self.voxel_m)).reshape(self._shape)
        return DistanceField(self._origin, self.voxel_m, distances, unseen)

    def _projected(self, capture: CameraCapture) -> tuple[Array, Array, Array]:
        """For each voxel: whether it is in view, its pixel, and its depth."""
        key, camera = (capture.pose.tobytes(), capture.intrinsics), capture.intrinsics
        if self._fixed_view is None or self._fixed_view[:2] != key:
            centres = self._centres(np.arange(len(self._unseen)))
            local = transform_points(invert(capture.pose), centres)
            pixels = np.rint(camera.project(local))
            in_view = ((pixels >= 0) & (pixels < (camera.width, camera.height))).all(axis=1)
            flat = np.where(in_view, pixels @ (1, camera.width), 0).astype(np.intp)
            depths = np.where(in_view, local[:, 2], np.inf).astype(np.float32)
            self._fixed_view = *key, in_view, flat, depths
        return self._fixed_view[2:]

    def _within(self, spheres: Array) -> Array:
        inside, axes = np.zeros(self._shape, bool), list(map(np.arange, self._shape[::-1]))
        for *centre, radius in spheres:
            offsets = (self._origin - centre) / self.voxel_m
            x, y, z = ((axis + offset) ** 2 for axis, offset in zip(axes, offsets, strict=True))
            limit = (radius / self.voxel_m) ** 2
            levels = z < limit
            inside[levels] |= y[:, None] + x < limit - z[levels, None, None]
        return inside.ravel()

    def _centres(self, voxels: Array) -> Array:
        places = np.column_stack(np.unravel_index(voxels, self._shape)[::-1])
        return np.asarray(self._origin + self.voxel_m * places)

    def _index_of(self, points: Array) -> Array:
        return _indices((points - self._origin).T / self.voxel_m, self._shape)


def _indices(places: Array, shape: tuple[int, ...]) -> Array:
    """Of the nearest voxels to `places` (3, N), which are x, y and z in voxels."""
    x, y, z = (
        np.clip(along + 0.5, 0, count - 1).astype(np.int32)
        for along, count in zip(places, shape[::-1], strict=True)
    )
    return np.asarray((z * shape[1] + y) * shape[2] + x)


@lru_cache(maxsize=2)
def _roots(voxel_m: float) -> Array:
    return np.asarray(voxel_m * np.sqrt(np.arange(256)), np.float32)
