"""A session from a folder: rovi's own, or one of two plain layouts that other tools write."""

import re
from collections.abc import Iterator
from pathlib import Path

from rovi_arm_calibration.files.manifest import MANIFEST, read_manifest, within_limits
from rovi_arm_calibration.files.tables import joint_positions, one_pose_positions, poses, read_table
from rovi_arm_calibration.session import ArmCapture, Camera, Session
from rovi_core.arm.file import ArmFile
from rovi_core.arm.model import Arm
from rovi_core.camera import Intrinsics, read_intrinsics
from rovi_core.errors import InputError
from rovi_core.readers.images import read_color, read_depth, read_labels
from rovi_core.readers.recordings import numbered_files
from rovi_core.transforms import invert

_PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff")
_TABLES = (".csv", ".npy", ".txt")
_INTRINSICS = ("k.txt", "camera_info.yaml", "intrinsics.yaml", "intrinsics.json")
_CAMERA = "camera"


def open_session(
    path: Path | str,
    urdf: str | Path = "",
    description: ArmFile | None = None,
    intrinsics: Intrinsics | None = None,
    tip: str = "",
) -> tuple[Session, Arm]:
    """The captures at `path`, a `session.yaml` or a folder, and the arm that they show.

    `urdf` (a file), `description` (an arm file) and `tip` (a link) win over what the session
    names. `intrinsics` is the camera's, for a plain folder that has none.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: no such folder; name a session")
    entries = (
        {each.name.lower(): each for each in path.iterdir()} if path.is_dir() else {MANIFEST: path}
    )
    if manifest := _first(entries, MANIFEST, "session.yml", "session.json"):
        if intrinsics is not None:
            raise InputError(f"{manifest}: has its own intrinsics; change them there")
        session = read_manifest(manifest)
        return session, Arm(description or session.description, urdf, tip)
    angles = _first(
        entries, "qpos", *(n + end for n in ("joint_positions", "qpos") for end in _TABLES)
    )
    camera_poses = _first(entries, *(f"camera_poses{end}" for end in _TABLES))
    if angles and camera_poses:
        arm = Arm(description, urdf, tip)
        captures = within_limits(_wrist_poses(angles, camera_poses, arm), path)
        return Session({_CAMERA: Camera(on_arm=True)}, captures, source=str(path)), arm
    if angles and entries.keys() & {"color", "images", "mask"}:
        if intrinsics is None:
            if not (file := _first(entries, *_INTRINSICS)):
                raise InputError(f"{path}: has no K.txt; add it, or give --intrinsics")
            intrinsics = read_intrinsics(file)
        arm = Arm(description, urdf, tip)
        captures = within_limits(_photographs(entries, angles, arm), path)
        return Session({_CAMERA: Camera(intrinsics)}, captures, source=str(path)), arm
    raise InputError(
        f"{path}: is not a session; it needs {MANIFEST}, or qpos/ with color/ or mask/, "
        "or joint_positions.csv with camera_poses.csv"
    )


def _first(entries: dict[str, Path], *names: str) -> Path | None:
    return next((entries[name] for name in names if name in entries), None)


def _wrist_poses(angles: Path, camera_poses: Path, arm: Arm) -> Iterator[ArmCapture]:
    positions, matrices = joint_positions(read_table(angles), arm), poses(read_table(camera_poses))
    if len(positions) != len(matrices):
        raise InputError(
            f"{camera_poses}: has {len(matrices)} rows, but {angles.name} has {len(positions)}"
        )
    for index, (row, T_marker_optical) in enumerate(zip(positions, matrices, strict=True)):
        yield ArmCapture(str(index), row, markers={_CAMERA: invert(T_marker_optical)})


def _photographs(entries: dict[str, Path], angles: Path, arm: Arm) -> Iterator[ArmCapture]:
    folders = _first(entries, "color", "images"), entries.get("mask")
    images, masks = (_by_key(folder, _PICTURES) for folder in folders)
    depths, pictures = _by_key(entries.get("depth"), (*_PICTURES, ".npy")), images or masks
    if angles.is_dir():
        files = {
            key: file for key, file in _by_key(angles, _TABLES).items() if key in images | masks
        }
        found = {key: (file.stem, one_pose_positions(file, arm)) for key, file in files.items()}
    else:
        rows = joint_positions(read_table(angles), arm)
        if len(rows) != len(pictures):
            raise InputError(f"{angles}: has {len(rows)} rows, for {len(pictures)} images")
        found = {key: (pictures[key].stem, row) for key, row in zip(pictures, rows, strict=True)}
    if not found:
        raise InputError(f"{angles}: no file has the name or the number of an image")
    for key, (name, positions) in found.items():
        yield ArmCapture(
            name,
            positions,
            {_CAMERA: read_color(images[key])} if key in images else {},
            {_CAMERA: read_labels(masks[key]) > 0} if key in masks else {},
            depths={_CAMERA: read_depth(depths[key])} if key in depths else {},
        )


def _by_key(folder: Path | None, suffixes: tuple[str, ...]) -> dict[object, Path]:
    """Files belong together by the numbers in their names: `image_07.png` with `joints_7.npy`."""
    found: dict[object, Path] = {}
    for file in numbered_files(folder) if folder and folder.is_dir() else ():
        if file.suffix.lower() in suffixes:
            key = tuple(map(int, re.findall(r"\d+", file.stem))) or file.stem
            if (other := found.setdefault(key, file)) != file:
                raise InputError(f"{file}: has the same number as {other.name}; keep one of them")
    return found
