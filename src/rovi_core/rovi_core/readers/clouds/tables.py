"""Points as a table of text: `.xyz`, `.pts` and CSV, as programs and spreadsheets save them."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.config.documents import COMMENT_MARK, decode_text
from rovi_core.errors import InputError
from rovi_core.readers.clouds.text import in_blocks, require_point_count, with_plain_nans

TABLE_SUFFIXES = (".xyz", ".xyzn", ".xyzrgb", ".pts", ".asc", ".csv", ".tsv", ".txt")
_AXIS = re.compile(
    r"\W*(?:(?:point|position|pos|coord)s?\W*_?)?([xyz])(?:[\s_(\[]+([cm]?m)\W*)?", re.I
)
_PARAVIEW_AXES = ("points:0", "points:1", "points:2")
_SUMMARY = re.compile(r"\W*(total|sum|mean|average)s?\b", re.I)
_UNITS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_MOST_TITLE_ROWS = 30  # a file with no numbers by then is prose, not a table
_PIECE_CHARACTERS = 2**21
_MOST_COLUMNS = 16  # a point with its colour, its normal and more


def parse_table(data: bytes, path: Path) -> dict[str, Array]:
    """From the columns headed x, y and z, or else the first three. A headed unit is applied."""
    try:
        text = decode_text(data, path)
    except InputError:
        text = decode_text(data.decode("latin-1").encode(), path)  # an accent in a title
    lines = _filled_lines(text)
    numbered = list(islice(lines, _MOST_TITLE_ROWS + 50))
    body = [line for _, line in numbered if not _is_comment(line)]
    separator = _separator(body[len(body) // 2 :])
    first = next(
        (k for k, (_, line) in enumerate(numbered[:_MOST_TITLE_ROWS]) if _is_data(line, separator)),
        None,
    )
    if first is None:
        raise InputError(f"{path}: has no rows of three numbers; give x, y and z on each line")
    rows = [(k, line) for k, line in numbered[first:] if not _is_comment(line)]
    columns, unit_m = _columns([line for _, line in numbered[:first]], rows, separator, path)
    spoilt = [row for row in numbered[:first] if _is_spoilt(row[1], rows[0][1], separator)]
    rest = (row for row in lines if not _is_comment(row[1]))
    blocks: list[Array] = []
    for block in in_blocks(chain(spoilt, rows, rest)):
        if _SUMMARY.match(block[-1][1]):
            raise InputError(f"{path}: line {block[-1][0]} sums up the others; remove it")
        blocks.append(_numbers(block, (spoilt + rows)[0][1], separator, columns, path))
        require_point_count(sum(map(len, blocks)), path)
    points = np.concatenate(blocks)
    points *= unit_m or 1
    return {"points": points, "unit_m": np.array(unit_m)} if unit_m else {"points": points}


def _filled_lines(text: str) -> Iterator[tuple[int, str]]:
    """With their numbers. The text is split a piece at a time, as lines take much more room."""
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start + _PIECE_CHARACTERS) % (len(text) + 1)
        piece = with_plain_nans(text[start:end]).replace('"', "").replace("\u2212", "-")
        lines = piece.rstrip("\0\x1a").split("\n")
        yield from ((k, line) for k, line in enumerate(lines, number) if line.strip(" \t,;|"))
        start, number = end + 1, number + len(lines)


def _separator(lines: list[str]) -> str | None:
    """None for spaces. A comma beside another separator is a decimal comma."""
    for separator in ";\t|,":
        if 2 * sum(line.count(separator) >= 2 for line in lines) > len(lines):
            spaced = separator == "," and all(re.search(r"\d +[-+\d]", line) for line in lines)
            return None if spaced else separator
    return None


def _cells(line: str, separator: str | None) -> list[str]:
    return [cell.strip() for cell in line.split(separator)]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("//") or bool(COMMENT_MARK.match(line.lstrip()))


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _is_data(line: str, separator: str | None, fewest: int = 3) -> bool:
    numbers = sum(_number(cell) is not None for cell in _cells(line, separator))
    return numbers >= fewest and not _is_comment(line)


def _is_spoilt(line: str, sound: str, separator: str | None) -> bool:
    """A row with a bad cell, which above the first `sound` row would pass for a title."""
    as_wide = len(_cells(line, separator)) == len(_cells(sound, separator))
    return as_wide and _is_data(line, separator, fewest=2)


def _columns(
    titles: list[str], rows: list[tuple[int, str]], separator: str | None, path: Path
) -> tuple[list[int], float | None]:
    cells = _cells(rows[0][1], separator)
    units: dict[int, float] = {}
    for title in reversed(titles):
        title = re.sub(r"(?<=\w) +(?=[(\[])", "", title.lstrip("#/ "))
        axes: dict[str, tuple[int, float | None]] = {}
        for column, name in enumerate(_cells(title, separator)):
            if found := _AXIS.fullmatch(name):
                unit_m = _UNITS_M.get((found[2] or "").lower(), units.get(column))
                axes.setdefault(found[1].lower(), (column, unit_m))
            elif name.lower() in _PARAVIEW_AXES:
                axes["xyz"[int(name[-1])]] = column, units.get(column)
            elif (word := name.lower().strip("()[]")) in _UNITS_M:  # in a row under the heading
                units[column] = _UNITS_M[word]
        if len(axes) == 3:
            if len({unit for _, unit in axes.values()}) > 1:
                raise InputError(f"{path}: x, y and z are headed with different units; use one")
            return [axes[axis][0] for axis in "xyz"], axes["x"][1]
        if len(axes) == 2:
            raise InputError(f"{path}: has columns headed {' and '.join(axes)}; give x, y and z")
    if len(cells) > _MOST_COLUMNS:
        raise InputError(
            f"{path}: has {len(cells)} columns and no heading; head them x, y, z, or if it is "
            "a depth image, save it as .npy"
        )
    numeric = [column for column, cell in enumerate(cells) if _number(cell) is not None]
    leading = [_cells(line, separator)[numeric[0] :][:1] for _, line in rows[:20]]
    counts_rows = any(
        leading == [[str(k + start)] for k in range(len(leading))] for start in (0, 1)
    )
    if len(numeric) > 3 and counts_rows:
        raise InputError(f"{path}: its first column may be a row number; head the columns x, y, z")
    if separator == "," and len(numeric) >= 6 and not re.search(r"[.eE]", rows[0][1]):
        raise InputError(f"{path}: its commas may be decimal commas; head the columns x, y, z")
    return numeric[:3], None


def _numbers(
    rows: list[tuple[int, str]], first: str, separator: str | None, columns: list[int], path: Path
) -> Array:
    """`first` is the table's first row, which sets its width."""
    lines = [line if separator == "," else line.replace(",", ".") for _, line in rows]
    if separator != "," or {line.count(",") for line in lines} == {first.count(",")}:
        try:
            return np.loadtxt(lines, delimiter=separator, usecols=columns, ndmin=2, comments=None)
        except ValueError:
            pass  # an empty cell, or a row to complain of
    width, points = len(_cells(first.rstrip(", "), separator)), []
    for number, line in rows:
        cells = _cells(line, separator)
        values = [_number(cells[k] or "nan") if k < len(cells) else None for k in columns]
        if None in values or (separator == "," and any(cells[width:])):
            raise InputError(
                f"{path}: line {number} is '{line[:60]}'; expected x, y and z, such as 0.5"
            )
        points.append(values)
    return np.array(points, float)
