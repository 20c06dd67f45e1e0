"""Reading any cloud file, and writing PLY and NPZ."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array, map_npy, read_npy, read_npz
from rovi_core.config.documents import as_array, require_version
from rovi_core.errors import InputError
from rovi_core.limits import require_file
from rovi_core.readers.clouds.meshes import MESH_SUFFIXES, parse_mesh
from rovi_core.readers.clouds.pcd import parse_pcd
from rovi_core.readers.clouds.ply import format_ply, parse_ply
from rovi_core.readers.clouds.tables import TABLE_SUFFIXES, parse_table
from rovi_core.readers.clouds.text import require_point_count
from rovi_core.writers.storage import replacing, write_atomically

_PARSERS = {
    ".ply": parse_ply,
    ".pcd": parse_pcd,
    **dict.fromkeys(TABLE_SUFFIXES, parse_table),
    **dict.fromkeys(MESH_SUFFIXES, parse_mesh),
}
CLOUD_SUFFIXES = (*_PARSERS, ".npz")
_MOST_COLUMNS = 10  # a point, its normal, and its colour with alpha
_POINT_KEYS = ("points", "xyz", "vertices", "cloud", "scene", "scene_points")
_OBJECT_KEYS = ("object", "object_points")


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points in any one frame. They are in metres once `read_surface` has applied the unit."""

    points: Array
    """(N, 3), or (rows, columns, 3) if the file is organized. Points that are not finite stay."""
    labels: Array | None = None
    """An integer for each point; 0 is the background."""
    viewpoint: Array = field(default_factory=lambda: np.zeros(3))
    """Where the camera was, in that frame."""
    up: Array | None = None
    """A unit vector against gravity, in that frame."""


def holds_cloud(path: Path | str) -> bool:
    """By its name, or for a `.npy`, which may as well be depth, by its shape."""
    path = Path(path)
    if path.suffix.lower() != ".npy":
        return path.suffix.lower() in CLOUD_SUFFIXES
    array = map_npy(path)
    if array.ndim == 3:
        return array.shape[2] in (3, 4) and array.dtype.kind == "f"
    return bool(array.dtype.names) or (array.ndim == 2 and _is_list_of_points(array.shape))


def read_cloud(path: Path | str) -> Cloud:
    """The points as the file at `path` stores them, in its own frame and unit.

    A mesh gives its vertices; `read_surface` makes more of them. Labels are read only from an NPZ,
    and from rovi's own PLY.
    """
    path = Path(path)
    return cloud_of(read_arrays(path), path)


def read_arrays(path: Path) -> dict[str, Array]:
    suffix = path.suffix.lower()
    require_file(path)
    if suffix == ".npz":
        return read_npz(path)
    if suffix == ".npy":
        return {"points": _first_three_columns(read_npy(path))}
    if suffix not in _PARSERS:
        raise InputError(f"{path}: not a cloud's name; end it in {', '.join(CLOUD_SUFFIXES)}")
    return _PARSERS[suffix](path.read_bytes(), path)


def write_cloud(path: Path | str, cloud: Cloud) -> None:
    """Store `cloud`, in metres, at a `path` that ends in `.npz` or `.ply`, whole or not at all."""
    path = Path(path)
    arrays = {name: value for name, value in vars(cloud).items() if value is not None}
    arrays["points"] = cloud.points.astype(np.float32)
    if path.suffix.lower() == ".ply":
        write_atomically(path, format_ply(arrays))
    elif path.suffix.lower() == ".npz":
        with replacing(path) as temporary, temporary.open("wb") as stream:
            np.savez_compressed(stream, version=1, **arrays)
    else:
        raise InputError(f"{path}: a cloud is saved as .npz or .ply; end the name in one")


def is_saved_cloud(path: Path) -> bool:
    """Whether `write_cloud` wrote the file."""
    try:
        return {"version", "points", "viewpoint"} <= read_arrays(path).keys()
    except InputError:
        return False


def cloud_of(arrays: dict[str, Array], path: Path) -> Cloud:
    arrays = {name.lower(): array for name, array in arrays.items()}
    if "version" in arrays:
        require_version({"version": arrays.pop("version").tolist()}, path)
    vectors = {
        name: as_array(arrays.pop(name), f"{path}: {name}", (3,))
        for name in ("viewpoint", "up")
        if name in arrays
    }
    labels = arrays.pop("labels", None)
    scene, chosen = ([key for key in keys if key in arrays] for keys in (_POINT_KEYS, _OBJECT_KEYS))
    if not scene and not chosen and len(arrays) != 1:
        names = ", ".join(arrays) or "nothing"
        raise InputError(f"{path}: holds {names}; save the cloud under the name 'points'")
    parts = [_as_points(arrays[key], f"{path}: {key}") for key in scene[:1] + chosen[:1] or arrays]
    points = parts[0]
    if len(parts) == 2:
        parts = [part.reshape(-1, 3) for part in parts]
        points, labels = np.vstack(parts), np.repeat([0, 1], [len(part) for part in parts])
    if labels is not None and (labels.shape != points.shape[:-1] or labels.dtype.kind not in "biu"):
        raise InputError(f"{path}: 'labels' must hold one integer for each point")
    labels = None if labels is None else labels.astype(np.int32)
    return Cloud(points, labels, vectors.get("viewpoint", np.zeros(3)), vectors.get("up"))


def _as_points(array: Array, where: str) -> Array:
    if array.ndim not in (2, 3) or array.shape[-1] != 3 or array.dtype.kind not in "iuf":
        raise InputError(
            f"{where}: expected numbers of shape (N, 3) or (rows, columns, 3), "
            f"not {array.dtype} of shape {array.shape}"
        )
    require_point_count(array.size // 3, where)
    with np.errstate(invalid="ignore"):
        return array.astype(float, copy=not (array.flags.owndata and array.flags.writeable))


def _is_list_of_points(shape: tuple[int, ...]) -> bool:
    """(N, 3) or (3, N), perhaps with colours and normals. No image is so narrow."""
    return 3 <= min(shape) <= _MOST_COLUMNS and (min(shape) == 3 or max(shape) > 10 * min(shape))


def _first_three_columns(array: Array) -> Array:
    if {"x", "y", "z"} <= set(array.dtype.names or ()):
        return np.stack([array[axis] for axis in "xyz"], axis=-1)
    if array.ndim == 2 and _is_list_of_points(array.shape):
        return (array.T if array.shape[1] > _MOST_COLUMNS else array)[:, :3]
    return array[..., :3] if array.ndim == 3 and array.shape[2] == 4 else array
