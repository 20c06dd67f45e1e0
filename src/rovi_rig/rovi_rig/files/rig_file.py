"""RIG.json: each camera's pose, depth image and intrinsics, by serial."""

import difflib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics, parse_intrinsics
from rovi_core.depth import require_plausible, scaled_depth, unit_of
from rovi_core.documents import as_array, as_mapping, as_number, read_document
from rovi_core.errors import InputError
from rovi_core.images import read_raw_depth
from rovi_core.recordings import read_frame
from rovi_core.storage import replacing, write_document
from rovi_core.transforms import require_rigid
from rovi_rig.capture import CameraCapture
from rovi_rig.refine import Refinement
from rovi_rig.report import META_KEYS, meta_of

MAX_CAMERAS = 64
MAX_RIG_PIXELS = 200_000_000
_KEYS = ("pose", "depth", "intrinsics")
_OPTIONAL_KEYS = ("pose", "depth_unit", "distortion", "fisheye")
_LENS_KEY = re.compile(r"d|dist|dist(ortion)?_?coef\w*")
_HDF5 = re.compile(r"(.*\.(?:h5|hdf5?))(?::(.*))?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class RigFile:
    path: Path
    document: dict[str, Any]
    views: dict[str, CameraCapture]

    def write_refined(self, path: Path, result: Refinement) -> None:
        """The same document with new poses, and depth paths that still lead to the images."""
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
        write_document(path, document)


def read_rig(path: Path) -> RigFile:
    document = as_mapping(read_document(path), path)
    as_mapping(document.get("_meta") or {}, f"{path}: _meta")
    cameras = {
        name: entry
        for name, entry in document.items()
        if not name.startswith("_") and isinstance(entry, dict) and entry.keys() & set(_KEYS)
    }
    if not 1 <= len(cameras) <= MAX_CAMERAS:
        raise InputError(
            f"{path}: has {len(cameras)} cameras; give 1 to {MAX_CAMERAS}, each as "
            '"SERIAL": {"pose": ..., "depth": ..., "intrinsics": ...}'
        )
    views, pixels = {}, 0
    for name, entry in cameras.items():
        try:
            views[name] = _read_view(entry, path.parent)
        except InputError as error:
            raise InputError(f"{path}: camera {name}: {str(error).removeprefix(': ')}") from None
        if (pixels := pixels + views[name].depth_m.size) > MAX_RIG_PIXELS:
            limit = f"{MAX_RIG_PIXELS // 10**6} megapixels"
            raise InputError(f"{path}: its images are over the limit of {limit}; scale them down")
    return RigFile(path, document, views)


def write_rig(path: Path, views: Mapping[str, CameraCapture]) -> None:
    """A new rig file, after its depth images, which go beside it in metres."""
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
    depth_m = _read_depth(folder, entry["depth"], unit)
    return CameraCapture(pose, depth_m, camera.scaled_to(depth_m, entry["depth"]))


def _refuse_typos(entry: dict[str, Any]) -> None:
    """Other keys are the user's own, but a misspelt optional one would be ignored in silence."""
    keys = {str(key).lower(): key for key in entry}
    for wanted in (key for key in _OPTIONAL_KEYS if key not in entry):
        typos = difflib.get_close_matches(wanted, keys, 1, cutoff=0.82)
        if wanted == "distortion":
            typos += [key for key in keys if _LENS_KEY.fullmatch(key)]
        for typo in typos:
            raise InputError(f"unknown key '{keys[typo]}'; did you mean '{wanted}'?")


def _read_camera(entry: dict[str, Any], folder: Path) -> Intrinsics:
    if isinstance(given := entry["intrinsics"], str):
        camera = parse_intrinsics(given.replace("\\", "/"), folder, strict=True)
    else:
        camera = Intrinsics(*as_array(given, "intrinsics (fx, fy, cx, cy)", (4,)).tolist())
    if entry.get("distortion") in (None, []):
        return camera
    if not isinstance(fisheye := entry.get("fisheye", False), bool):
        raise InputError(f"fisheye: expected true or false, not {fisheye!r}")
    lens = as_array(entry["distortion"], "distortion", (-1,)).tolist()
    return replace(camera, distortion=tuple(lens), fisheye=fisheye)


def _read_depth(folder: Path, name: str, unit_m: float | None) -> Array:
    file, dataset = _split(name)
    if dataset is not None:
        from rovi_rig.files.hdf5 import read_dataset

        raw = read_dataset(folder / file, dataset)
    elif file.suffix.lower() == ".npy":  # here it is an image, even with only three columns
        raw = read_raw_depth(folder / file)
    else:
        return read_frame(folder / file, unit_m).depth_m
    depth_m = scaled_depth(raw, unit_of(raw, unit_m))
    require_plausible(depth_m, name)
    return depth_m


def _split(name: str) -> tuple[Path, str | None]:
    """The file, and the dataset if it is HDF5. The path may have been written on Windows."""
    name = name.replace("\\", "/")
    if found := _HDF5.fullmatch(name):
        return Path(found[1]), found[2] or ""
    return Path(name), None
