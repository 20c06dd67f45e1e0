"""Depth, colour and label images on disk. Colour arrays are BGR, as in OpenCV."""

from rovi_core.readers.images.decoding import NotDepthError, decode_raw_depth, require_depth
from rovi_core.readers.images.depth_files import (
    DEPTH_SUFFIXES,
    read_depth,
    read_raw_depth,
    require_depth_header,
)
from rovi_core.readers.images.pictures import (
    colorize_depth,
    encode_image,
    read_color,
    read_labels,
    write_animation,
    write_image,
)

__all__ = [
    "DEPTH_SUFFIXES",
    "NotDepthError",
    "colorize_depth",
    "decode_raw_depth",
    "encode_image",
    "read_color",
    "read_depth",
    "read_labels",
    "read_raw_depth",
    "require_depth",
    "require_depth_header",
    "write_animation",
    "write_image",
]
