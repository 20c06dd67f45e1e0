"""What a URDF does not say about the Franka Panda."""

import numpy as np

from rovi_core.arrays import Array

BASE_FRAME = "panda_link0"
HAND_FRAME = "panda_hand"
JOINTS = tuple(f"panda_joint{number}" for number in range(1, 8))
FINGER_JOINT = "panda_finger_joint1"
"""Its position is half of the opening."""
MAX_OPENING_M = 0.08
TOOL_OFFSET_M = 0.1034
"""From the hand's frame along z to the point between the fingertips."""

HOME = np.array([0.0, -0.85, 0.0, -2.3, 0.0, 1.45, np.pi / 4])
"""Raised and drawn in, out of the fixed camera's way, with the fingers pointing down."""
CRUISE_RAD_S = np.array([1.1, 1.2, 1.2, 1.4, 1.8, 1.8, 2.0])
"""About 0.6 m/s at the hand."""

COLLISION_SPHERES = {
    "panda_link2": [
        (0.002, -0.014, 0.046, 0.089),
        (-0.002, -0.126, -0.017, 0.088),
        (0.002, -0.142, 0.038, 0.088),
    ],
    "panda_link3": [
        (0.072, 0.04, 0.003, 0.079),
        (0.055, 0.028, -0.067, 0.077),
        (0.0, 0.0, -0.066, 0.08),
    ],
    "panda_link4": [
        (-0.015, 0.018, 0.058, 0.079),
        (-0.012, 0.015, 0.016, 0.079),
        (-0.078, 0.076, 0.004, 0.08),
    ],
    "panda_link5": [
        (-0.003, 0.08, -0.02, 0.076),
        (0.0, 0.011, -0.129, 0.075),
        (0.0, 0.012, -0.228, 0.076),
        (0.0, 0.063, -0.131, 0.076),
        (0.0, 0.034, -0.024, 0.076),
    ],
    "panda_link6": [(0.023, 0.011, 0.006, 0.078), (0.086, 0.01, 0.0, 0.078)],
    "panda_link7": [(-0.003, -0.003, 0.075, 0.053), (0.033, 0.033, 0.075, 0.053)],
    "panda_hand": [
        (0.001, 0.063, 0.028, 0.052),
        (0.0, -0.073, 0.021, 0.052),
        (0.004, -0.01, 0.048, 0.051),
        (-0.002, -0.005, -0.011, 0.051),
        (0.05, 0.0, 0.02, 0.04),  # the wrist camera
        (0.0, 0.033, 0.082, 0.043),  # the fingers, at any opening
        (0.0, -0.033, 0.082, 0.043),
        (0.0, 0.0, 0.09, 0.033),
    ],
}
"""x, y, z and radius in each link's frame. They cover every link that can get out of the way."""


def reaching_down(azimuth: float, yaw: float) -> Array:
    """Half a metre out, with the fingers down and the hand's x axis at `yaw`: a start for IK."""
    wrist = (np.pi / 4 + azimuth - yaw + np.pi) % (2 * np.pi) - np.pi
    return np.array([azimuth, 0.0, 0.0, -2.2, 0.0, 2.2, wrist])
