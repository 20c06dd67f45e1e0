"""What sensor messages hold. Takes any object with their fields, live or from a bag."""

import re
import struct
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Calibration, Intrinsics
from rovi_core.depth import to_metres
from rovi_core.depth.frames import DepthFrame
from rovi_core.errors import InputError
from rovi_core.limits import require_image_size
from rovi_core.readers.images import NotDepthError, decode_raw_depth
from rovi_core.readers.images.rvl import decode_rvl

DEPTH_ENCODINGS = {"16UC1": "u2", "mono16": "u2", "32FC1": "f4"}
_COMPRESSED_DEPTH_HEADER = struct.Struct("<iff")
_JPEG_MAGIC, _PNG_MAGIC = b"\xff\xd8\xff", b"\x89PNG"
_POINT_FIELD_TYPES = {3: "i2", 5: "i4", 7: "f4", 8: "f8"}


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
    """The pixels of a CompressedImage, by either transport: integers, or metres for 32FC1."""
    data, form = bytes(image.data), image.format.lower()
    if data.startswith(_JPEG_MAGIC):
        raise NotDepthError(
            f"{source}: is JPEG, whose 8 bits have lost the distances; record compressedDepth"
        )
    if "compresseddepth" not in form or data.startswith(_PNG_MAGIC):
        return decode_raw_depth(data, source)
    decode = decode_rvl if "rvl" in form else decode_raw_depth
    raw = decode(data[_COMPRESSED_DEPTH_HEADER.size :], source)
    if not form.startswith("32fc1"):
        return raw
    _, scale, offset = _COMPRESSED_DEPTH_HEADER.unpack_from(data)
    with np.errstate(all="ignore"):
        return np.where(raw > 0, scale / (raw - offset), np.nan).astype(np.float32)


def points_of(cloud: Any, source: object) -> Array:
    """The x, y and z of a PointCloud2, as (rows, columns, 3)."""
    require_image_size(source, cloud.width, cloud.height)
    row_bytes = max(cloud.row_step, cloud.width * cloud.point_step)  # some leave row_step at 0
    if len(cloud.data) < row_bytes * cloud.height:
        raise InputError(f"{source}: {len(cloud.data)} bytes are too few for its points")
    fields, columns = {field.name: field for field in cloud.fields}, list[Array]()
    for field in map(fields.get, "xyz"):
        if field is None or field.datatype not in _POINT_FIELD_TYPES:
            raise InputError(f"{source}: the cloud has no numbers named x, y and z")
        dtype = np.dtype((">" if cloud.is_bigendian else "<") + _POINT_FIELD_TYPES[field.datatype])
        if field.offset + dtype.itemsize > cloud.point_step:
            raise InputError(f"{source}: its field {field.name} lies outside the point")
        shape, strides = (cloud.height, cloud.width), (row_bytes, cloud.point_step)
        columns.append(np.ndarray(shape, dtype, cloud.data, field.offset, strides))
    return np.dstack(columns)


def intrinsics_of(info: Any, topic: str = "") -> Intrinsics:
    """The camera of a colour image on `topic`, from its CameraInfo `info`.

    It has K and D, unless the topic's name says that the image is rectified.
    """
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
    """The depth `image`, a ROS Image, in metres, rectified, with the pinhole of exactly its pixels.

    `info` is its CameraInfo. The name of its `topic` says whether it is rectified already.
    """
    source = topic or "depth image"
    depth_m = to_metres(raw_depth_of(image, source))
    frame = DepthFrame(depth_m, source, stamp_ns_of(image), None, frame_id_of(image))
    return frame.seen_through(depth_intrinsics_of(info, topic))


def stamp_ns_of(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


def frame_id_of(message: Any) -> str:
    """Without the leading slash of ROS 1, which tf2 refuses."""
    return str(message.header.frame_id).lstrip("/")
