"""zstd, LZ4 and bzip2 streams, which may be cut short and may expand without end."""

import bz2
import io
from collections.abc import Iterator
from typing import IO

from rovi_core.errors import InputError, import_extra
from rovi_core.limits import MAX_MESSAGE_BYTES
from rovi_core.readers.bags.records import Data

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_PIECE_BYTES = 2**20


def expanded_pieces(stream: IO[bytes], method: str, source: object) -> Iterator[bytes]:
    """Up to the end or the first damage, which the caller sees by what is then missing."""
    errors: tuple[type[Exception], ...] = (EOFError, OSError, RuntimeError)
    if method == "zstd":
        zstandard = import_extra("zstandard", source, apt="python3-zstandard")
        reader = zstandard.ZstdDecompressor().stream_reader(stream, read_across_frames=True)
        errors = (zstandard.ZstdError,)
    elif method == "lz4":
        reader = import_extra("lz4.frame", source, apt="python3-lz4").open(stream)
    elif method == "bz2":
        reader = bz2.BZ2File(stream)
    else:
        raise InputError(f"{source}: its compression '{method[:20]}' is not zstd, lz4 or bz2")
    try:
        while piece := reader.read1(_PIECE_BYTES):
            yield piece
    except errors:
        return


def expanded(data: Data, method: str, source: object) -> Data:
    """A message or a chunk, within the limit."""
    if method in ("", "none"):
        return data
    pieces, size = [], 0
    for piece in expanded_pieces(io.BytesIO(data), method, source):
        if (size := size + len(piece)) > MAX_MESSAGE_BYTES:
            raise over_the_limit(source, MAX_MESSAGE_BYTES)
        pieces.append(piece)
    return b"".join(pieces)


def over_the_limit(source: object, max_bytes: int) -> InputError:
    return InputError(f"{source}: holds data that expands over the limit of {max_bytes >> 20} MiB")
