"""What PLY and PCD share: a header of words, and rows of numbers in any Unicode encoding."""

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

import numpy as np

from rovi_core.arrays import Array
from rovi_core.config.documents import decode_text
from rovi_core.errors import InputError
from rovi_core.limits import MAX_POINTS

Row = TypeVar("Row")

_MAX_HEADER_BYTES = 2**20  # bounds the search in a large file of another kind
_BLOCK_BYTES, _BLOCK_ROWS = 2**21, 50_000  # a line takes five times its bytes as a string
_LINE_END = re.compile(rb"[\r\n]")
_WINDOWS_NAN = re.compile(r"-?1\.#(QNAN|IND|INF)\d*|-?nan\(\w*\)", re.IGNORECASE)


def split_header(data: bytes, last_word: str, path: Path) -> tuple[list[list[str]], memoryview]:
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
    return [words for words in lines if words], memoryview(data)[found.end() :]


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


def text_rows(body: memoryview, expected: int, path: Path) -> Iterator[str]:
    """The lines that hold anything, which must be as many as the header says."""
    found = sum(map(len, _blocks_of_rows(body)))
    if found < expected:
        raise truncated(path, f"after {found} of {expected} rows")
    if found > expected:
        raise InputError(f"{path}: has {found} rows but its header says {expected}; mend that")
    return chain.from_iterable(_blocks_of_rows(body))


def _blocks_of_rows(body: memoryview) -> Iterator[list[str]]:
    start = 0
    while start < len(body):
        end = found.end() if (found := _LINE_END.search(body, start + _BLOCK_BYTES)) else len(body)
        text = with_plain_nans(str(body[start:end], "utf-8", "replace").rstrip("\0\x1a"))
        yield [row for row in map(str.strip, text.splitlines()) if row and row[0] != "#"]
        start = end


def in_blocks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    remaining = iter(rows)
    while block := list(islice(remaining, _BLOCK_ROWS)):
        yield block


def parse_rows(
    rows: Iterable[str], count: int, columns: int, path: Path, kept: Sequence[int] | None = None
) -> Array:
    """The `kept` columns, or all, of `count` rows of numbers."""
    chosen = list(range(columns) if kept is None else kept)
    table, done = np.empty((count, len(chosen))), 0
    for block in in_blocks(rows):
        table[done : done + len(block)] = _parse_block(block, done, count, columns, path)[:, chosen]
        done += len(block)
    return table


def _parse_block(rows: list[str], before: int, count: int, columns: int, path: Path) -> Array:
    try:
        if (table := np.loadtxt(rows, ndmin=2, comments=None)).shape == (len(rows), columns):
            return table
    except ValueError:
        pass
    number, row = next(
        ((k, row) for k, row in enumerate(rows, before + 1) if not _holds_numbers(row, columns)),
        (before + 1, rows[0]),
    )
    if number == count and len(row.split()) < columns and "," not in row:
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
