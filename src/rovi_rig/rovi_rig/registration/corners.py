"""Upright corners, where flat faces end. A face stops one slide, and its ends stop the other.

Two cameras that face each other share no face of a box, but they do share two of its corners.
An end counts only where the camera sees past it. One that is hidden, or leaves the image, says
nothing, and neither does the outline of something round, which moves with the viewpoint.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from rovi_core.arrays import Array
from rovi_core.transforms import normalized
from rovi_rig.surfaces.surfels import Surfels

ROW_SPACING_M = 0.04  # a box 20 cm high gives five measurements of each end
_WALK_STEP_M = 0.004  # half of an end's own deviation
_MAX_TO_END_M = 0.09  # from a surfel to its end. Surfels stop a window's width short of it
_MIN_FACE_M = 0.16  # a shorter stretch of something round looks flat
_MAX_BULGE_M = 0.012  # more, over that stretch, is a curved surface
_MAX_SHADOW_M = 0.06  # a wider gap in the depth may hide more of the face
_MAX_NORMAL_Z = 0.35  # upright to within 20°
_FLAT_COSINE = math.cos(math.radians(12))  # a bin of 0.7 m radius turns more over that stretch
_END_SIGMA_M = 0.008  # about a working pixel across a room
_END_AREA_M2 = 0.002  # what one row of an end counts for, as if it were surface
_ROWS_IN_AN_END = 5  # they share one error, so together they count once


def find_corners(sides: Surfels, depth_beyond: Callable[[Array], Array]) -> Surfels:
    """A surfel on each row of each corner, facing halfway between the face and its way out.

    `depth_beyond` tells how far behind each of some points the camera saw a surface.
    """
    starts, along = _on_flat_faces(sides[np.abs(sides.normals[:, 2]) < _MAX_NORMAL_Z])
    steps = np.arange(-_MIN_FACE_M, _MAX_TO_END_M + _MAX_SHADOW_M + ROW_SPACING_M, _WALK_STEP_M)
    walks = starts.points[:, None] + steps[:, None] * along[:, None]
    beyond = depth_beyond(walks.reshape(-1, 3)).reshape(-1, len(steps))
    distances = _distance_to_end(steps, beyond)
    points, diagonals = starts.points + distances[:, None] * along, starts.normals + along
    ends = replace(starts, points=points, normals=normalized(diagonals))[np.isfinite(distances)]
    noise = (_END_SIGMA_M**2 + ends.sigmas**2) * _END_AREA_M2 * _ROWS_IN_AN_END
    return replace(ends, noise=noise, areas=np.full(len(ends), _END_AREA_M2))


def as_two_faces(corners: Surfels) -> Surfels:
    """Each corner twice, facing 45° to the left and to the right, which pins it in x and y."""
    across = np.cross((0, 0, 1), corners.normals)
    left, right = (normalized(corners.normals + sign * across) for sign in (1, -1))
    return replace(corners, normals=left) + replace(corners, normals=right)


def _on_flat_faces(sides: Surfels) -> tuple[Surfels, Array]:
    """Surfels with flat face behind them and none far ahead, and which way ahead is."""
    tree, rows = cKDTree(sides.points), sides.thinned(ROW_SPACING_M)
    rows = rows[np.tile(np.arange(len(rows)), 2)]
    along = normalized(np.cross((0, 0, 1), rows.normals))
    along[len(rows) // 2 :] *= -1

    def face_goes_on(distance_m: float) -> Array:
        gaps, nearest = tree.query(rows.points + distance_m * along)
        cosines = np.einsum("ij,ij->i", sides.normals[nearest], rows.normals)
        return np.asarray((gaps < ROW_SPACING_M) & (cosines > _FLAT_COSINE))

    flat = face_goes_on(-_MIN_FACE_M) & face_goes_on(-_MIN_FACE_M / 2)
    near_an_end = flat & ~face_goes_on(_MAX_TO_END_M + ROW_SPACING_M)
    return rows[near_an_end], along[near_an_end]


def _distance_to_end(steps: Array, beyond: Array) -> Array:
    """For each walk along a face, where the surface falls away behind it; NaN if it does not."""
    far, middle, near = np.array_split(np.nan_to_num(beyond[:, steps <= 0]), 3, axis=1)
    bulge = (far.mean(axis=1) + near.mean(axis=1)) / 2 - middle.mean(axis=1)
    tolerance = 0.01 + 2.5 * np.sqrt(np.mean(near**2, axis=1, keepdims=True))
    ahead, beyond = steps[steps > 0], beyond[:, steps > 0]
    gone = beyond > 2 * tolerance
    gone_at = np.where(gone.any(axis=1), ahead[gone.argmax(axis=1)], np.nan)
    before = ahead < gone_at[:, None]

    def last(where: Array) -> Array:
        return np.where(where & before, ahead, 0).max(axis=1) + _WALK_STEP_M / 2

    on_face, in_sight = last(beyond < tolerance), last(np.isfinite(beyond))
    # Round a corner the surface falls away by degrees, so it began to before it was noticed.
    slope_length = in_sight - on_face
    end = on_face - slope_length
    sound = (
        (np.abs(bulge) < _MAX_BULGE_M)
        & (gone_at - in_sight < _MAX_SHADOW_M)
        & (slope_length < 1.2 * tolerance[:, 0])
        & (end < _MAX_TO_END_M)
        & ~((beyond < -tolerance) & before).any(axis=1)
    )
    return np.where(sound, end, np.nan)
