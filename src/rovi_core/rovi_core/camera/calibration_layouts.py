"""The cameras among a calibration file's keys, as each tool names and nests them."""

import logging
import re
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera.calibration import Calibration
from rovi_core.config.values import as_array, as_bool, as_mapping, as_number, refuse_misspelt
from rovi_core.errors import InputError

# Keys are compared in lower case and without punctuation: `cameraMatrix` is `camera_matrix`.
_MATRIX = ("cameramatrix", "k", "camk", "mtx", "intrinsicmatrix", "intrinsics", "intrinsic")
_PROJECTION = ("projectionmatrix", "projection", "p")
_COEFFICIENTS = (
    *("distortioncoefficients", "distortioncoeffs", "distcoeffs", "distcoeff", "distcoefs"),
    *("coeffs", "dist", "d", "distortion"),
)
_MODEL = ("distortionmodel", "model", "distortion", "distorsion")  # the last is the Viewer's
_WIDTH = ("imagewidth", "width", "resolutionx", "w")
_HEIGHT = ("imageheight", "height", "resolutiony", "h")
_SIZE = ("resolution", "imagesize")
_NAMED_COEFFICIENTS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
_DEPTH_UNIT = ("depthunit", "depthunits", "depthunitm", "unit", "depthscale")
_MEANINGS = {
    "distortion": (*_COEFFICIENTS, *_NAMED_COEFFICIENTS),
    "distortion_coefficients": (*_COEFFICIENTS, *_NAMED_COEFFICIENTS),
    "distortion_model": _MODEL,
    "projection_matrix": _PROJECTION,
    "fisheye": ("fisheye", "fisheyemodel"),
    "width": (*_WIDTH, *_SIZE),
    "image_width": (*_WIDTH, *_SIZE),
    "height": (*_HEIGHT, *_SIZE),
    "image_height": (*_HEIGHT, *_SIZE),
    "depth_unit": _DEPTH_UNIT,
    "depth_scale": _DEPTH_UNIT,
}
"""The optional keys as the manual spells them, and every key that would do in place of each."""
_READ = {*_MATRIX, *chain(*_MEANINGS.values()), "fx", "fy", "cx", "cy", "ppx", "ppy", "roi"}
_READ |= {"binningx", "binningy", "cameramodel"}
_LENS_WORD = re.compile(r"^dist(?!ance)|coef|radial|tangential|^k[cd]$")
_REMARK = re.compile(r"serial|id$|fps|rate|fov|baseline|version|stamp|time|date|err|rms|frame")
_UNIT_WORDS = {"mm": 0.001, "millimetres": 0.001, "millimeters": 0.001, "cm": 0.01}
_DEEPEST = 3  # levels of nesting in which a camera is looked for; bounds the search


def calibrations_in(document: Any, where: object) -> dict[str, Calibration]:
    """By the key that each stands under; "" for one at the top."""
    if isinstance(document, list):
        document = {"camera_matrix": document}
    found = _cameras(_with_viewer_sizes(as_mapping(document, where)), "", _DEEPEST)
    if not found:
        filled = {key: value for key, value in document.items() if key != "camera_matrix"}
        as_mapping(filled, where, required=["camera_matrix"])
    calibrations = {}
    for name, mapping in found.items():
        try:
            calibrations[name] = _calibration(_fields(mapping))
            _name_unread_keys(mapping, where)
        except InputError as error:
            cause = str(error).removeprefix(": ")
            raise InputError(f"{where}: {name + ': ' if name else ''}{cause}") from None
    return calibrations


