"""Every x, y and yaw at once, for two clusters that are laid on a common plane.

Each is drawn from above in a few slices of height. Surfaces that coincide add to the score, and
surfaces in the other's empty space take from it. One FFT for each yaw scores all the shifts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from rovi_core.arrays import Array
from rovi_core.transforms import from_xyz_rpy, invert, transform_points
from rovi_rig.search.cluster import Cluster, SharedPlane
from rovi_rig.surfaces.scan import evidence

# Lengths are shares of the scene's range.
_CELL = 1 / 22  # within the first reach of the ICP that follows
_SLICE_HEIGHTS = np.array(
    [0.025, 0.08, 0.18, 0.36, 0.8]
)  # thinner near the floor, where boxes stand
_MIN_CLEARANCE = 0.04  # about a cell, so that rounding empties nothing
_YAW_STEPS = 80  # half a step moves a point at the scene's range by less than a cell
_MAX_RADIUS_CELLS = 64  # some three times the range. It bounds the FFT
_BACKGROUND_WEIGHT = 0.3  # any wall fits any other
_EMPTY_PENALTY = 1.5  # over 1: a contradiction says more than a coincidence
_MAX_SEERS = 6  # cameras asked for empty space, to bound the time
_DISTINCT_STEPS = 3  # of cells or of yaw. Nearer peaks would be polished to the same pose


@dataclass(frozen=True, eq=False)
class _TopView:
    T_grid_cluster: Array
    """To a frame on the plane, at the middle of the layers."""
    layers: Array
    """(slices, rows, columns, 4): surface, its normal's x and y, and empty space."""


