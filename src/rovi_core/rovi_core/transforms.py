"""Rigid transforms as 4x4 arrays. `T_target_source` takes points from source to target."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from rovi_core.arrays import Array
from rovi_core.errors import InputError

T_LINK_OPTICAL = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])
"""From a camera's optical frame (z ahead) to its REP 103 body frame (x ahead, z up)."""

_RIGID_TOLERANCE = 0.02  # lets through a rotation typed with two decimals


def rigid(rotation: ArrayLike | None = None, translation: ArrayLike = (0, 0, 0)) -> Array:
    transform = np.eye(4)
    if rotation is not None:
        transform[:3, :3] = rotation
    transform[:3, 3] = translation
    return transform


def from_xyz_rpy(xyz: ArrayLike, rpy: ArrayLike = (0, 0, 0)) -> Array:
    """The transform with translation `xyz` in metres, and rotation `rpy`.

    Those are roll, pitch and yaw in radians about fixed axes, as in a URDF.
    """
    return rigid(Rotation.from_euler("xyz", rpy).as_matrix(), xyz)


def from_xyz_quaternion(xyz: ArrayLike, xyzw: ArrayLike) -> Array:
    """The transform with translation `xyz` in metres, and the quaternion `xyzw` in ROS's order."""
    return rigid(Rotation.from_quat(xyzw).as_matrix(), xyz)


def from_xyz_rotation_vector(xyz: ArrayLike, rotation_vector: ArrayLike) -> Array:
    return rigid(Rotation.from_rotvec(rotation_vector).as_matrix(), xyz)


def quaternion_of(transform: Array) -> Array:
    """x, y, z, w."""
    return np.asarray(Rotation.from_matrix(np.array(transform[:3, :3])).as_quat())


def invert(transform: Array) -> Array:
    """`T_source_target` from `transform`, which is the rigid 4x4 `T_target_source`."""
    rotation = transform[:3, :3].T
    return rigid(rotation, -rotation @ transform[:3, 3])


def transform_points(T_target_source: Array, points: Array) -> Array:
    """`points` (..., 3) of the source frame, in the target frame of `T_target_source`."""
    return points @ T_target_source[:3, :3].T + T_target_source[:3, 3]


def pose_difference(first: Array, second: Array) -> tuple[float, float]:
    """Metres and radians between the 4x4 poses `first` and `second`, which are in one frame."""
    turn = Rotation.from_matrix(first[:3, :3].T @ second[:3, :3])
    return float(np.linalg.norm(first[:3, 3] - second[:3, 3])), float(turn.magnitude())


def normalized(vectors: ArrayLike) -> Array:
    """Unit vectors along the last axis. A zero vector stays zero."""
    array = np.asarray(vectors, dtype=float)
    return array / np.maximum(np.linalg.norm(array, axis=-1, keepdims=True), 1e-300)


def basis_around(z_axis: ArrayLike) -> Array:
    """A rotation whose third column is `z_axis`."""
    z = normalized(z_axis)
    y = normalized(np.cross(z, np.eye(3)[np.argmin(np.abs(z))]))
    return np.column_stack([np.cross(y, z), y, z])


def look_at(eye: ArrayLike, target: ArrayLike, up: ArrayLike = (0, 0, 1)) -> Array:
    """`T_world_optical` of a camera at `eye` that faces `target`, both world points in metres.

    The top of its image is towards the world's direction `up`.
    """
    ahead = normalized(np.subtract(target, eye))
    right = np.cross(ahead, np.asarray(up, dtype=float))
    if np.linalg.norm(right) < 1e-9:
        return rigid(basis_around(ahead), eye)
    right = normalized(right)
    return rigid(np.column_stack([right, np.cross(ahead, right), ahead]), eye)


def require_rigid(matrix: Array, where: object) -> Array:
    """The nearest exactly rigid transform, unless more than rounding separates the two."""
    rotation = matrix[:3, :3]
    if not np.allclose(matrix[3], (0, 0, 0, 1), atol=1e-6):
        cause = "its last row is not 0 0 0 1; is it transposed?"
    elif not np.allclose(rotation.T @ rotation, np.eye(3), atol=_RIGID_TOLERANCE):
        cause = "its rotation scales or shears; give orthonormal columns"
    elif np.linalg.det(rotation) < 0:
        cause = "its rotation is a mirror image; use right-handed axes"
    else:
        u, _, vt = np.linalg.svd(rotation)
        return rigid(u @ vt, matrix[:3, 3])
    raise InputError(f"{where}: the pose is not rigid: {cause}")