def _cameras(mapping: dict[str, Any], name: str, levels: int) -> dict[str, dict[str, Any]]:
    fields = _fields(mapping)
    matrix = _first(fields, _MATRIX)
    if isinstance(matrix, dict) and "data" not in matrix and levels:
        beside = {key: value for key, value in mapping.items() if value is not matrix}
        return _cameras({**beside, **matrix}, name, levels - 1)
    if matrix is not None or fields.keys() & {"fx", "fy", "cx", "cy"}:
        return {name: mapping}
    found: dict[str, dict[str, Any]] = {}
    for key, value in mapping.items():
        if isinstance(value, dict) and levels:
            found |= _cameras(value, f"{name}.{key}" if name else key, levels - 1)
    return found


def _fields(mapping: dict[str, Any]) -> dict[str, Any]:
    return {_plain(key): value for key, value in mapping.items()}


def _plain(key: object) -> str:
    return re.sub(r"[^a-z0-9]", "", str(key).lower())


def _name_unread_keys(mapping: dict[str, Any], where: object) -> None:
    """Tools add keys of their own, so only a slip is refused. In a typed file, others are named."""
    fields = _fields(mapping)
    unread = [
        key
        for key, value in mapping.items()
        if _plain(key) not in _READ or (_plain(key) == "distorsion" and not isinstance(value, str))
    ]
    absent = [name for name, keys in _MEANINGS.items() if not _has(mapping, keys, unread)]
    refuse_misspelt(unread, "", absent)
    for key in (key for key in unread if _is_setting(mapping[key])):
        if "distortion" in absent and _LENS_WORD.search(_plain(key)):
            raise InputError(f"unknown key '{key}'; did you mean 'distortion'?")
        if "fx" in fields and not _REMARK.search(_plain(key)):
            _warn_once(f"{where}: unknown key '{key}' is not used")
    for key in (key for key in mapping if _plain(key) in _DEPTH_UNIT and _plain(key) != "unit"):
        if mapping[key] not in (None, 1) and _depth_unit(fields) is None:
            _warn_once(
                f"{where}: {key} is no unit such as 0.001, and is not used; give --depth-unit"
            )


def _has(mapping: dict[str, Any], keys: tuple[str, ...], unread: list[str]) -> bool:
    return any(_plain(key) in keys for key in mapping if key not in unread)


def _is_setting(value: Any) -> bool:
    """Numbers or a switch, and not zero. Words are remarks."""
    if isinstance(value, dict):
        return any(map(_is_setting, value.values()))
    with suppress(TypeError, ValueError, OverflowError):
        return not isinstance(value, str | None) and bool(np.array(value, float).any())
    return False


@cache
def _warn_once(text: str) -> None:
    logging.getLogger("rovi").warning(text)


def _with_viewer_sizes(document: dict[str, Any]) -> dict[str, Any]:
    """The RealSense Viewer's export has a camera for each size, in keys like `rectified.2.fx`."""
    tables: dict[str, dict[str, Any]] = {}
    for key, value in document.items():
        if found := re.fullmatch(r"rectified\.(\d+)\.(\w+)", key):
            tables.setdefault(found[1], {})[found[2]] = value
    filled = (each for each in tables.values() if str(each.get("fx", 0)).strip("0."))
    return {f"{each.get('width')}x{each.get('height')}": each for each in filled} or document


def _calibration(fields: dict[str, Any]) -> Calibration:
    if (projection_model := fields.get("cameramodel", "pinhole")) in ("omni", "ds", "eucm"):
        raise InputError(
            f"the camera model '{projection_model}' is not read; calibrate as pinhole-radtan or "
            "pinhole-equi"
        )
    model = next((fields[key] for key in _MODEL if isinstance(fields.get(key), str)), "")
    if any(as_bool(fields.get(key) or False, key) for key in ("fisheye", "fisheyemodel")):
        model = "equidistant"
    projection = _first(fields, _PROJECTION)
    p = None if projection is None else _numbers(projection, "projection_matrix", (3, 4))
    calibration = Calibration.from_matrices(
        _camera_matrix(fields), _coefficients(fields, model), model, p, *_size(fields)
    )
    coefficients = calibration.raw.distortion
    unsaid = not model and "fisheyemodel" not in fields and "fisheye" not in fields
    calibration = replace(
        calibration,
        depth_unit_m=_depth_unit(fields),
        may_be_fisheye=unsaid and len(coefficients) == 4 and any(coefficients),
    )
    roi = as_mapping(fields.get("roi") or {}, "roi")
    x, y, width, height = (_count(roi, key) for key in ("x_offset", "y_offset", "width", "height"))
    binning = _count(fields, "binningx"), _count(fields, "binningy")
    if x or y or width or height or max(binning) > 1:
        return calibration.cropped((x, y, width, height), binning)
    return calibration


