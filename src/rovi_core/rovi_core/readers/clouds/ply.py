"""A PLY's vertices and faces. Every element is walked, so that a short file is always noticed."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.readers.clouds.meshes import triangles_of
from rovi_core.readers.clouds.text import (
    as_count,
    in_blocks,
    parse_rows,
    require_point_count,
    split_header,
    text_rows,
    truncated,
)

_KEPT = ("x", "y", "z", "label")
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_OLD_NAMES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES = {
    **_OLD_NAMES,
    **{f"{u}int{8 * size}": f"{u or 'i'}{size}" for u in ("", "u") for size in (1, 2, 4, 8)},
    "float": "f4",
    "float32": "f4",
    "double": "f8",
    "float64": "f8",
}


@dataclass(frozen=True)
class _Property:
    name: str
    dtype: str
    length_dtype: str = ""
    """Of a list."""


@dataclass(frozen=True)
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)

    @property
    def scalars(self) -> list[str]:
        return [each.name for each in self.properties if not each.length_dtype]

    @property
    def corner_list(self) -> int | None:
        """Which property lists a face's vertices."""
        names = [each.name if each.length_dtype else "" for each in self.properties]
        found = [k for k, name in enumerate(names) if name in ("vertex_indices", "vertex_index")]
        return found[0] if found and self.name == "face" else None


def parse_ply(data: bytes, path: Path) -> dict[str, Array]:
    """`points`, any `faces` as triangles, and whatever else `format_ply` was given."""
    lines, body = split_header(data, "end_header", path)
    order, elements = _parse_header(lines, path)
    vertex = next((each for each in elements if each.name == "vertex"), None)
    if vertex is None or not {"x", "y", "z"} <= set(vertex.scalars):
        raise InputError(f"{path}: has no vertices with x, y and z; export it as a point cloud")
    require_point_count(vertex.count, path)
    polygons: list[Array] = []
    if order:
        offset = 0
        for element in elements:
            runs, offset = _read_binary(body, offset, element, order, path)
            if element is vertex:
                columns = _scalar_columns(runs, element)
            elif (corners := element.corner_list) is not None:
                polygons = [run[f"value{corners}"] for run in runs]
        if bytes(body[offset:]).strip(b"\r\n\0 "):
            raise InputError(f"{path}: holds more data than its header says; export it again")
    else:
        rows = text_rows(body, sum(each.count for each in elements if each.properties), path)
        for element in (each for each in elements if each.properties):
            element_rows = islice(rows, element.count)
            if element is vertex:
                columns = _read_text(element_rows, element.count, vertex, path)
            elif (corners := element.corner_list) is not None:
                blocks = (
                    _text_polygons(each, element, corners, path) for each in in_blocks(element_rows)
                )
                polygons = list(chain.from_iterable(blocks))
            else:
                _read_text(deque(element_rows, maxlen=1), min(element.count, 1), element, path)
    with np.errstate(invalid="ignore"):
        arrays = {"points": np.column_stack([columns[axis] for axis in "xyz"])}
        if polygons:
            arrays["faces"] = np.concatenate([triangles_of(each) for each in polygons])
    notes = {w[2]: np.array(w[3:]) for w in lines if w[:2] == ["comment", "rovi"] and len(w) > 3}
    if "version" in notes:
        arrays |= {name: notes[name] for name in ("viewpoint", "up") if name in notes}
        arrays["version"] = notes["version"][0]
        if "label" in columns:
            arrays["labels"] = np.nan_to_num(columns["label"]).astype(np.int32)
    return arrays


def format_ply(arrays: dict[str, Array]) -> bytes:
    """Binary, from `points` and any of `labels`, `viewpoint` and `up`."""
    columns = dict(zip("xyz", arrays["points"].reshape(-1, 3).astype("<f4").T, strict=True))
    lines = ["ply", "format binary_little_endian 1.0", "comment rovi version 1"]
    for name in filter(arrays.__contains__, ("viewpoint", "up")):
        lines.append(f"comment rovi {name} " + " ".join(map(str, arrays[name].tolist())))
    lines += [f"element vertex {len(columns['x'])}", *(f"property float {axis}" for axis in "xyz")]
    if "labels" in arrays:
        columns["label"] = arrays["labels"].ravel().astype("<i4")
        lines.append("property int label")
    rows = np.rec.fromarrays(list(columns.values()))
    return "\n".join([*lines, "end_header\n"]).encode() + rows.tobytes()


