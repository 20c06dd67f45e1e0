"""Which motions the scene resists, for one pair and for each camera of the rig.

Noisy normals make even a bare wall seem to resist sliding, so eigenvalues alone cannot tell.
A motion counts as resisted only if both cameras see enough surface that it pushes into.
"""

import math
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_rig.registration.graph import SIZE
from rovi_rig.surfaces.scan import ROOM_RANGE_M
from rovi_rig.surfaces.sensor import USUAL_WARP

# Noise seldom turns both cameras' normals this far the same way.
_FIRM_PUSH_COSINE = math.sin(math.radians(22))
_SLIGHT_PUSH_COSINE = math.sin(math.radians(8))  # a smaller push is taken for noise
_SLIGHT_PUSH_MARGIN = 6  # noise alone gives a ratio of 1
_LEAST_MOVE = 0.7  # of a typical point's, under a unit motion
MIN_SUPPORT_M2 = 0.006  # 8 cm square. Less may be an edge that noise has rounded
_MIN_SUPPORT_SURFELS = 3  # one far surfel may have the whole area
_MIN_RADIUS_M = 0.035  # a lone corner fits any other, with nothing left over to check it by
# A move that is less certain than this may well do more harm than a tape measure's error.
_MAX_SHIFT_SIGMA_M = 0.02
_MAX_YAW_SIGMA_RAD = math.radians(0.8)
# Warped surfaces widen every sigma. Twice the limits is still far from having no evidence at all.
_MAX_LENIENCE = 2


@dataclass(frozen=True, eq=False)
class Freedom:
    """What the scene leaves open about one camera."""

    slides: Array
    """None, one or two unit vectors (x, y), as rows."""
    yaw: bool

    def __bool__(self) -> bool:
        return bool(len(self.slides) or self.yaw)


WHOLLY_FREE = Freedom(np.eye(2), True)


def keep_resisted(
    jacobian: Array, arms: Array, normals: tuple[Array, Array], areas: Array, size: float
) -> tuple[Array, Array] | None:
    """A pair's Jacobian without what is only noise, and the projection onto its free motions.

    The Jacobian is (matches, rows, 7), `arms` lead from its pivot to the matched points, and
    `normals` are those of both cameras. None if the pair resists no motion at all.
    """
    radius = math.sqrt(np.square(arms[:, :2]).sum(axis=1).mean())
    if radius < _MIN_RADIUS_M * size:
        return None
    scale = np.array([1, 1, 1, *[1 / radius] * 4])
    rows = jacobian.reshape(-1, SIZE) * scale
    directions = np.linalg.eigh(rows.T @ rows)[1]
    motions, duals = directions * scale[:, None], directions / scale[:, None]
    # How each point moves along x, y and z, under each of the seven motions.
    homogeneous = np.column_stack([arms, np.ones(len(arms))])
    x, y, z, about_x, about_y, about_z, grow = motions
    moves = [
        homogeneous @ np.array(each)
        for each in (
            (grow, -about_z, about_y, x),
            (about_z, grow, -about_x, y),
            (-about_y, about_x, grow, z),
        )
    ]
    ours, theirs = (sum(moves[axis] * n[:, axis, None] for axis in range(3)) for n in normals)
    # Points near the axis of a turn hardly move, whichever way they face.
    lengths = np.maximum(np.sqrt(sum(each**2 for each in moves)), _LEAST_MOVE)
    push = np.minimum(np.abs(ours), np.abs(theirs)) * np.sign(ours * theirs) / lengths
    firm, least = push > _FIRM_PUSH_COSINE, MIN_SUPPORT_M2 * size**2
    resisted = (areas @ firm >= least) & (firm.sum(axis=0) >= _MIN_SUPPORT_SURFELS)
    # Faces that all look at the camera resist a turn about it only slightly. But noise would
    # push the two cameras opposite ways as often as the same way.
    alike, opposite = (areas @ (sign * push > _SLIGHT_PUSH_COSINE) for sign in (1, -1))
    resisted |= alike >= _SLIGHT_PUSH_MARGIN * (opposite + least)
    if not resisted.any():
        return None
    idle = (push < _SLIGHT_PUSH_COSINE) & resisted
    noise = (jacobian.reshape(-1, SIZE) @ motions).reshape(jacobian.shape) * idle[:, None]
    kept = jacobian - (noise.reshape(-1, SIZE) @ duals.T).reshape(jacobian.shape)
    return kept, motions[:, ~resisted] @ duals[:, ~resisted].T


def freedom_of(covariance: Array, misfit_m: float, levelled: bool) -> Freedom:
    """From the covariance of a camera's motion about its own centre."""
    covariance = covariance / np.clip(misfit_m / (USUAL_WARP * ROOM_RANGE_M), 1, _MAX_LENIENCE) ** 2
    tilt = max(covariance[3, 3], covariance[4, 4])
    if not levelled and (covariance[2, 2] > _MAX_SHIFT_SIGMA_M**2 or tilt > _MAX_YAW_SIGMA_RAD**2):
        return WHOLLY_FREE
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
