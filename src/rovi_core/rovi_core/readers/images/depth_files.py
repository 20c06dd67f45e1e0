"""Depth images on disk: one to a file, or many as the pages of a TIFF or a stack in a `.npy`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from rovi_core.arrays import Array, map_npy
from rovi_core.depth import require_plausible, scaled_depth, unit_of
from rovi_core.limits import require_image_size
from rovi_core.readers.images.decoding import opened, require_depth
from rovi_core.readers.images.exr import channel_count, read_exr
from rovi_core.readers.images.pgm import read_pgm
from rovi_core.readers.images.snapshot import read_snapshot
from rovi_core.readers.images.tiff import float64_page_count, read_float64_page

DEPTH_SUFFIXES = (".png", ".tif", ".tiff", ".pgm", ".npy", ".exr", ".raw")
_TIFF_SUFFIXES = (".tif", ".tiff")
_MOST_CHANNELS = 4
"""A last axis up to this long is colour or coordinates, and not an image's columns."""
_TALLEST = 4
"""No camera's image has more rows than this for each column."""


def read_depth(path: Path | str, unit_m: float | None = None) -> Array:
    """Metres along the optical axis, from a file of one depth image; NaN where unknown.

    `unit_m` is the metres in a value of 1. Without it, integers are millimetres and floats metres.
    """
    path = Path(path)
    raw = read_raw_depth(path)
    depth_m = scaled_depth(raw, unit_of(raw, unit_m))
    require_plausible(depth_m, path)
    return depth_m


def read_raw_depth(path: Path | str) -> Array:
    """The numbers as they are stored; of several images, the first."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in (".npy", *_TIFF_SUFFIXES):
        return next(raw_pages(path))
    if suffix == ".exr":
        return require_depth(read_exr(path), path)
    if suffix == ".raw":
        return read_snapshot(path)[0]
    if suffix == ".pgm" and (values := read_pgm(path)) is not None:
        return require_depth(values, path)
    with opened(path, path) as image:
        if image.format == "PPM" and (values := read_pgm(path)) is not None:
            return require_depth(values, path)
        return require_depth(np.asarray(image), path)


def require_depth_header(path: Path | str) -> None:
    """Raise NotDepthError for a colour or 8-bit image, if possible without decoding its pixels."""
    path = Path(path)
    page_count(path)


def page_count(path: Path) -> int:
    """How many depth images the file holds. Raises NotDepthError if it holds something else."""
    suffix = path.suffix.lower()
    if suffix == ".npy":
        stack = _as_stack(map_npy(path))
        require_depth(stack[0] if len(stack) else stack, path)
        return len(stack)
    if suffix in (".exr", ".raw"):
        if suffix == ".raw" or channel_count(path) > 1:
            read_raw_depth(path)
        return 1
    if suffix in _TIFF_SUFFIXES and (pages := float64_page_count(path)):
        return pages
    with opened(path, path, any_size=True) as image:
        require_depth(np.asarray(Image.new(image.mode, (1, 1))), path)
        return int(image.n_frames) if image.format == "TIFF" else 1  # type: ignore[attr-defined]


def raw_pages(path: Path) -> Iterator[Array]:
    """Each image of a TIFF or a `.npy` in turn, so that the file may be larger than memory."""
    if path.suffix.lower() == ".npy":
        for page in range(page_count(path)):
            # Mapped afresh, or every page that has been read would stay resident.
            yield np.array(require_depth(_as_stack(map_npy(path))[page], path))
        return
    if pages := float64_page_count(path):
        yield from (require_depth(read_float64_page(path, k), path) for k in range(pages))
        return
    with opened(path, path, any_size=True) as image:
        for page in range(getattr(image, "n_frames", 1)):
            image.seek(page)
            require_image_size(path, *image.size)
            yield require_depth(np.asarray(image), f"{path}: page {page}")


def _as_stack(array: Array) -> Array:
    while array.ndim > 3 and array.shape[1] == 1:  # (frames, 1, rows, columns), as in PyTorch
        array = array[:, 0]
    stacked = array.ndim == 4 or (array.ndim == 3 and array.shape[2] > _MOST_CHANNELS)
    if stacked and array.ndim == 3 and array.shape[1] > _TALLEST * array.shape[2]:
        return np.moveaxis(array, 2, 0)  # frames last, as np.dstack and MATLAB have them
    return array if stacked else array[None]
