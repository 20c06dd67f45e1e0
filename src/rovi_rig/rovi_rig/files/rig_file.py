"""RIG.json: each camera's pose, depth image and intrinsics, by serial."""

import difflib
import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rovi_core.arrays import Array, map_npy
from rovi_core.camera import CameraCapture, Intrinsics, parse_intrinsics, rectify_depth
from rovi_core.config.documents import read_document
from rovi_core.config.values import (
    as_array,
    as_bool,
    as_mapping,
    as_number,
    as_text,
    refuse_misspelt,
    require_metres,
)
from rovi_core.depth import require_plausible, unit_of
from rovi_core.depth.invented import without_invented_depth
from rovi_core.depth.kinds import DepthKind, other_kind
from rovi_core.errors import InputError
from rovi_core.readers.images import read_raw_depth
from rovi_core.readers.images.decoding import opened
from rovi_core.readers.images.depth_files import page_count
from rovi_core.readers.recordings import read_frame
from rovi_core.transforms import require_rigid
from rovi_core.writers.storage import format_document, replacing, write_atomically, write_document
from rovi_rig.refine import Refinement
from rovi_rig.report import META_KEYS, meta_of

MAX_CAMERAS = 64
MAX_RIG_PIXELS = 200_000_000
_KEYS = ("pose", "depth", "intrinsics")
_OPTIONAL_KEYS = ("pose", "depth_unit", "depth_kind", "distortion", "fisheye")
_OTHER_NAMES = {
    "distortion": r"d|dist|dist(ortion)?_?co?ef\w*|coeffs",
    "depth_unit": r"(depth_?)?(scale|units?)(_m)?",
    "pose": r"extrinsics?|transform",
}
_CAMERA_WORD = re.compile(r"pose|depth|trinsic|^[kt]$")
_WIDEST_RIG_M = 100.0
_HDF5 = re.compile(r"(.*\.(?:h5|hdf5?))(?::(.*))?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class RigFile:
    """A RIG.json as read: where it is, all its keys, and each camera's capture in metres."""

    path: Path
    document: dict[str, Any]
    views: dict[str, CameraCapture]

    @property
    def files(self) -> list[Path]:
        """This one, and the depth that it names."""
        images = (_split(self.document[name]["depth"])[0] for name in self.views)
        return [self.path, *(self.path.parent / each for each in images)]

    def write_refined(self, path: Path | str, result: Refinement) -> None:
        """Write this rig to `path`, with the poses of `result`."""
        write_atomically(Path(path), self.refined(Path(path), result))

    def refined(self, path: Path, result: Refinement) -> str:
        """The same document with new poses, and paths that lead from `path` to the images."""
        document, here, there = (
            dict(self.document),
            self.path.parent.resolve(),
            path.parent.resolve(),
        )
        for name in self.views:
            document[name] = entry = dict(document[name])
            if name in result.poses:
                entry["pose"] = result.poses[name]
            file, dataset = _split(entry["depth"])
            if here != there and not file.is_absolute():
                moved = os.path.relpath((here / file).resolve(), there)
                entry["depth"] = f"{moved}:{dataset}" if dataset else moved
            lens = entry["intrinsics"]
            if here != there and isinstance(lens, str) and "," not in lens:
                entry["intrinsics"] = os.path.relpath(here / lens.replace("\\", "/"), there)
        document["_meta"] = dict(document.get("_meta") or {})
        for key in META_KEYS:
            document["_meta"].pop(key, None)
        document["_meta"] |= meta_of(result)
        return format_document(path, document)


def is_refined_rig(path: Path) -> bool:
    try:
        meta = as_mapping(read_document(path), path).get("_meta")
    except InputError:
        return False
    return isinstance(meta, dict) and "ground_refined" in meta


def read_rig(path: Path | str) -> RigFile:
    """The rig file at `path` with its depth images: poses as `T_world_optical`, all in metres."""
    path = Path(path)
    document = as_mapping(read_document(path), path)
    as_mapping(document.get("_meta") or {}, f"{path}: _meta")
    cameras = {
        name: entry for name, entry in document.items() if _is_camera(name, entry, path.parent)
    }
    if not 1 <= len(cameras) <= MAX_CAMERAS:
        raise InputError(
            f"{path}: has {len(cameras)} cameras; give 1 to {MAX_CAMERAS}, each as "
            '"SERIAL": {"pose": ..., "depth": ..., "intrinsics": ...}'
        )
    _require_pixels(sum(_stated_pixels(entry, path.parent) for entry in cameras.values()), path)
    views: dict[str, CameraCapture] = {}
    for name, entry in cameras.items():
        try:
            views[name] = _read_view(entry, path.parent)
        except InputError as error:
            raise InputError(f"{path}: camera {name}: {str(error).removeprefix(': ')}") from None
        _require_pixels(sum(view.depth_m.size for view in views.values()), path)
    if poses := [
        view.T_world_optical for view in views.values() if view.T_world_optical is not None
    ]:
        spread = np.ptp([pose[:3, 3] for pose in poses], axis=0)
        require_metres(spread, f"{path}: the distance between its cameras", _WIDEST_RIG_M)
    return RigFile(path, document, views)


def write_rig(path: Path | str, views: Mapping[str, CameraCapture]) -> None:
    """A new rig file of `views`, by camera, each with any `T_world_optical` in metres.

    Their depth images go beside `path`, as `NAME.npy` in metres.
    """
    path = Path(path)
    document: dict[str, Any] = {}
    for name, view in views.items():
        with replacing(path.with_name(f"{name}.npy")) as temporary:
            np.save(temporary, view.depth_m)
        camera = view.intrinsics
        document[name] = {
            "pose": view.T_world_optical,
            "depth": f"{name}.npy",
            "intrinsics": [camera.fx, camera.fy, camera.cx, camera.cy],
        }
        if not camera.is_pinhole:
            document[name] |= {"distortion": camera.distortion, "fisheye": camera.fisheye}
    write_document(path, {**document, "_meta": {"version": 1}})


def _is_camera(name: str, entry: Any, folder: Path) -> bool:
    """However its keys are spelt, so that a slip is named and the camera is not passed over."""
    if name == "_meta" or not isinstance(entry, dict):
        return False
    if name.startswith("_") and not re.search(r"\d", name):  # a remark, unless it has an image
        return bool(_stated_pixels(entry, folder))
    keys = [key.lower() for key in entry]
    misspelt = any(difflib.get_close_matches(wanted, keys, cutoff=0.75) for wanted in _KEYS)
    return misspelt or sum(bool(_CAMERA_WORD.search(key)) for key in keys) > 1


def _stated_pixels(entry: dict[str, Any], folder: Path) -> int:
    """From the header of the camera's image; 0 if that does not tell."""
    try:
        file, dataset = _split(as_text(entry.get("depth"), "depth"))
        if dataset is not None:
            from rovi_rig.files.hdf5 import pixel_count

            return pixel_count(folder / file, dataset)
        if file.suffix.lower() == ".npy":
            return map_npy(folder / file).size // page_count(folder / file)
        with opened(folder / file, file, any_size=True) as image:
            return image.width * image.height
    except (InputError, ZeroDivisionError):
        return 0


def _require_pixels(pixels: int, path: Path) -> None:
    if pixels > MAX_RIG_PIXELS:
        limit = f"{MAX_RIG_PIXELS // 10**6} megapixels"
        raise InputError(f"{path}: its images are over the limit of {limit}; scale them down")


def _read_view(entry: dict[str, Any], folder: Path) -> CameraCapture:
    as_mapping(entry, "", required=("depth", "intrinsics"))
    _refuse_typos(entry)
    pose = entry.get("pose")
    if pose is not None:
        pose = require_rigid(as_array(pose, "pose", (4, 4)), "")
    camera = _read_camera(entry, folder)
    if not isinstance(entry["depth"], str) or "\0" in entry["depth"]:
        raise InputError("depth: expected the path of an image, an .npy or file.h5:/dataset")
    unit = as_number(entry["depth_unit"], "depth_unit") if "depth_unit" in entry else None
    kind = as_text(entry.get("depth_kind") or "", "depth_kind")
    depth_m = _read_depth(folder, entry["depth"], unit, camera, kind)
    return CameraCapture(pose, depth_m, camera.scaled_to(depth_m, entry["depth"]))


def _refuse_typos(entry: dict[str, Any]) -> None:
    """Other keys are the user's own, but a misspelt optional one would be ignored in silence."""
    refuse_misspelt(entry, "", _OPTIONAL_KEYS)
    for key in entry:
        for wanted, other_names in _OTHER_NAMES.items():
            if wanted not in entry and re.fullmatch(other_names, key.lower()):
                raise InputError(f"unknown key '{key}'; did you mean '{wanted}'?")


def _read_camera(entry: dict[str, Any], folder: Path) -> Intrinsics:
    if isinstance(given := entry["intrinsics"], str):
        camera = parse_intrinsics(given.replace("\\", "/"), folder, strict=True)
    else:
        camera = Intrinsics(*as_array(given, "intrinsics (fx, fy, cx, cy)", (4,)).tolist())
    fisheye = (
        camera.fisheye if entry.get("fisheye") is None else as_bool(entry["fisheye"], "fisheye")
    )
    lens = camera.distortion
    if entry.get("distortion") not in (None, []):
        lens = tuple(as_array(entry["distortion"], "distortion", (-1,)).tolist())
    return replace(camera, distortion=lens, fisheye=fisheye)


def _read_depth(
    folder: Path, name: str, unit_m: float | None, camera: Intrinsics, kind_text: str
) -> Array:
    """Not yet rectified."""
    kind = DepthKind.parse(kind_text or "z", "depth_kind")
    file, dataset = _split(name)
    if dataset is not None:
        from rovi_rig.files.hdf5 import read_dataset

        raw = read_dataset(folder / file, dataset)
    elif file.suffix.lower() == ".npy" or not kind.has_unit:  # an image, even with three columns
        raw = read_raw_depth(folder / file)
    else:
        raw, unit_m = read_frame(folder / file, unit_m, depth_kind="z").depth_m, 1.0
    lens = camera.scaled_to(raw, name)
    values = kind.values_of(raw, unit_of(raw, unit_m))
    depth_m = kind.z_of(without_invented_depth(values) if kind.has_unit else values, lens, name)
    if not kind_text and (other := other_kind(rectify_depth(depth_m, lens), lens)):
        logging.getLogger("rovi").warning(f"{name}: {other.in_words('depth_kind: ')}")
    require_plausible(depth_m, name)
    return depth_m


def _split(name: str) -> tuple[Path, str | None]:
    """The file, and the dataset if it is HDF5. The path may have been written on Windows."""
    name = name.replace("\\", "/")
    if found := _HDF5.fullmatch(name):
        return Path(found[1]), found[2] or ""
    return Path(name), None
