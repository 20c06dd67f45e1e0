"""Arrays and cameras as the core takes them."""

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.depth import SATURATED
from rovi_core.errors import InputError
from rovi_floor._core import Frame


def frame_of(depth: Array) -> Frame:
    """`depth` along the optical axis, in rows and columns: metres if floats, and else millimetres.

    What is masked, negative or over 65.5 m is unknown. Contiguous float32 and uint16 are not
    copied.
    """
    depth = np.ma.filled(depth, 0)
    metres = depth.dtype.kind == "f"
    if depth.ndim == 3 and depth.shape[2] == 1:
        depth = depth[..., 0]
    if depth.ndim != 2 or not (metres or (depth.dtype.kind in "iu" and depth.itemsize > 1)):
        raise InputError(
            f"depth of type {depth.dtype} and shape {depth.shape}: give rows and columns of metres "
            "as floats, or of millimetres as integers of 16 bits or more"
        )
    if not metres and not np.can_cast(depth.dtype, np.uint16):
        depth = np.where((depth > 0) & (depth < SATURATED), depth, 0)
    with np.errstate(over="ignore"):
        pixels = np.ascontiguousarray(depth, "<f4" if metres else "<u2")
    height, width = pixels.shape
    return Frame(pixels, width, height, width * pixels.itemsize, "32FC1" if metres else "16UC1")


def pinhole_of(camera: Intrinsics) -> tuple[float, float, float, float]:
    """`camera`'s fx, fy, cx and cy in pixels, as the detector takes them. Rectify depth first."""
    return camera.fx, camera.fy, camera.cx, camera.cy
