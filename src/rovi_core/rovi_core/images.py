"""Depth, colour and label images on disk. Colour arrays are BGR, as in OpenCV."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from rovi_core.arrays import Array, read_npy
from rovi_core.depth import MILLIMETRE, require_plausible, to_metres
from rovi_core.errors import InputError
from rovi_core.limits import MAX_PIXELS, require_file, require_image_size
from rovi_core.storage import replacing, write_atomically

DEPTH_SUFFIXES = (".png", ".tif", ".tiff", ".pgm", ".npy")
_FORMATS = ("PNG", "TIFF", "PPM", "JPEG", "BMP", "WEBP")


class NotDepthError(InputError):
    """A sound image that holds something other than depth."""


def read_depth(path: Path, unit_m: float = MILLIMETRE) -> Array:
    """Metres from a 16-bit or floating-point PNG, TIFF, PGM or `.npy`; NaN where unknown."""
    depth_m = to_metres(read_raw_depth(path), unit_m)
    require_plausible(depth_m, path)
    return depth_m


def read_raw_depth(path: Path) -> Array:
    if path.suffix.lower() == ".npy":
        return require_depth(read_npy(path), path)
    with _opened(path, path) as image:
        return require_depth(np.asarray(image), path)


def require_depth_header(path: Path) -> None:
    """Raise NotDepthError for a colour or 8-bit image, without decoding its pixels."""
    if path.suffix.lower() == ".npy":
        read_raw_depth(path)
        return
    with _opened(path, path) as image:
        require_depth(np.asarray(Image.new(image.mode, (1, 1))), path)


def decode_raw_depth(data: bytes, source: object) -> Array:
    with _opened(io.BytesIO(data), source) as image:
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


def read_color(path: Path) -> Array:
    with _opened(path, path) as image:
        return np.ascontiguousarray(np.asarray(image.convert("RGB"))[..., ::-1])


def read_labels(path: Path) -> Array:
    """A mask or label image as integers, 0 for the background and one value for each colour."""
    with _opened(path, path) as image:
        if len(image.getbands()) == 1:
            return np.asarray(image).astype(np.int32)
        pixels = np.asarray(image.convert("RGBA")).astype(np.int32)
    red, green, blue, alpha = np.moveaxis(pixels, -1, 0)
    grey = np.array_equal(red, green) and np.array_equal(red, blue)
    return np.where(alpha > 0, red if grey else red << 16 | green << 8 | blue, 0)


def write_image(path: Path, image: Array) -> None:
    if not cv2.haveImageWriter(str(path)):
        raise InputError(f"{path}: not a picture's name; end it in .png")
    write_atomically(path, cv2.imencode(path.suffix, image)[1].tobytes())


def write_animation(path: Path, frames: Sequence[Array], frames_per_second: float) -> None:
    """A looping GIF of BGR frames."""
    first, *rest = (Image.fromarray(frame[..., ::-1]) for frame in frames)
    duration_ms = round(1000 / frames_per_second)
    with replacing(path) as temporary:
        first.save(temporary, save_all=True, append_images=rest, duration=duration_ms, loop=0)


def colorize_depth(depth_m: Array, near_m: float, far_m: float) -> Array:
    """A grey BGR backdrop for overlays: near is light, far is dark, unknown is black."""
    shade = np.interp(depth_m, (near_m, far_m), (235, 50))
    return np.repeat(np.nan_to_num(shade).astype(np.uint8)[..., None], 3, axis=2)


@contextmanager
def _opened(file: Path | io.BytesIO, source: object) -> Iterator[Image.Image]:
    """Pillow reads the header alone first, so the size is known before any pixel is."""
    if isinstance(file, Path):
        require_file(file)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(file, formats=_FORMATS) as image:
                require_image_size(source, *image.size)
                yield image
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(
            f"{source}: is over the limit of {MAX_PIXELS // 10**6} megapixels"
        ) from None
    except (OSError, SyntaxError, ValueError) as error:
        cause = "unknown format" if isinstance(error, Image.UnidentifiedImageError) else error
        raise InputError(
            f"{source}: truncated, damaged or not an image ({cause}); save or copy it again"
        ) from None
