"""A list of files, each with the shapes that it should hold."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rovi_core.camera import Intrinsics, parse_intrinsics
from rovi_core.config.documents import (
    as_array,
    as_mapping,
    as_number,
    read_document,
    require_version,
)
from rovi_core.errors import InputError, unknown_name
from rovi_objects.analyzer import ObjectAnalyzer
from rovi_objects.files.captures import read_capture
from rovi_objects.shapes.classification import KINDS


@dataclass(frozen=True)
class Entry:
    file: Path
    shapes: tuple[str, ...]
    """One for each object, in any order."""
    mask: Path | None
    intrinsics: Intrinsics | str | None
    depth_unit: float | None


@dataclass(frozen=True)
class Check:
    file: Path
    expected: tuple[str, ...]
    found: tuple[str, ...]
    problem: str

    @property
    def passed(self) -> bool:
        return not self.problem and sorted(self.expected) == sorted(self.found)


def read_manifest(
    path: Path, intrinsics: Intrinsics | str | None = None, depth_unit: float | None = None
) -> list[Entry]:
    """Paths are relative to the manifest. The arguments serve entries that give none."""
    document = as_mapping(read_document(path), path, ["files"], ["version"])
    require_version({"version": 1, **document}, path)
    if not isinstance(document["files"], list) or not document["files"]:
        raise InputError(f"{path}: 'files' must be a list such as [{{file: a.ply, shape: box}}]")
    entries = []
    for number, item in enumerate(document["files"], 1):
        where = f"{path}: entry {number}"
        item = as_mapping(item, where, ["file", "shape"], ["mask", "intrinsics", "depth_unit"])
        camera, unit = item.get("intrinsics"), item.get("depth_unit")
        entries.append(
            Entry(
                path.parent / str(item["file"]),
                _shapes(item["shape"], where),
                path.parent / str(item["mask"]) if item.get("mask") else None,
                _intrinsics(camera, path.parent, where) if camera else intrinsics,
                depth_unit if unit is None else as_number(unit, f"{where}: depth_unit"),
            )
        )
    return entries


def check_entry(entry: Entry, analyzer: ObjectAnalyzer) -> Check:
    """A file that cannot be read fails its own check, and does not stop the others."""
    try:
        capture = read_capture(
            entry.file, intrinsics=entry.intrinsics, depth_unit=entry.depth_unit, mask=entry.mask
        )
    except InputError as error:
        return Check(entry.file, entry.shapes, (), str(error))
    scene = analyzer.analyze_scene(capture)
    found = tuple(each.as_dict()["shape"] for each in scene.objects)
    return Check(entry.file, entry.shapes, found, scene.problem if entry.shapes else "")


def _shapes(value: Any, where: str) -> tuple[str, ...]:
    shapes = tuple(str(each).lower() for each in (value if isinstance(value, list) else [value]))
    for shape in (shape for shape in shapes if shape not in KINDS):
        raise InputError(f"{where}: {unknown_name('shape', shape, KINDS)}")
    return shapes


def _intrinsics(value: Any, folder: Path, where: str) -> Intrinsics:
    if isinstance(value, str):
        return parse_intrinsics(value, folder, strict=True)
    return Intrinsics(*as_array(value, f"{where}: intrinsics", (4,)).tolist())
