"""Which motions the scene resists, for one pair and for each camera of the rig.

Noisy normals make even a bare wall seem to resist sliding, so eigenvalues alone cannot tell.
A motion counts as resisted only if both cameras see enough surface that it pushes into.
"""

import math
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array

PLANAR = [0, 1, 5]
"""Where x, y and yaw stand in a motion, which is a shift and then a rotation vector."""

_FIRM_PUSH_COSINE = math.sin(math.radians(22))
_SLIGHT_PUSH_COSINE = math.sin(math.radians(8))
_MIN_SUPPORT_M2 = 0.006
_MIN_SUPPORT_SURFELS = 3
_MIN_RADIUS_M = 0.035  # a lone corner fits any other, with nothing left over to check it by
_MAX_SHIFT_SIGMA_M = 0.02
_MAX_YAW_SIGMA_RAD = math.radians(0.8)


@dataclass(frozen=True, eq=False)
class Freedom:
    """What the scene leaves open about one camera."""

    slides: Array
    """None, one or two unit vectors (x, y), as rows."""
    yaw: bool

    def __bool__(self) -> bool:
        return bool(len(self.slides) or self.yaw)


WHOLLY_FREE = Freedom(np.eye(2), True)


def sift(
    jacobian: Array, arms: Array, normals: Array, other_normals: Array, areas: Array
) -> tuple[Array, Array] | None:
    """A pair's Jacobian without what is only noise, and the projection onto its free motions.

    The Jacobian is (matches, rows, 6), and `arms` lead from its pivot to the matched points.
    None if the pair resists no motion at all.
    """
    radius = math.sqrt(np.square(arms[:, :2]).sum(axis=1).mean())
    if radius < _MIN_RADIUS_M:
        return None
    scale = np.array([1, 1, 1 / radius])
    planar = jacobian[..., PLANAR].reshape(-1, 3) * scale
    sifted, free, resisted = jacobian.copy(), np.zeros((6, 6)), False
    for direction in np.linalg.eigh(planar.T @ planar)[1].T:
        x, y, yaw = direction * scale
        moves = np.column_stack([x - yaw * arms[:, 1], y + yaw * arms[:, 0]])
        # Points near the axis of a turn hardly move, whichever way they face.
        moves /= np.maximum(np.linalg.norm(moves, axis=1, keepdims=True), 0.7)
        ours, theirs = (np.einsum("ij,ij->i", moves, n[:, :2]) for n in (normals, other_normals))
        push = np.minimum(np.abs(ours), np.abs(theirs)) * (ours * theirs > 0)
        onto = np.zeros((6, 6))
        onto[np.ix_(PLANAR, PLANAR)] = np.outer(direction * scale, direction / scale)
        firm = push > _FIRM_PUSH_COSINE
        if areas[firm].sum() >= _MIN_SUPPORT_M2 and firm.sum() >= _MIN_SUPPORT_SURFELS:
            resisted, idle = True, push < _SLIGHT_PUSH_COSINE
            sifted[idle] -= (jacobian[idle].reshape(-1, 6) @ onto).reshape(-1, *jacobian.shape[1:])
        else:
            free += onto
    return (sifted, free) if resisted else None


def freedom_of(covariance: Array) -> Freedom:
    """From the 6x6 covariance of a camera's motion about its own centre."""
    variances, directions = np.linalg.eigh(covariance[:2, :2])
    yaw = bool(covariance[5, 5] > _MAX_YAW_SIGMA_RAD**2)
    # The camera stands at the end of a long lever, so a doubtful yaw calls for more proof.
    slides = directions.T[variances > (_MAX_SHIFT_SIGMA_M / (2 if yaw else 1)) ** 2]
    return Freedom(np.eye(2) if len(slides) == 2 else slides, yaw)


def without(motion: Array, freedom: Freedom) -> Array:
    """The motion with its unconstrained parts taken out."""
    kept = motion.copy()
    kept[:2] -= freedom.slides.T @ (freedom.slides @ motion[:2])
    kept[5] *= not freedom.yaw
    return kept
