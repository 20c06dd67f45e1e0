"""Camera poses with no starting guess, from landmarks or from marker poses."""

from collections.abc import Sequence

import cv2
import numpy as np

from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.observations import MarkerPoses, Pixels
from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import from_xyz_rotation_vector, invert, rigid

_AMBIGUOUS = 0.9999  # two singular values this near mean turns about one axis only
_MIN_LANDMARKS = 8  # twice what fixes a pose
_INLIER_DISTANCE = 0.025
"""As a share of the image's width: wide enough for the arm's own errors."""


def camera_from_landmarks(estimate: Estimate, landmarks: Sequence[Pixels]) -> Array | None:
    """`T_root_optical` by RANSAC on the nominal arm; None if the landmarks do not agree."""
    if sum(len(each.pixels) for each in landmarks) < _MIN_LANDMARKS:
        return None
    points = np.vstack([estimate.place(each.captures, each.joints, each.xyz) for each in landmarks])
    pixels, pinhole = np.vstack([each.pixels for each in landmarks]), landmarks[0].pinhole
    try:
        found, turn, shift, inliers = cv2.solvePnPRansac(
            points,
            pixels,
            pinhole.matrix,
            None,
            iterationsCount=500,
            reprojectionError=_INLIER_DISTANCE * pinhole.width,
            confidence=0.99999,
            flags=cv2.SOLVEPNP_SQPNP,
        )
    except cv2.error:  # the points are all in one place, or on one line
        return None
    if not found or len(inliers) < max(_MIN_LANDMARKS, len(points) / 2):
        return None
    return invert(from_xyz_rotation_vector(shift.ravel(), turn.ravel()))


def camera_and_marker(estimate: Estimate, seen: MarkerPoses) -> tuple[Array, Array]:
    """The pose of each on the link that carries it, by Shah's closed form.

    At every capture, `between @ marker = camera @ sight`. OpenCV has this too, but 5.1 raises on
    poses that 4 solves.
    """
    arm, sights = estimate.arm, seen.T_optical_marker
    T_root_tip = arm.link_pose(estimate.posture.frames[seen.captures], arm.tip.link)
    between = np.linalg.inv(T_root_tip) if seen.camera_rides else T_root_tip
    products = np.einsum("nij,nkl->ikjl", between[:, :3, :3], sights[:, :3, :3]).reshape(9, 9)
    left, strengths, right = np.linalg.svd(products)
    if strengths[1] > _AMBIGUOUS * strengths[0]:
        raise NoAnswerError(
            f"camera {seen.camera}: needs three or more marker poses, turned about two axes"
        )
    R_camera, R_marker = _nearest_rotation(left[:, 0]), _nearest_rotation(right[0])
    rows = np.vstack([np.hstack([-np.eye(3), pose[:3, :3]]) for pose in between])
    gaps = sights[:, :3, 3] @ R_camera.T - between[:, :3, 3]
    t_camera, t_marker = np.linalg.lstsq(rows, gaps.ravel(), rcond=None)[0].reshape(2, 3)
    return rigid(R_camera, t_camera), rigid(R_marker, t_marker)


def _nearest_rotation(entries: Array) -> Array:
    """To nine numbers that are known up to a factor, of either sign."""
    u, _, vt = np.linalg.svd(entries.reshape(3, 3))
    return np.asarray(u @ vt * np.linalg.det(u @ vt))
