"""16-bit PGM. Pillow stretches the values so that `maxval` becomes 65535, which ruins depth.
OpenCV gives wrong values, with no error, for swapped bytes or a header with Windows line ends."""

import re
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.limits import require_file, require_image_size

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_HEADER = re.compile(rb"P([25])" + (_GAP + rb"(\d{1,9})") * 3 + rb"\s")


def read_pgm(path: Path) -> Array | None:
    """The numbers as they are stored. None if the file is of another kind."""
    require_file(path)
    data = path.read_bytes()
    if not (header := _HEADER.match(data)):
        return None
    form, width, height, maxval = map(int, header.groups())
    require_image_size(path, width, height)
    dtype, body = np.dtype(">u2" if maxval > 255 else "u1"), data[header.end() :]
    if form == 5:
        size = width * height * dtype.itemsize
        if header[0].endswith(b"\r") and body.startswith(b"\n") and len(body) == size + 1:
            body = body[1:]  # a header that was written on Windows
        values = np.frombuffer(
            body[: min(size, len(body) // dtype.itemsize * dtype.itemsize)], dtype
        )
    else:
        words = re.sub(rb"#[^\r\n]*", b"", body).split(maxsplit=width * height)[: width * height]
        numbers = all(word.isdigit() and len(word) < 9 for word in words)
        values = np.array(list(map(int, words)) if numbers else [], int)
    if len(values) < width * height:
        raise InputError(f"{path}: truncated or damaged; save or copy it again")
    if maxval > 65535 or values.max() > maxval:
        raise InputError(
            f"{path}: holds {values.max()} and its maxval is {maxval}; a PGM has values up to "
            "maxval, at most 65535, with the high byte first"
        )
    return values.astype(dtype).reshape(height, width)
