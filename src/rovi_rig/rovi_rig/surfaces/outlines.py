"""Where things stand out against what is behind them, as surfels that are seen edge-on.

Depth is noisy along a ray, but an outline is sharp across it. The plane through the camera and a
stretch of outline touches the object, be it round or angular. Two cameras whose planes nearly
agree touch it at the same place, even if they face each other and share no surface. If they draw
objects too wide, as stereo does, both widen that place the same way.
"""

import math

import cv2
import numpy as np
from scipy.spatial import cKDTree

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import normalized
from rovi_rig.surfaces.sensor import MIN_FACING_COSINE
from rovi_rig.surfaces.surfels import Surfels

SURFELS_IN_A_STRETCH = 4
"""Neighbours are fitted to much the same pixels, so this many count as one measurement."""
_STRETCH_RAD = 0.02  # of outline that one surfel is fitted to: 6 cm across a room
_MIN_STEP_SHARE = 0.035  # of the depth: three times a stereo camera's noise across a room
_MAX_RAGGEDNESS = 0.4  # a stretch's width over its length. More is a corner, or only noise


def find_outlines(depth_m: Array, camera: Intrinsics, faces: Surfels) -> Surfels:
    """In the optical frame of a rectified image. Each takes its depth from the nearest of `faces`.

    Normals point out of the object. `sigmas` are along the ray, and `noise` is across it.
    """
    count = max(round(_STRETCH_RAD * camera.fx), SURFELS_IN_A_STRETCH)
    # A shadow that is wider than half a stretch may hide more of the object.
    pixels, outward, depths = _depth_steps(depth_m, math.ceil(count / 2))
    if len(pixels) < count or not len(faces):
        return faces[np.zeros(0, int)]
    rays = camera.rays(*pixels.T)
    chosen = np.random.default_rng(0).random(len(rays)) < SURFELS_IN_A_STRETCH / count
    spans, stretches = cKDTree(rays).query(rays[chosen], count)
    middles, depths = rays[stretches].mean(axis=1), np.median(depths[stretches], axis=1)
    offsets = (rays[stretches] - middles[:, None])[..., :2]
    variances, axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets / count)
    side = np.einsum("ij,ij->i", axes[..., 0], outward[stretches].mean(axis=1))
    across = axes[..., 0] * np.sign(side)[:, None]
    normals = normalized(np.column_stack([across, -(across * middles[:, :2]).sum(axis=1)]))
    straight = variances[:, 0] < _MAX_RAGGEDNESS**2 * variances[:, 1]
    straight &= (spans[:, -1] * camera.fx < count) & (np.abs(side) > 1 / 2)

    gaps, nearest = cKDTree(faces.points, balanced_tree=False).query(middles * depths[:, None])
    faces, lengths = faces[nearest], _STRETCH_RAD * depths
    facing = np.maximum(-np.einsum("ij,ij->i", faces.normals, middles), MIN_FACING_COSINE)
    z = -np.einsum("ij,ij->i", faces.normals, faces.points) / facing
    points, areas = middles * z[:, None], lengths**2 / SURFELS_IN_A_STRETCH
    return Surfels(
        points=points,
        normals=normals,
        areas=areas,
        # Half of the scatter is taken to be common to a stretch's pixels.
        noise=np.abs(variances[:, 0]) / 2 * z**2 * lengths**2,
        sigmas=faces.sigmas / facing,
        ranges=np.linalg.norm(points, axis=1),
        background=np.zeros(len(z), bool),
    )[straight & (np.maximum(gaps, np.abs(z - depths)) < lengths)]


def _depth_steps(depth_m: Array, max_shadow_px: int) -> tuple[Array, Array, Array]:
    """Each side of a pixel beyond which the depth steps back: its place, its way out, the depth.

    A shadow belongs to what is behind, so the side is that of the last pixel in front.
    """
    depth = depth_m.astype(np.float32)
    inverse = np.divide(1, depth, out=np.zeros_like(depth), where=depth > 1e-3)
    # The median rids it of speckles and most noise, and leaves a straight outline in its place.
    inverse = np.pad(cv2.medianBlur(inverse, 3), max_shadow_px)
    behind, ahead = (1 - _MIN_STEP_SHARE) * inverse, np.arange(1, max_shadow_px + 1)[:, None]
    found = []
    for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        ending = np.flatnonzero(np.roll(inverse, (-down, -across), (0, 1)) < behind)
        rows, columns = np.unravel_index(ending, inverse.shape)
        beyond = inverse[rows + down * ahead, columns + across * ahead]
        first = beyond[(beyond > 0).argmax(axis=0), np.arange(len(rows))]
        step = (first > 0) & (first < behind[rows, columns])
        outward = np.tile((across, down), (step.sum(), 1))
        pixels = np.column_stack([columns, rows])[step] - max_shadow_px + outward / 2
        found.append((pixels, outward, 1 / inverse[rows, columns][step]))
    pixels, outward, depths = map(np.concatenate, zip(*found, strict=True))
    return pixels, outward, depths
