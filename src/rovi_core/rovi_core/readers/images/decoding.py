"""Opening an image within the size limit, and telling depth from other pictures."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.limits import ANY_SIZE, MAX_FILE_BYTES, MAX_PIXELS, require_file, require_image_size

_FORMATS = ("PNG", "TIFF", "PPM", "JPEG", "BMP", "WEBP")

# They only repeat the errors below. A filter around each call would not be safe on threads.
warnings.filterwarnings("ignore", module=r"PIL\.(Image|TiffImagePlugin)$")


class NotDepthError(InputError):
    """A sound image that holds something other than depth."""


def decode_raw_depth(data: bytes, source: object) -> Array:
    with opened(io.BytesIO(data), source) as image:
        return require_depth(np.asarray(image), source)


def require_depth(array: Array, source: object) -> Array:
    """The array as (rows, columns), if its shape and type can be depth."""
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    if array.ndim != 2 or array.dtype.kind not in "buif":
        raise NotDepthError(
            f"{source}: holds colour or other data, not depth; give one 16-bit or float channel"
        )
    if array.dtype.itemsize == 1:
        raise NotDepthError(
            f"{source}: is an 8-bit picture, which has lost the distances; save 16-bit depth"
        )
    require_image_size(source, array.shape[1], array.shape[0])
    return array


@contextmanager
def opened(
    file: Path | io.BytesIO, source: object, any_size: bool = False
) -> Iterator[Image.Image]:
    """Pillow reads the header alone first, so the size is known before any pixel is."""
    if isinstance(file, Path):
        require_file(file, ANY_SIZE if any_size else MAX_FILE_BYTES)
    try:
        with Image.open(file, formats=_FORMATS) as image:
            require_image_size(source, *image.size)
            yield image
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(
            f"{source}: is over the limit of {MAX_PIXELS // 10**6} megapixels"
        ) from None
    except (OSError, SyntaxError, ValueError, EOFError, TypeError, KeyError, struct.error) as error:
        cause = "unknown format" if isinstance(error, Image.UnidentifiedImageError) else error
        raise InputError(
            f"{source}: truncated, damaged or not an image ({cause}); save or copy it again"
        ) from None
