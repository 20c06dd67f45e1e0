"""Depth in OpenEXR, as renderers write it. OpenCV's reader is off by default, and lacks layers."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError, import_extra
from rovi_core.limits import MAX_FILE_BYTES, require_file, require_image_size
from rovi_core.readers.images.decoding import NotDepthError

_DEPTH_CHANNEL = re.compile(r"z|.*depth.*(?<!\.a)", re.IGNORECASE)
_NO_HIT = 65504
"""Renderers mark the sky with a huge number: Blender's is 1e10, and a half float's is this."""


def channel_count(path: Path) -> int:
    """From the header alone, which must keep to the limits."""
    require_file(path)
    channels = values = 0
    with _opened(path, header_only=True) as parts:
        for part in parts:
            low, high = (corner.astype(int) for corner in part.header["dataWindow"])
            width, height = (high - low + 1).tolist()
            require_image_size(path, width, height)
            channels += len(part.header["channels"])
            values += width * height * len(part.header["channels"])
            if "deep" in str(part.header.get("type")).lower():
                raise NotDepthError(f"{path}: is a deep image; save a flat one")
    if 4 * values > MAX_FILE_BYTES:
        raise InputError(f"{path}: expands over the limit of {MAX_FILE_BYTES >> 20} MiB")
    return channels


def read_exr(path: Path) -> Array:
    channel_count(path)
    with _opened(path, separate_channels=True) as parts:
        channels = {name: each.pixels for part in parts for name, each in part.channels.items()}
    depth = _depth_among(channels, path)
    return np.where(depth < _NO_HIT, depth, 0).astype(
        np.float32 if depth.itemsize < 4 else depth.dtype
    )


@contextmanager
def _opened(path: Path, **options: bool) -> Iterator[Any]:
    damaged = InputError(f"{path}: truncated, damaged or not an EXR; save or copy it again")
    try:
        file = import_extra("OpenEXR", path).File(str(path), **options)
        if not file.parts:  # it drops those that it cannot read
            raise damaged
        yield file.parts
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError, KeyError):
        raise damaged from None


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
