"""The points of a PCD file: ascii, binary or binary_compressed."""

import struct
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.limits import MAX_FILE_BYTES
from rovi_core.readers.clouds.text import (
    as_count,
    parse_rows,
    require_point_count,
    split_header,
    text_rows,
    truncated,
)

_TYPES = {"f4", "f8", *(f"{kind}{size}" for kind in "iu" for size in (1, 2, 4, 8))}
_SIZES = struct.Struct("<II")


def parse_pcd(data: bytes, path: Path) -> dict[str, Array]:
    """`points`, as rows and columns if the cloud is organized, and `viewpoint`."""
    lines, body = split_header(data, "DATA", path)
    header = {words[0].upper(): [word.lower() for word in words[1:]] for words in lines}
    names = header.get("FIELDS") or header.get("COLUMNS", [])
    if not {"x", "y", "z"} <= set(names):
        raise InputError(f"{path}: has no FIELDS x, y and z; export it as a point cloud")
    sizes = [as_count(word, path) for word in header.get("SIZE", ["4"] * len(names))]
    counts = [as_count(word, path) for word in header.get("COUNT", ["1"] * len(names))]
    kinds = header.get("TYPE", ["f"] * len(names))
    if not len(names) == len(sizes) == len(counts) == len(kinds):
        raise InputError(f"{path}: FIELDS, SIZE, TYPE and COUNT differ in length; export it again")
    axes = [names.index(axis) for axis in "xyz"]
    if any(f"{kinds[k]}{sizes[k]}" not in _TYPES or counts[k] != 1 for k in axes):
        raise InputError(f"{path}: x, y and z must each be one number; check TYPE, SIZE and COUNT")
    height, width = _grid(header, path)
    total, widths = height * width, [s * c for s, c in zip(sizes, counts, strict=True)]
    if max(total, 1) * sum(widths) > MAX_FILE_BYTES:
        raise InputError(f"{path}: its data is over the limit of {MAX_FILE_BYTES >> 20} MiB")

    encoding = "".join(header["DATA"])
    if encoding == "ascii":
        rows, kept = text_rows(body, total, path), [sum(counts[:k]) for k in axes]
        columns = list(parse_rows(rows, total, sum(counts), path, kept).T)
    elif encoding == "binary":
        if len(body) < total * sum(widths):
            raise truncated(path, f"after {len(body) // sum(widths)} of {total} points")
        columns = [
            np.ndarray(
                total, f"<{kinds[k]}{sizes[k]}", body, sum(widths[:k]) if total else 0, sum(widths)
            )
            for k in axes
        ]
    elif encoding == "binary_compressed":
        fields = _unpacked(body, total * sum(widths), path) if total else bytearray()
        columns = [
            np.frombuffer(fields, f"<{kinds[k]}{sizes[k]}", total, total * sum(widths[:k]))
            for k in axes
        ]
    else:
        raise InputError(
            f"{path}: DATA '{encoding[:40]}' is not ascii, binary or binary_compressed"
        )
    points = np.column_stack(columns)
    return {
        "points": points.reshape(height, width, 3) if min(height, width) > 1 else points,
        "viewpoint": np.array(header.get("VIEWPOINT", [0, 0, 0])[:3]),
    }


def _grid(header: dict[str, list[str]], path: Path) -> tuple[int, int]:
    keys = filter(header.__contains__, ("WIDTH", "HEIGHT", "POINTS"))
    given = {key: as_count(" ".join(header[key]), path) for key in keys}
    if not given.keys() & {"WIDTH", "POINTS"}:
        raise InputError(f"{path}: the header has neither WIDTH nor POINTS; export it again")
    height, width = given.get("HEIGHT", 1), given.get("WIDTH", given.get("POINTS", 0))
    require_point_count(max(height * width, given.get("POINTS", 0)), path)
    if given.get("POINTS", height * width) != height * width:
        raise InputError(f"{path}: POINTS is not WIDTH times HEIGHT; mend the header")
    return height, width


def _unpacked(body: memoryview, size: int, path: Path) -> bytearray:
    if len(body) < _SIZES.size:
        raise truncated(path, "before its data")
    packed_size, stated_size = _SIZES.unpack_from(body)
    packed = bytes(body[_SIZES.size : _SIZES.size + packed_size])
    if len(packed) < packed_size:
        raise truncated(path, f"after {len(packed)} of {packed_size} compressed bytes")
    try:
        if stated_size == size and len(unpacked := _lzf_decompress(packed, size)) == size:
            return unpacked
    except IndexError:
        pass
    raise InputError(f"{path}: its compressed data is damaged; save or copy it again")


def _lzf_decompress(packed: bytes, limit: int) -> bytearray:
    """Runs of literal bytes, and references back into the output. Stops once past `limit`."""
    output, at = bytearray(), 0
    while at < len(packed) and len(output) <= limit:
        control = packed[at]
        at += 1
        if control < 32:
            output += packed[at : at + control + 1]
            at += control + 1
            continue
        length = (control >> 5) + 2
        if length == 9:
            length += packed[at]
            at += 1
        back = ((control & 31) << 8) + packed[at] + 1
        at += 1
        if (start := len(output) - back) < 0:
            raise IndexError(start)
        copied = output[start : start + length]
        output += copied if back >= length else (copied * (length // back + 1))[:length]
    return output