def _parse_header(lines: list[list[str]], path: Path) -> tuple[str, list[_Element]]:
    if lines[0][0].lower() != "ply":
        raise InputError(f"{path}: not a PLY: its first line is not 'ply'")
    order, elements = None, list[_Element]()
    for line in lines[1:-1]:
        match [word.lower() for word in line]:
            case ["element" | "property", *words] if not "".join(words).isprintable():
                raise InputError(f"{path}: cannot read the header line {' '.join(line)[:60]!r}")
            case ["format", name, *_] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, count]:
                elements.append(_Element(name, as_count(count, path)))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind]))
            case ["property", "list", length, kind, name] if (
                elements and kind in _TYPES and _TYPES.get(length, "f")[0] != "f"
            ):
                elements[-1].properties.append(_Property(name, _TYPES[kind], _TYPES[length]))
            case ["format" | "element" | "property", *_]:
                raise InputError(f"{path}: cannot read the header line '{' '.join(line)[:60]}'")
    if order is None:
        raise InputError(f"{path}: the header has no 'format' line; export it again")
    return order, elements


def _read_text(rows: Iterable[str], count: int, element: _Element, path: Path) -> dict[str, Array]:
    if len(element.scalars) < len(element.properties):
        scalars = [k for k, each in enumerate(element.properties) if not each.length_dtype]
        split = (_by_property(row, element, path) for row in rows)
        rows = (" ".join(values[k][0] for k in scalars) for values in split)
    if not element.scalars:
        deque(rows, maxlen=0)  # only checks them
        return {}
    kept = {name: k for k, name in enumerate(element.scalars) if name in _KEPT}
    table = parse_rows(rows, count, len(element.scalars), path, list(kept.values()))
    return dict(zip(kept, table.T, strict=True))


def _text_polygons(rows: list[str], element: _Element, corners: int, path: Path) -> list[Array]:
    """An array (N, corners) for each number of corners."""
    by_size: dict[int, list[str]] = {}
    for row in rows:
        indices = _by_property(row, element, path)[corners]
        by_size.setdefault(len(indices), []).append(" ".join(indices))
    return [parse_rows(faces, len(faces), size, path) for size, faces in by_size.items() if size]


def _by_property(row: str, element: _Element, path: Path) -> list[list[str]]:
    words, values, at = row.split(), [], 0
    for each in element.properties:
        length = 1
        if each.length_dtype and at < len(words):
            length, at = as_count(words[at], path), at + 1
        values.append(words[at : at + length])
        at += length
    if at > len(words):
        raise truncated(path, f"within the row '{row[:60]}'")
    return values


def _read_binary(
    body: memoryview, offset: int, element: _Element, order: str, path: Path
) -> tuple[list[Array], int]:
    """Runs of rows whose lists are equally long, and where the element ends."""
    runs, left, run_limit = [], element.count if element.properties else 0, element.count
    while left:
        layout = _row_layout(body, offset, element, order, path)
        count = min(left, run_limit, (len(body) - offset) // layout.itemsize)
        rows = np.frombuffer(body, layout, count, offset)
        for name in (name for name in layout.names or () if name.startswith("length")):
            rows = rows[: np.argmax(np.append(rows[name] != rows[name][0], True))]
        if element.name in ("vertex", "face"):
            runs.append(rows)
        left, offset, run_limit = left - len(rows), offset + rows.nbytes, 4 * len(rows)
    return runs, offset


def _scalar_columns(runs: list[Array], element: _Element) -> dict[str, Array]:
    return {
        each.name: np.concatenate([run[f"value{index}"] for run in runs] or [np.empty(0)])
        for index, each in enumerate(element.properties)
        if not each.length_dtype and each.name in _KEPT
    }


def _row_layout(
    body: memoryview, offset: int, element: _Element, order: str, path: Path
) -> np.dtype:
    fields: list[tuple[str, str, tuple[int, ...]]] = []
    for index, each in enumerate(element.properties):
        shape: tuple[int, ...] = ()
        if each.length_dtype:
            word = body[offset : offset + int(each.length_dtype[1])]
            offset += int(each.length_dtype[1])
            shape = (int.from_bytes(word, "little" if order == "<" else "big"),)
            fields.append((f"length{index}", order + each.length_dtype, ()))
        if (offset := offset + int(each.dtype[1]) * math.prod(shape)) > len(body):
            raise truncated(path, f"before its {element.count} '{element.name}' rows do")
        fields.append((f"value{index}", order + each.dtype, shape))
    return np.dtype(fields)
