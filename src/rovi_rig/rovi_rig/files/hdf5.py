"""A depth image from an HDF5 dataset."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError, unknown_name
from rovi_core.limits import require_file
from rovi_core.readers.images import require_depth

_MAX_CONTAINER_BYTES = 2**40  # only the one dataset is read


def read_dataset(path: Path, name: str) -> Array:
    with _dataset(path, name) as (dataset, shape):
        return np.asarray(dataset[()]).reshape(shape)


def pixel_count(path: Path, name: str) -> int:
    with _dataset(path, name) as (_, shape):
        return math.prod(shape)


@contextmanager
def _dataset(path: Path, name: str) -> Iterator[tuple[h5py.Dataset, tuple[int, ...]]]:
    """With its shape as an image."""
    require_file(path, _MAX_CONTAINER_BYTES)
    try:
        with h5py.File(path, "r") as file:
            dataset = file.get(name) if name else None
            if not isinstance(dataset, h5py.Dataset):
                raise InputError(f"{path}: {unknown_name('dataset', name, _dataset_names(file))}")
            # A stand-in of the same shape and type, which takes no memory, is checked first.
            blank = np.broadcast_to(np.zeros((), dataset.dtype), dataset.shape or ())
            yield dataset, require_depth(blank, f"{path}:{name}").shape
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{path}: truncated or not HDF5 ({error}); save it again") from None


def _dataset_names(file: h5py.File) -> list[str]:
    names: list[str] = []
    file.visit(names.append)
    return [f"/{name}" for name in names[:50] if isinstance(file.get(name), h5py.Dataset)]
