"""The array type, and `.npy` and `.npz` files read without pickle and within the size limit."""

import math
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rovi_core.errors import InputError
from rovi_core.limits import ANY_SIZE, MAX_FILE_BYTES, require_file

Array = NDArray[Any]


def read_npy(path: Path) -> Array:
    require_file(path)
    with path.open("rb") as stream:
        return _read_array(stream, path, MAX_FILE_BYTES)


def map_npy(path: Path) -> Array:
    """Read-only and of any size: only what is indexed is read."""
    require_file(path, ANY_SIZE)
    with path.open("rb") as stream:
        shape, fortran_order, dtype = _read_header(stream, path)
        size, left = math.prod(shape) * dtype.itemsize, path.stat().st_size - stream.tell()
        if size > left:
            limit = f", and over the limit of {MAX_FILE_BYTES >> 20} MiB" * (size > MAX_FILE_BYTES)
            raise InputError(f"{path}: truncated: too short for shape {shape}{limit}")
        if not size:
            raise InputError(f"{path}: the array is empty, of shape {shape}")
        return np.memmap(stream, dtype, "r", stream.tell(), shape, "F" if fortran_order else "C")


def read_npz(path: Path) -> dict[str, Array]:
    require_file(path)
    arrays, budget = {}, MAX_FILE_BYTES
    try:
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                with archive.open(name) as stream:
                    array = _read_array(stream, f"{path}:{name}", budget)
                arrays[name.removesuffix(".npy")] = array
                budget -= array.nbytes
    except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError) as error:
        raise InputError(f"{path}: truncated or not an .npz ({error}); save it again") from None
    return arrays


def _read_array(stream: IO[bytes], source: object, max_bytes: int) -> Array:
    shape, _, dtype = _read_header(stream, source)
    if math.prod(shape) * dtype.itemsize > max_bytes:
        raise InputError(f"{source}: shape {shape} is over the limit of {MAX_FILE_BYTES >> 20} MiB")
    stream.seek(0)
    try:
        return np.asarray(np.lib.format.read_array(stream, allow_pickle=False))
    except (ValueError, EOFError, OverflowError) as error:
        raise _damaged(source, error) from None


def _read_header(stream: IO[bytes], source: object) -> tuple[tuple[int, ...], bool, np.dtype]:
    npy = np.lib.format
    try:
        first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
    except (ValueError, EOFError, SyntaxError, TokenError, TypeError) as error:
        raise _damaged(source, error) from None
    if min(shape, default=0) < 0:
        raise _damaged(source, f"shape {shape}")
    if dtype.hasobject:
        raise InputError(f"{source}: holds pickled objects, which can run code; save plain arrays")
    return shape, fortran_order, dtype


def _damaged(source: object, cause: object) -> InputError:
    return InputError(f"{source}: truncated or not an .npy ({cause}); save it again")
