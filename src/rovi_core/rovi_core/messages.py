"""Image and CameraInfo contents. Takes any object with their fields, live or from a bag."""

import struct
from dataclasses import replace
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError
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


def intrinsics_of(info: Any) -> Intrinsics:
    """The intrinsics of the image as it is published, after its ROI and binning (REP 104)."""
    ros1 = hasattr(info, "K")
    full = Intrinsics.from_matrix(info.K if ros1 else info.k)
    roi, across, down = info.roi, max(info.binning_x, 1), max(info.binning_y, 1)
    return replace(
        full,
        fx=full.fx / across,
        fy=full.fy / down,
        cx=(full.cx - roi.x_offset + 0.5) / across - 0.5,
        cy=(full.cy - roi.y_offset + 0.5) / down - 0.5,
        width=(roi.width or info.width) // across,
        height=(roi.height or info.height) // down,
        distortion=tuple(map(float, info.D if ros1 else info.d)),
    )