def _camera_matrix(fields: dict[str, Any]) -> Array:
    value = _first(fields, _MATRIX)
    if value is None:
        named = {"cx": fields.get("ppx"), "cy": fields.get("ppy"), **fields}
        as_mapping({k: v for k, v in named.items() if v is not None}, "", ("fx", "fy", "cx", "cy"))
        value = [as_number(named[key], key) for key in ("fx", "fy", "cx", "cy")]
    if isinstance(value, list) and len(value) == 4:  # as Kalibr has it
        fx, fy, cx, cy = as_array(value, "intrinsics", (4,))
        return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
    matrix = _numbers(value, "camera_matrix", (3, 3))
    if "intrinsicmatrix" in fields and matrix[2, :2].any():  # Open3D and MATLAB go by columns
        matrix = matrix.T
    if matrix.any() and matrix[2].tolist() != [0, 0, 1]:
        raise InputError("the camera matrix does not end in 0 0 1; is it transposed?")
    return matrix


def _coefficients(fields: dict[str, Any], model: str) -> Array:
    listed = _first({k: v for k, v in fields.items() if v is not model}, _COEFFICIENTS)
    if listed is not None:
        return _numbers(listed, "distortion_coefficients", (-1,))
    fisheye = re.search("fisheye|equi|kannala", model, re.IGNORECASE)
    names = ("k1", "k2", "k3", "k4") if fisheye else _NAMED_COEFFICIENTS
    values = [as_number(fields.get(name, 0), name) for name in names]
    return np.array(values if any(values) else [])


def _depth_unit(fields: dict[str, Any]) -> float | None:
    """Metres in a step, or as Open3D has it, steps in a metre. What lies between is neither."""
    if (word := str(fields.get("depthunit")).lower()) in _UNIT_WORDS:
        return _UNIT_WORDS[word]
    with suppress(InputError):
        value = as_number(_first(fields, _DEPTH_UNIT), "")
        if 0 < value <= 0.01 or value >= 100:
            return min(value, 1 / value)
    return None


def _size(fields: dict[str, Any]) -> tuple[int, int]:
    if (pair := _first(fields, _SIZE)) is not None:
        both = pair.lower().split("x") if isinstance(pair, str) else pair
        fields = dict(zip(("width", "height"), _numbers(both, "resolution", (2,)), strict=True))
    width, height = _count(fields, *_WIDTH), _count(fields, *_HEIGHT)
    return (width, height) if width and height else (0, 0)


def _count(fields: dict[str, Any], *keys: str) -> int:
    if (value := _first(fields, keys)) is None:
        return 0
    if (number := _numbers(value, keys[0], (1,))[0]) < 0:
        raise InputError(f"{keys[0]}: {number:g} is below 0")
    return int(number)


def _numbers(value: Any, name: str, shape: tuple[int, ...]) -> Array:
    """Flat, nested, or under `data` as ROS and OpenCV store a matrix."""
    if isinstance(value, dict):
        value = as_mapping(value, name, required=["data"])["data"]
    if len(shape) == 1:
        with suppress(ValueError):  # a ragged list, which `as_array` explains
            value = np.ravel(value).tolist()
    return as_array(value, name, shape)


def _first(fields: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return next((fields[key] for key in keys if fields.get(key) is not None), None)