def best_poses(
    target: Cluster, source: Cluster, planes: Sequence[tuple[SharedPlane, SharedPlane]], count: int
) -> Array:
    """The `count` best distinct `T_target_source`, stacked, that lay one plane on the other.

    `planes` are the pairs to try, each the target's and the source's.
    """
    fixed = {ours: _top_view(target, ours) for ours, _ in planes}
    widest = max(view.layers.shape[1] for view in fixed.values())
    peaks: list[tuple[float, Array]] = []
    for theirs in dict.fromkeys(theirs for _, theirs in planes):
        moving = _top_view(source, theirs)
        # Shifts that leave the two barely touching wrap around, which costs a few false peaks.
        size = fft.next_fast_len(max(widest, moving.layers.shape[1]) * 4 // 3, real=True)
        spectra = _turned_spectra(moving, size)
        for ours in (ours for ours, other in planes if other is theirs):
            wanted = fft.rfft2(_rewards(fixed[ours]), (size, size)).reshape(-1, spectra.shape[2])
            product = np.einsum("ycf,cf->yf", spectra, wanted.conj()).conj()
            scores = fft.irfft2(product.reshape(_YAW_STEPS, size, -1), (size, size))
            middle = (fixed[ours].layers.shape[1] - moving.layers.shape[1]) // 2
            for score, turn, row, column in _peaks(scores, count):
                cells = (np.array([column, row]) - middle + size // 2) % size - size // 2
                shift = (*cells * _CELL * target.range_m, 0)
                motion = from_xyz_rpy(shift, (0, 0, 2 * math.pi * turn / _YAW_STEPS))
                pose = invert(fixed[ours].T_grid_cluster) @ motion @ moving.T_grid_cluster
                peaks.append((score, pose))
    peaks.sort(key=lambda peak: -peak[0])
    return np.reshape([pose for _, pose in peaks[:count]], (-1, 4, 4))


def _top_view(cluster: Cluster, plane: SharedPlane) -> _TopView:
    cell, edges = _CELL * cluster.range_m, _SLICE_HEIGHTS * cluster.range_m
    T_grid_cluster = plane.T_plane_cluster
    surfels = cluster.surfels.transformed(T_grid_cluster)
    low, high = np.percentile(surfels.points[:, :2], (1, 99), axis=0)
    T_grid_cluster[:2, 3] -= (middle := (low + high) / 2)
    xy = (surfels.points[:, :2] - middle) / cell
    radius = min(int(np.percentile(np.hypot(*xy.T), 98)) + 2, _MAX_RADIUS_CELLS)
    shape = (len(edges) - 1, 2 * radius + 1, 2 * radius + 1)

    at = np.vstack([np.digitize(surfels.points[:, 2], edges) - 1, np.rint(xy.T[::-1]) + radius])
    inside = ((at >= 0) & (shape > at.T).T).all(axis=0)
    surfels, index = surfels[inside], np.ravel_multi_index(tuple(at[:, inside].astype(int)), shape)
    areas = evidence(surfels, cluster.range_m) / _CELL**2
    weights = areas * np.where(surfels.background, _BACKGROUND_WEIGHT, 1)
    total, *sums = (
        np.bincount(index, each, math.prod(shape)).reshape(shape)
        for each in (areas, weights, *(weights * surfels.normals[:, :2].T))
    )
    empty = _empty_space(cluster, T_grid_cluster, radius)
    for layer, surface in zip(empty, total, strict=True):
        layer[cv2.dilate((surface > 0).astype(np.uint8), np.ones((3, 3), np.uint8)) > 0] = False
    layers = np.stack([*(each / np.maximum(total, 1) for each in sums), empty], axis=-1)
    return _TopView(T_grid_cluster, layers.astype(np.float32))


def _empty_space(cluster: Cluster, T_grid_cluster: Array, radius: int) -> Array:
    """The cells of each slice that some camera sees through, both low and high."""
    along = np.arange(-radius, radius + 1) * _CELL
    heights = (_SLICE_HEIGHTS[:-1, None] + np.diff(_SLICE_HEIGHTS)[:, None] * (0.2, 0.7)).ravel()
    z, y, x = np.meshgrid(heights, along, along, indexing="ij")
    points, empty = np.stack([x, y, z], axis=-1) * cluster.range_m, np.zeros(z.shape, bool)
    for name in list(cluster.poses)[:: len(cluster.poses) // (_MAX_SEERS + 1) + 1]:
        optical = transform_points(invert(T_grid_cluster @ cluster.poses[name]), points)
        beyond = cluster.scans[name].depth_beyond(optical, cautious=True)
        empty |= beyond > _MIN_CLEARANCE * cluster.range_m
    return np.asarray(empty[::2] & empty[1::2])


def _rewards(view: _TopView) -> Array:
    """What a unit in each of the other view's layers earns in each cell."""
    blurred = np.stack([cv2.GaussianBlur(layer, (3, 3), 0.8) for layer in view.layers])
    rewards = blurred.copy()
    rewards[..., 0] -= _EMPTY_PENALTY * blurred[..., 3] * view.layers[..., 3]
    rewards[..., 3] = -_EMPTY_PENALTY * view.layers[..., 0]
    return np.ascontiguousarray(rewards.transpose(0, 3, 1, 2))


def _turned_spectra(view: _TopView, size: int) -> Array:
    """(yaws, layers, frequencies)."""
    slices, width = view.layers.shape[:2]
    turned = np.empty((_YAW_STEPS, slices, 4, width, width), np.float32)
    for turn in range(_YAW_STEPS // 4):
        warp = cv2.getRotationMatrix2D((width // 2, width // 2), -360 * turn / _YAW_STEPS, 1)
        for index, layer in enumerate(view.layers):
            turned[turn, index] = cv2.warpAffine(layer, warp, (width, width)).transpose(2, 0, 1)
    quarters = np.split(turned, 4)
    for count in (1, 2, 3):
        quarters[count][:] = np.rot90(quarters[0], -count, axes=(-2, -1))
    yaws = (2 * np.pi * np.arange(_YAW_STEPS, dtype=np.float32) / _YAW_STEPS)[:, None, None, None]
    x, y = turned[:, :, 1], turned[:, :, 2]
    x[:], y[:] = np.cos(yaws) * x - np.sin(yaws) * y, np.sin(yaws) * x + np.cos(yaws) * y
    spectra = fft.fft(fft.rfft(turned, size), size, axis=-2)
    return np.asarray(spectra.reshape(_YAW_STEPS, slices * 4, -1))


def _peaks(scores: Array, count: int) -> list[tuple[float, int, int, int]]:
    """Score, yaw step, row and column of the highest, each well away from those before it.

    The best of each quarter turn from the first come next, whatever their scores: in a symmetric
    scene they are its rivals.
    """
    peaks: list[tuple[float, int, int, int]] = []
    tops, reach = scores.max(axis=(1, 2)), _DISTINCT_STEPS
    for index in range(count):
        turns = np.arange(_YAW_STEPS)
        if twin := 1 <= index <= 3:
            turns = (peaks[0][1] + index * _YAW_STEPS // 4 + np.arange(-1, 2)) % _YAW_STEPS
        turn = turns[tops[turns].argmax()]
        at = (turn, *np.unravel_index(scores[turn].argmax(), scores.shape[1:]))
        peaks.append(
            (peaks[0][0] if twin else float(scores[at]), int(turn), int(at[1]), int(at[2]))
        )
        around = [
            np.arange(i - reach, i + reach + 1) % n for i, n in zip(at, scores.shape, strict=True)
        ]
        scores[np.ix_(*around)] = -np.inf
        tops[around[0]] = scores[around[0]].max(axis=(1, 2))
    return peaks
