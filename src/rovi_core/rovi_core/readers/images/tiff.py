"""TIFFs of 64-bit floats, as NumPy's default type makes them. Pillow reads only their tags."""

import struct
from pathlib import Path

import cv2
from PIL.TiffImagePlugin import BITSPERSAMPLE, IMAGELENGTH, IMAGEWIDTH, ImageFileDirectory_v2

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.limits import ANY_SIZE, require_file, require_image_size


def float64_page_count(path: Path) -> int:
    """0 for any other file. Each page must keep to the size limit, since OpenCV will not check."""
    require_file(path, ANY_SIZE)
    pages: set[int] = set()
    try:
        with path.open("rb") as file:
            tags = ImageFileDirectory_v2(file.read(8))
            while tags.next and tags.next not in pages:
                pages.add(file.seek(tags.next))
                tags.load(file)
                if tags[BITSPERSAMPLE] != (64,):
                    return 0
                require_image_size(path, tags[IMAGEWIDTH], tags[IMAGELENGTH])
    except InputError:
        raise
    except (OSError, SyntaxError, ValueError, TypeError, KeyError, struct.error):
        return 0
    return len(pages)


def read_float64_page(path: Path, page: int) -> Array:
    try:
        _, (pixels,) = cv2.imreadmulti(str(path), page, 1, flags=cv2.IMREAD_UNCHANGED)
    except (cv2.error, ValueError):
        raise InputError(f"{path}: page {page} is truncated or damaged; copy it again") from None
    return pixels
