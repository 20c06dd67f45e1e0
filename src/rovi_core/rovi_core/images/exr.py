"""Depth in OpenEXR, as renderers write it. OpenCV's reader is off by default, and lacks layers."""

import re
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError, import_extra
from rovi_core.images.decoding import NotDepthError
from rovi_core.limits import MAX_FILE_BYTES, require_file, require_image_size

_DEPTH_CHANNEL = re.compile(r"z|.*depth.*(?<!\.a)", re.IGNORECASE)
_NO_HIT = 65504
"""Renderers mark the sky with a huge number: Blender's is 1e10, and a half float's is this."""


def read_exr(path: Path) -> Array:
    require_file(path)
    openexr = import_extra("OpenEXR", path)
    try:
        pixels = 0
        for part in openexr.File(str(path), header_only=True).parts:
            low, high = (corner.astype(int) for corner in part.header["dataWindow"])
            width, height = (high - low + 1).tolist()
            require_image_size(path, width, height)
            pixels += width * height * len(part.header["channels"])
        if 4 * pixels > MAX_FILE_BYTES:
            raise InputError(f"{path}: expands over the limit of {MAX_FILE_BYTES >> 20} MiB")
        parts = openexr.File(str(path), separate_channels=True).parts
        channels = {name: each.pixels for part in parts for name, each in part.channels.items()}
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError, KeyError):
        channels = {}
    if not channels:
        raise InputError(f"{path}: truncated, damaged or not an EXR; save or copy it again")
    depth = _depth_among(channels, path)
    return np.where(depth < _NO_HIT, depth, 0).astype(
        np.float32 if depth.itemsize < 4 else depth.dtype
    )


def _depth_among(channels: dict[str, Array], path: Path) -> Array:
    """A channel that is named so, or else the one that a grey picture repeats."""
    names = list(filter(_DEPTH_CHANNEL.fullmatch, channels)) or [n for n in channels if n != "A"]
    images = [channels[name] for name in names if channels[name].dtype.kind in "fu"]
    if not images or not all(np.array_equal(images[0], each, equal_nan=True) for each in images):
        raise NotDepthError(
            f"{path}: holds colour or other data ({', '.join(list(channels)[:8])}), not depth; "
            "save one channel, or one named Z"
        )
    return images[0]
