"""The ways in which a camera's own calibration may be off, and how each moves its points.

A pose soaks up nearly all of such an error, so the surfaces still fit and no scene shows it.
What it would do to the poses can be worked out, though, and is part of their uncertainty.
"""

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import invert, transform_points

# One standard deviation of each. They are assumed, for a camera as its maker calibrated it.
_FOCAL_SCALE_SIGMA = 0.005
_CENTRE_SIGMA_RAD = 0.004  # two pixels at a focal length of 500
_DEPTH_OFFSET_SIGMA_M = 0.005
DEPTH_SCALE_SIGMA = 0.005
ERRORS = 10
"""How many ways there are."""


def displacements(points: Array, T_frame_optical: Array, range_m: float) -> Array:
    """(points, 3, ERRORS): how one standard deviation of each error moves each point."""
    optical = transform_points(invert(T_frame_optical), points)
    z = optical[:, 2:]
    u, v = np.hsplit(optical[:, :2] / z, 2)
    lens = [
        _FOCAL_SCALE_SIGMA * optical * (1, 1, 0),
        *(_CENTRE_SIGMA_RAD * z * a for a in np.eye(3)[:2]),
    ]
    # Depth errs by a scale, by more with the range as stereo does, and unevenly over the image.
    shapes = (1, z / range_m, u, v, u * u, v * v)
    depth = [
        _DEPTH_OFFSET_SIGMA_M * optical / z,
        *(DEPTH_SCALE_SIGMA * shape * optical for shape in shapes),
    ]
    return np.asarray(T_frame_optical[:3, :3] @ np.stack([*lens, *depth], axis=2))
