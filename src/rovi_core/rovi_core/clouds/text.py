"""What PLY and PCD share: a header of words, and rows of numbers in any Unicode encoding."""

import codecs
import re
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.documents import decode_text
from rovi_core.errors import InputError
from rovi_core.limits import MAX_POINTS

_MAX_HEADER_BYTES = 2**20  # bounds the search in a large file of another kind
_WINDOWS_NAN = re.compile(r"-?1\.#(QNAN|IND|INF)\d*|-?nan\(\w*\)", re.IGNORECASE)


def split_header(data: bytes, last_word: str, path: Path) -> tuple[list[list[str]], bytes]:
    """The words of each line up to the one that starts with `last_word`, and all that follows."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or 0 in data[:4]:
        data = decode_text(data, path).encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    # Binary data may begin with a line feed, so a lone carriage return ends only all-CR headers.
    ending = rb"\r*\n" if b"\n" in data[:200] else rb"\r"
    pattern = (
        rb"(?i)(^|[\r\n])[ \t]*" + last_word.encode() + rb"(?!\S)[^\r\n]*(" + ending + rb"|\Z)"
    )
    if not (found := re.search(pattern, data[:_MAX_HEADER_BYTES])):
        kind = path.suffix[1:].upper()
        raise InputError(f"{path}: truncated or not a {kind}: no '{last_word}' line; copy it again")
    lines = (line.decode(errors="replace").split() for line in data[: found.end()].splitlines())
    return [words for words in lines if words], data[found.end() :]


def as_count(word: str, path: Path) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", word):
        raise InputError(f"{path}: the header has '{word[:40]}' where a count belongs")
    return int(word)


def require_point_count(count: int, source: object) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"{source}: {count} points are over the limit of {MAX_POINTS // 10**6} million; "
            "crop or thin it"
        )


def truncated(path: Path, what: str) -> InputError:
    return InputError(f"{path}: truncated: it ends {what}; save or copy it again")


def with_plain_nans(text: str) -> str:
    return _WINDOWS_NAN.sub("nan", text) if "#" in text or "(" in text else text


def text_rows(body: bytes, expected: int, path: Path) -> list[str]:
    """The lines that hold anything, which must be as many as the header says."""
    text = with_plain_nans(body.decode(errors="replace").rstrip("\0\x1a"))
    rows = [row for row in map(str.strip, text.splitlines()) if row and not row.startswith("#")]
    if len(rows) < expected:
        raise truncated(path, f"after {len(rows)} of {expected} rows")
    if len(rows) > expected:
        raise InputError(f"{path}: has {len(rows)} rows but its header says {expected}; mend that")
    return rows


def parse_rows(rows: list[str], columns: int, path: Path) -> Array:
    """(len(rows), columns) numbers."""
    try:
        table = np.loadtxt(rows, ndmin=2, comments=None) if rows else np.empty((0, columns))
        if table.shape[1] == columns:
            return table
    except ValueError:
        pass
    number, row = next(
        ((k, row) for k, row in enumerate(rows, 1) if not _holds_numbers(row, columns)),
        (1, rows[0]),
    )
    if number == len(rows) and len(row.split()) < columns and "," not in row:
        raise truncated(path, "within its last row")
    raise InputError(
        f"{path}: row {number} is '{row[:60]}'; expected {columns} numbers such as 0.5, "
        "with spaces between"
    )


def _holds_numbers(row: str, count: int) -> bool:
    try:
        return len([float(word) for word in row.split()]) == count
    except ValueError:
        return False
