"""A session from a folder: rovi's own, or one of two plain layouts that other tools write."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rovi_arm_calibration.model.arm import Arm
from rovi_arm_calibration.model.description import Description
from rovi_arm_calibration.session import (
    MANIFEST,
    Camera,
    Capture,
    Session,
    read_manifest,
    within_limits,
)
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics, read_intrinsics
from rovi_core.documents import as_array, read_text
from rovi_core.errors import InputError
from rovi_core.images import read_color, read_labels
from rovi_core.recordings import numbered_files
from rovi_core.transforms import invert, require_rigid

_PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff")
_CAMERA = "camera"


def open_session(
    path: Path,
    urdf: str | Path = "",
    description: Description | None = None,
    intrinsics: Intrinsics | None = None,
) -> tuple[Session, Arm]:
    """`urdf` and `description` win over the session's. `intrinsics` is for a plain folder."""
    if not path.exists():
        raise InputError(f"{path}: no such folder; name a session")
    entries = (
        {each.name.lower(): each for each in path.iterdir()} if path.is_dir() else {MANIFEST: path}
    )
    for name in (MANIFEST, "session.yml", "session.json"):
        if name in entries:
            if intrinsics is not None:
                raise InputError(f"{entries[name]}: has its own intrinsics; change them there")
            session = read_manifest(entries[name])
            return session, Arm(description or session.description, urdf)
    if entries.keys() >= {"joint_positions.csv", "camera_poses.csv"}:
        arm = Arm(description, urdf)
        captures = within_limits(_wrist_poses(entries, arm), path)
        return Session({_CAMERA: Camera(on_arm=True)}, captures, source=str(path)), arm
    if "qpos" in entries and entries.keys() & {"color", "mask"}:
        if intrinsics is None and "k.txt" not in entries:
            raise InputError(f"{path}: has no K.txt; add it, or give --intrinsics")
        arm, camera = (
            Arm(description, urdf),
            Camera(intrinsics or read_intrinsics(entries["k.txt"])),
        )
        captures = within_limits(_photographs(entries, arm), path)
        return Session({_CAMERA: camera}, captures, source=str(path)), arm
    raise InputError(
        f"{path}: is not a session; it needs {MANIFEST}, or qpos/ with color/ or mask/, "
        "or joint_positions.csv with camera_poses.csv"
    )


def _wrist_poses(entries: dict[str, Path], arm: Arm) -> Iterator[Capture]:
    angles, poses = entries["joint_positions.csv"], entries["camera_poses.csv"]
    rows, matrices = _table(angles), _table(poses)
    if len(rows) != len(matrices):
        raise InputError(f"{poses}: has {len(matrices)} rows, but {angles.name} has {len(rows)}")
    columns = max(map(len, rows), default=0)
    for index, (row, matrix) in enumerate(zip(rows, matrices, strict=True)):
        if len(row) < columns:
            raise InputError(f"{angles}: row {index} is shorter than the others; is a cell empty?")
        where = f"{poses}: row {index}"
        T_marker_optical = require_rigid(as_array(matrix.tolist(), where, (4, 4)), where)
        positions = _positions(row, arm, f"{angles}: row {index}")
        yield Capture(str(index), positions, markers={_CAMERA: invert(T_marker_optical)})


def _photographs(entries: dict[str, Path], arm: Arm) -> Iterator[Capture]:
    """Files belong together by their names."""
    images, masks = (
        {f.stem: f for f in numbered_files(entries[kind]) if f.suffix.lower() in _PICTURES}
        if kind in entries
        else {}
        for kind in ("color", "mask")
    )
    for path in numbered_files(entries["qpos"]):
        if path.suffix.lower() == ".txt" and (name := path.stem) in images | masks:
            yield Capture(
                name,
                _positions(np.concatenate([[], *_table(path)]), arm, path),
                {_CAMERA: read_color(images[name])} if name in images else {},
                {_CAMERA: read_labels(masks[name]) > 0} if name in masks else {},
            )


def _positions(row: Array, arm: Arm, where: object) -> dict[str, float]:
    """The chain's joints from base to tip, and then perhaps all the others."""
    names = [*arm.chain_names, *(name for name in arm.joints if name not in arm.chain_names)]
    if len(row) not in (len(arm.chain), len(names)):
        raise InputError(
            f"{where}: has {len(row)} numbers, but the arm has {len(arm.chain)} joints"
        )
    return dict(zip(names, row.tolist(), strict=False))


def _table(path: Path) -> list[Array]:
    """Rows of numbers. Comments, empty rows, and headings above the first row are passed over."""
    rows: list[Array] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        # A spreadsheet's #N/A is a bad cell, not a comment.
        line = re.sub(r'#(?![A-Z/0]+[!?,;]).*|"', "", line)
        if ";" in line or "\t" in line.strip():  # then a comma is the decimal mark
            line = re.sub(r"(?<=\d),(?=\d)", ".", line)
        cells = re.findall(r"[^\s,;]+", line)
        heading = not rows and 2 * sum(cell[0].isalpha() for cell in cells) >= len(cells)
        if cells and not heading:
            rows.append(as_array(cells, f"{path}: line {number}", (-1,)))
    return rows
