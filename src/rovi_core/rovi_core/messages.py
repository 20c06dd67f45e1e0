"""Image and CameraInfo contents. Takes any object with their fields, live or from a bag."""

import re
import struct
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Calibration, Intrinsics
from rovi_core.depth import to_metres
from rovi_core.errors import InputError
from rovi_core.frames import DepthFrame
from rovi_core.images import decode_raw_depth
from rovi_core.limits import require_image_size

DEPTH_ENCODINGS = {"16UC1": "u2", "mono16": "u2", "32FC1": "f4"}
_COMPRESSED_DEPTH_HEADER = struct.Struct("<iff")


def raw_depth_of(image: Any, source: object) -> Array:
    """The pixels of a depth Image, whatever its padding and byte order."""
    if image.encoding not in DEPTH_ENCODINGS:
        raise InputError(
            f"{source}: encoding '{image.encoding}' is not depth; use {', '.join(DEPTH_ENCODINGS)}"
        )
    dtype = np.dtype((">" if image.is_bigendian else "<") + DEPTH_ENCODINGS[image.encoding])
    require_image_size(source, image.width, image.height)
    if image.step < image.width * dtype.itemsize:
        raise InputError(f"{source}: step {image.step} is too short for {image.width} pixels")
    if len(image.data) < image.step * image.height:
        raise InputError(
            f"{source}: {len(image.data)} bytes are too few for {image.height} rows of {image.step}"
        )
    shape, strides = (image.height, image.width), (image.step, dtype.itemsize)
    return np.ndarray(shape, dtype, buffer=image.data, strides=strides)


def raw_depth_of_compressed(image: Any, source: object) -> Array:
    """The pixels of a `compressedDepth` CompressedImage: integers, or metres for 32FC1."""
    if "rvl" in image.format:
        raise InputError(f"{source}: RVL compression is not read; record with format png")
    data = bytes(image.data)
    raw = decode_raw_depth(data[_COMPRESSED_DEPTH_HEADER.size :], source)
    if not image.format.startswith("32FC1"):
        return raw
    _, scale, offset = _COMPRESSED_DEPTH_HEADER.unpack_from(data)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(raw > 0, scale / (raw - offset), np.nan).astype(np.float32)


def intrinsics_of(info: Any, topic: str = "") -> Intrinsics:
    """The camera of a colour image on `topic`: K and D, unless the name says it is rectified."""
    return calibration_of(info).camera(bool(rectified_by_name(topic)))


def depth_intrinsics_of(info: Any, topic: str = "") -> Intrinsics:
    """The camera of a depth image on `topic`. See `Calibration.depth_camera`."""
    return calibration_of(info).depth_camera(rectified_by_name(topic))


def calibration_of(info: Any) -> Calibration:
    """A CameraInfo of ROS 1 or 2, for the image as it is published: after its ROI and binning."""
    k, d, p = (getattr(info, name) for name in ("KDP" if hasattr(info, "K") else "kdp"))
    full = Calibration.from_matrices(k, d, info.distortion_model, p, info.width, info.height)
    roi = info.roi
    window = roi.x_offset, roi.y_offset, roi.width, roi.height
    return full.cropped(window, (info.binning_x, info.binning_y))


def rectified_by_name(topic: str) -> bool | None:
    """What image_pipeline's names say: `image_rect_raw` is rectified, and `image_raw` is not."""
    words = set(re.split(r"[^a-z]+", topic.lower()))
    if words & {"rect", "rectified", "undistorted"}:
        return True
    return False if words & {"raw", "unrectified", "distorted"} else None


def depth_frame_of(image: Any, info: Any, topic: str = "") -> DepthFrame:
    """A depth Image in metres, rectified, with the pinhole of exactly its pixels."""
    source = topic or "depth image"
    depth_m = to_metres(raw_depth_of(image, source))
    frame = DepthFrame(depth_m, source, stamp_ns_of(image), None, frame_id_of(image))
    return frame.seen_through(depth_intrinsics_of(info, topic))


def stamp_ns_of(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


def frame_id_of(message: Any) -> str:
    """Without the leading slash of ROS 1, which tf2 refuses."""
    return str(message.header.frame_id).lstrip("/")
