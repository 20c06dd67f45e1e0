"""Colour and label images, and the pictures that rovi draws."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.readers.images.decoding import opened
from rovi_core.writers.storage import replacing, write_atomically


def read_color(path: Path | str) -> Array:
    """The picture at `path` as 8-bit BGR, (rows, columns, 3)."""
    path = Path(path)
    with opened(path, path) as image:
        return np.ascontiguousarray(np.asarray(image.convert("RGB"))[..., ::-1])


def read_labels(path: Path | str) -> Array:
    """A mask or label image as integers, 0 for the background and one value for each colour."""
    path = Path(path)
    with opened(path, path) as image:
        if len(image.getbands()) == 1:
            return np.asarray(image).astype(np.int32)
        pixels = np.asarray(image.convert("RGBA")).astype(np.int32)
    red, green, blue, alpha = np.moveaxis(pixels, -1, 0)
    grey = np.array_equal(red, green) and np.array_equal(red, blue)
    return np.where(alpha > 0, red if grey else red << 16 | green << 8 | blue, 0)


def write_image(path: Path | str, image: Array) -> None:
    """Store a grey or BGR `image` in the format of `path`'s extension, whole or not at all."""
    path = Path(path)
    write_atomically(path, encode_image(path, image))


def encode_image(path: Path, image: Array) -> bytes:
    """In the format that the suffix of `path` names."""
    return cv2.imencode(require_picture_name(path).suffix, image)[1].tobytes()


def require_picture_name(path: Path) -> Path:
    if not cv2.haveImageWriter(str(path)):
        raise InputError(f"{path}: not a picture's name; end it in .png")
    return Path(path)


def write_animation(path: Path | str, frames: Sequence[Array], frames_per_second: float) -> None:
    """A looping GIF of BGR frames."""
    path = Path(path)
    first, *rest = (Image.fromarray(frame[..., ::-1]) for frame in frames)
    duration_ms = round(1000 / frames_per_second)
    with replacing(path) as temporary:
        first.save(temporary, save_all=True, append_images=rest, duration=duration_ms, loop=0)


def colorize_depth(depth_m: Array, near_m: float, far_m: float) -> Array:
    """A grey BGR backdrop for overlays: near is light, far is dark, unknown is black."""
    shade = np.interp(depth_m, (near_m, far_m), (235, 50))
    return np.repeat(np.nan_to_num(shade).astype(np.uint8)[..., None], 3, axis=2)
