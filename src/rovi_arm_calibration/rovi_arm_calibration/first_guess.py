"""Camera poses with no starting guess, from landmarks or from marker poses."""

from collections.abc import Sequence

import cv2
import numpy as np

from rovi_arm_calibration.estimate import Estimate
from rovi_arm_calibration.observations import MarkerPoses, Pixels
from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import from_xyz_rotation_vector, invert, rigid

_MIN_LANDMARKS = 8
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
    """The pose of each on the link that carries it, by Shah's closed form."""
    arm = estimate.arm
    T_root_tip = arm.link_pose(estimate.posture.frames[seen.captures], arm.tip.link)
    # From the marker's link to the camera's, which OpenCV calls base and gripper.
    between = np.linalg.inv(T_root_tip) if seen.camera_rides else T_root_tip
    sights = seen.T_optical_marker
    parts = (list(poses[:, :3, part]) for poses in (sights, between) for part in (slice(3), 3))
    try:
        R_marker, t_marker, R_camera, t_camera = cv2.calibrateRobotWorldHandEye(*parts)
        if np.isfinite([R_marker, R_camera]).all():
            return invert(rigid(R_camera, t_camera.ravel())), invert(
                rigid(R_marker, t_marker.ravel())
            )
    except cv2.error:
        pass
    raise NoAnswerError(
        f"camera {seen.camera}: needs three or more marker poses, turned about two axes"
    )
