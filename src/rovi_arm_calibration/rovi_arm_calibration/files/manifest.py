"""rovi's own folder of captures, and its `session.yaml`."""

import re
from collections.abc import Iterable
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from rovi_arm_calibration.model.board import parse_board
from rovi_arm_calibration.session import ArmCapture, Camera, Session
from rovi_core.arm.file import load_arm_file, parse_arm_file
from rovi_core.camera import Intrinsics, parse_intrinsics
from rovi_core.config.documents import (
    as_array,
    as_mapping,
    as_number,
    read_document,
    require_version,
)
from rovi_core.config.values import as_bool, as_text
from rovi_core.depth import to_millimetres
from rovi_core.errors import InputError
from rovi_core.limits import MAX_FILE_BYTES
from rovi_core.readers.images import read_color, read_depth, read_labels, write_image
from rovi_core.transforms import require_rigid
from rovi_core.writers.storage import write_document

MANIFEST = "session.yaml"
MAX_CAPTURES = 1000  # bounds the memory and time that a session can ask for
_KINDS = ("images", "masks", "markers", "depths")


def write_session(folder: Path, session: Session) -> None:
    """Pictures that are already there stay, so a growing session can be written again and again."""
    entries = []
    for capture in session.captures:
        entry: dict[str, Any] = {"name": capture.name, "positions": capture.positions}
        for kind, pictures in (("images", capture.images), ("masks", capture.masks)):
            for camera, pixels in pictures.items():
                name = entry.setdefault(kind, {})[camera] = f"{kind}/{camera}/{capture.name}.png"
                if not (folder / name).exists():
                    write_image(
                        folder / name, pixels if kind == "images" else 255 * pixels.astype("u1")
                    )
        for camera, depth_m in capture.depths.items():
            name = entry.setdefault("depths", {})[camera] = f"depths/{camera}/{capture.name}.png"
            if not (folder / name).exists():
                write_image(folder / name, to_millimetres(depth_m))
        entries.append(entry | ({"markers": capture.markers} if capture.markers else {}))
    cameras = {name: _camera_entry(camera) for name, camera in session.cameras.items()}
    arm = {"arm": session.description.document} if session.description else {}
    rest = {"settings": session.settings, "cameras": cameras, "captures": entries}
    write_document(folder / MANIFEST, {"version": 1, **arm, **rest})


def _camera_entry(camera: Camera) -> dict[str, Any]:
    entry = {key: value for key, value in asdict(camera).items() if value is not None}
    if not camera.serial:
        del entry["serial"]
    if camera.board:
        entry["board"] = str(camera.board)
    if camera.intrinsics and not camera.intrinsics.fisheye:
        del entry["intrinsics"]["fisheye"]  # the first release does not know the key
    return entry


def read_manifest(path: Path) -> Session:
    document = as_mapping(
        read_document(path), path, ["version", "cameras", "captures"], ["arm", "settings"]
    )
    require_version(document, path)
    cameras = {
        _file_name(name, path): _camera(entry, f"{path}: cameras: {name}", path.parent)
        for name, entry in as_mapping(document["cameras"], f"{path}: cameras").items()
    }
    entries = document["captures"]
    if not isinstance(entries, list):
        raise InputError(f"{path}: captures: expected a list, with a dash before each capture")
    captures = within_limits(
        (_capture(entry, index, path, cameras) for index, entry in enumerate(entries)), path
    )
    if len({capture.name for capture in captures}) < len(captures):
        raise InputError(f"{path}: two captures have the same name; rename one")
    arm, description = document.get("arm"), None
    if isinstance(arm, str):
        description = load_arm_file(arm, path.parent)
    elif arm is not None:
        description = parse_arm_file(arm, f"{path}: arm", path.parent)
    settings = as_mapping(document.get("settings") or {}, f"{path}: settings")
    return Session(cameras, captures, description, settings, str(path))


def within_limits(captures: Iterable[ArmCapture], where: object) -> list[ArmCapture]:
    """Read them one by one, and stop as soon as they are too many or too large."""
    kept, size = [], 0
    for capture in captures:
        kept.append(capture)
        pictures = capture.images, capture.masks, capture.depths
        size += sum(each.nbytes for kind in pictures for each in kind.values())
        if len(kept) > MAX_CAPTURES or size > MAX_FILE_BYTES:
            raise InputError(
                f"{where}: is over the limit of {MAX_CAPTURES} captures or "
                f"{MAX_FILE_BYTES >> 20} MiB of pixels; use fewer or smaller images"
            )
    return kept


def _file_name(name: object, where: object) -> str:
    """Names of cameras and captures become names of pictures."""
    if not re.fullmatch(r"\w[\w .-]*", str(name)):
        raise InputError(f"{where}: the name '{name}' will not do; use letters, digits, _ and -")
    return str(name)


def _camera(value: Any, where: str, folder: Path) -> Camera:
    entry = as_mapping(value or {}, where, (), [each.name for each in fields(Camera)])
    base, lens = entry.get("base_pixel"), entry.get("intrinsics")
    return Camera(
        None if lens is None else _intrinsics(lens, f"{where}: intrinsics", folder),
        as_text(entry.get("frame") or "", f"{where}: frame"),
        as_bool(entry.get("on_arm", False), f"{where}: on_arm"),
        None if base is None else as_array(base, f"{where}: base_pixel", (2,)),
        as_text(entry.get("serial") or "", f"{where}: serial"),
        parse_board(as_text(entry["board"], f"{where}: board")) if entry.get("board") else None,
    )


def _intrinsics(value: Any, where: str, folder: Path) -> Intrinsics:
    if isinstance(value, str):
        return parse_intrinsics(value.replace("\\", "/"), folder)
    entry = as_mapping(
        value, where, ["fx", "fy", "cx", "cy"], ["width", "height", "distortion", "fisheye"]
    )
    fx, fy, cx, cy, width, height = (
        as_number(entry.get(key, 0), f"{where}: {key}")
        for key in ("fx", "fy", "cx", "cy", "width", "height")
    )
    fisheye = as_bool(entry.get("fisheye", False), f"{where}: fisheye")
    distortion = as_array(
        entry.get("distortion") or [0] * (4 if fisheye else 5), f"{where}: distortion", (-1,)
    )
    size = int(width), int(height)
    return Intrinsics(fx, fy, cx, cy, *size, tuple(distortion.tolist()), fisheye)


def _capture(value: Any, index: int, path: Path, cameras: dict[str, Camera]) -> ArmCapture:
    where = f"{path}: capture {index}"
    entry = as_mapping(value, where, ["positions"], ["name", *_KINDS])
    positions = as_mapping(entry["positions"], f"{where}: positions")
    images, masks, markers, depths = (
        as_mapping(entry.get(kind) or {}, f"{where}: {kind}", (), cameras) for kind in _KINDS
    )
    return ArmCapture(
        _file_name(entry.get("name", index), where),
        {joint: as_number(angle, f"{where}: {joint}") for joint, angle in positions.items()},
        {camera: read_color(_beside(path.parent, name)) for camera, name in images.items()},
        {camera: read_labels(_beside(path.parent, name)) > 0 for camera, name in masks.items()},
        {
            camera: require_rigid(as_array(pose, f"{where}: markers", (4, 4)), f"{where}: markers")
            for camera, pose in markers.items()
        },
        {camera: read_depth(_beside(path.parent, name)) for camera, name in depths.items()},
    )


def _beside(folder: Path, name: object) -> Path:
    return folder / str(name).replace("\\", "/")
