"""RVL, the depth codec of compressed_depth_image_transport (Wilson, 2017).

No maintained Python package decodes it. After the image's width and height come numbers, three
bits to a nibble: a count of unknown pixels, a count of known ones, and the step to each of those.
"""

import struct

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.limits import require_image_size

_SIZE = struct.Struct("<II")
_MOST_NIBBLES = 9  # 27 bits, for a count within the size limit
_MOST_BYTES_A_PIXEL = 4  # six nibbles of a step, and its two counts


def decode_rvl(data: bytes, source: object) -> Array:
    damaged = InputError(f"{source}: its RVL data is truncated or damaged")
    if len(data) < _SIZE.size:
        raise damaged
    width, height = _SIZE.unpack_from(data)
    require_image_size(source, width, height)
    pixels = width * height
    numbers = _numbers(data[_SIZE.size :][: _MOST_BYTES_A_PIXEL * (pixels + _MOST_NIBBLES)])

    heads, at, filled, view = [], 0, 0, numbers.data
    while filled < pixels and at + 1 < len(view):
        heads.append(at)
        filled += view[at] + view[at + 1]
        at += 2 + view[at + 1]
    if filled != pixels or at > len(view):
        raise damaged

    counts = np.add.outer(heads, (0, 1)).ravel()
    zigzag = np.delete(numbers[:at], counts)
    known = np.repeat(np.tile([False, True], len(heads)), numbers[counts])
    depth = np.zeros(pixels, np.uint16)
    # Modulo 2**16, because the encoder takes its steps between signed values.
    depth[known] = np.cumsum(((zigzag >> 1) ^ -(zigzag & 1)).astype(np.uint16), dtype=np.uint16)
    return depth.reshape(height, width)


def _numbers(data: bytes) -> Array:
    """Up to the first that is too long. A nibble's top bit says that another follows."""
    in_order = np.frombuffer(data, "<u4", len(data) // 4).astype(">u4").view(np.uint8)
    nibbles = np.column_stack([in_order >> 4, in_order & 15]).ravel()
    last = np.flatnonzero(nibbles < 8)
    lengths = np.diff(last, prepend=-1)
    numbers = nibbles[last].astype(np.int32)
    longer = np.flatnonzero(lengths > 1)
    for back in range(1, _MOST_NIBBLES):
        numbers[longer] = numbers[longer] << 3 | nibbles[last[longer] - back] & 7
        longer = longer[lengths[longer] > back + 1]
    return numbers[: longer[0]] if len(longer) else numbers
