"""Arrays and cameras as the core takes them."""

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_floor._core import Frame


def frame_of(depth: Array) -> Frame:
    """Floats are metres and integers millimetres. Contiguous float32 and uint16 are not copied."""
    metres = depth.dtype.kind == "f"
    pixels = np.ascontiguousarray(depth, "<f4" if metres else "<u2")
    height, width = pixels.shape
    return Frame(pixels, width, height, width * pixels.itemsize, "32FC1" if metres else "16UC1")


def pinhole_of(camera: Intrinsics) -> tuple[float, float, float, float]:
    return camera.fx, camera.fy, camera.cx, camera.cy
