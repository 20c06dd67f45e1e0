"""What one camera measured, in the pixels of another.

These honour a camera's lens. For an image that is already rectified, pass `camera.pinhole`.
"""

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera.intrinsics import Intrinsics
from rovi_core.camera.rectification import rectify_depth


def project_into_image(points: Array, camera: Intrinsics) -> tuple[Array, Array, Array]:
    """The indices of the `points` (N, 3) that `camera` sees, and their rows and columns.

    The points are in its optical frame, and it must know its size.
    """
    pixels = np.rint(camera.distort(camera.project(points)))
    columns, rows = pixels[:, 0], pixels[:, 1]
    inside = (columns >= 0) & (columns < camera.width) & (rows >= 0) & (rows < camera.height)
    return np.flatnonzero(inside), rows[inside].astype(int), columns[inside].astype(int)


def render_depth(points: Array, camera: Intrinsics) -> Array:
    """The depth of the nearest of `points` (N, 3) in each pixel of `camera`; NaN with none.

    The points are in metres in its optical frame, and it must know its size.
    """
    indices, rows, columns = project_into_image(points, camera)
    depth_m = np.full(camera.height * camera.width, np.nan, np.float32)
    np.fmin.at(depth_m, rows * camera.width + columns, points[indices, 2].astype(np.float32))
    return depth_m.reshape(camera.height, camera.width)


def reproject_depth(
    depth_m: Array, source: Intrinsics, target: Intrinsics, T_target_source: Array
) -> Array:
    """The metres that `target` would measure of the surfaces in `source`'s image `depth_m`.

    `T_target_source` is between their optical frames. A finer camera's image has holes.
    """
    depth_m = rectify_depth(depth_m, source)
    points = source.back_project(depth_m)[np.isfinite(depth_m)]
    return render_depth(points @ T_target_source[:3, :3].T + T_target_source[:3, 3], target)
