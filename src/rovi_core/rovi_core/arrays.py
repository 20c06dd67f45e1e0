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
from rovi_core.limits import MAX_FILE_BYTES, require_file

Array = NDArray[Any]


def read_npy(path: Path) -> Array:
    require_file(path)
    with path.open("rb") as stream:
        return _read_array(stream, path, MAX_FILE_BYTES)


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
    npy = np.lib.format
    try:
        first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if not dtype.hasobject and math.prod(shape) * dtype.itemsize <= max_bytes:
            stream.seek(0)
            return np.asarray(npy.read_array(stream, allow_pickle=False))
    except (ValueError, EOFError, SyntaxError, TokenError) as error:
        raise InputError(f"{source}: truncated or not an .npy ({error}); save it again") from None
    if dtype.hasobject:
        raise InputError(f"{source}: holds pickled objects, which can run code; save plain arrays")
    raise InputError(f"{source}: shape {shape} is over the limit of {MAX_FILE_BYTES >> 20} MiB")
