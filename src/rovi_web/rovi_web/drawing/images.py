"""Image messages as pixels, and pixels as JPEG."""

from typing import Any

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError, unknown_name
from rovi_core.limits import require_image_size

LONGEST_SIDE_PX = 800
_JPEG_QUALITY = 75
_CHANNELS = {"bgr8": 3, "rgb8": 3, "bgra8": 4, "rgba8": 4, "mono8": 1}


def pixels_of(image: Any) -> Array:
    """Rows, columns and channels of an 8-bit image."""
    if not (channels := _CHANNELS.get(image.encoding)):
        raise InputError(unknown_name("encoding", image.encoding, _CHANNELS))
    require_image_size("image", image.width, image.height)
    if image.step < image.width * channels or len(image.data) < image.step * image.height:
        raise InputError(f"the image has too few bytes for {image.width}x{image.height} pixels")
    shape, strides = (image.height, image.width, channels), (image.step, channels, 1)
    return np.ndarray(shape, np.uint8, buffer=image.data, strides=strides)


def bgr_of(image: Any) -> Array:
    order = {"bgr": [0, 1, 2], "rgb": [2, 1, 0]}.get(image.encoding[:3], [0, 0, 0])
    return np.ascontiguousarray(pixels_of(image)[..., order])


def to_jpeg(bgr: Array) -> bytes:
    height, width = bgr.shape[:2]
    if (scale := LONGEST_SIDE_PX / max(height, width)) < 1:
        size = max(1, round(width * scale)), max(1, round(height * scale))
        bgr = cv2.resize(bgr, size, interpolation=cv2.INTER_AREA)
    return bytes(cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1])
