"""A cloud or a mesh as points on a surface, in metres."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.depth import require_unit
from rovi_core.errors import InputError
from rovi_core.readers.clouds.files import Cloud, cloud_of, read_arrays
from rovi_core.readers.clouds.meshes import sample_if_coarse
from rovi_core.readers.clouds.tables import TABLE_SUFFIXES

_SMALLEST_SPAN_M = 0.005
"""No depth camera resolves less. A unit that shrinks a cloud below it is meant for other files."""


@dataclass(frozen=True, eq=False)
class Surface:
    cloud: Cloud
    """NaN where a pixel had no return."""
    unit_m: float
    unit_origin: str
    sampled: bool
    """Whether the points were spread over a mesh's faces, in place of its vertices."""


def read_surface(path: Path | str, unit_m: float | None = None) -> Surface:
    """The cloud or mesh at `path`, as points in metres in the file's frame.

    `unit_m` is the metres in one of the file's units. With none, those are metres.
    """
    path = Path(path)
    arrays = read_arrays(path)
    faces = arrays.pop("faces", None)
    stated_unit = arrays.get("unit_m") if path.suffix.lower() in TABLE_SUFFIXES else None
    cloud = cloud_of(arrays, path)
    spread = None if faces is None else _spread_over(cloud, faces, path)
    if spread is not None:
        cloud = replace(cloud, points=spread, labels=None)
    else:  # drivers put a pixel with no return at the camera
        at_camera = ~cloud.points.any(axis=-1) | (cloud.points == cloud.viewpoint).all(axis=-1)
        cloud.points[at_camera] = np.nan

    if stated_unit is not None:
        return Surface(cloud, float(stated_unit), "the heading", False)
    unit, origin = 1.0, "assumed"
    if unit_m is not None and require_unit(unit_m) * span_of(cloud.points) >= _SMALLEST_SPAN_M:
        unit, origin = unit_m, "--depth-unit"
    cloud.points[...] *= unit
    cloud = replace(cloud, viewpoint=cloud.viewpoint * unit)
    return Surface(cloud, unit, origin, spread is not None)


def span_of(points: Array) -> float:
    """Twice the median distance from the middle, which stray points do not change."""
    finite = np.flatnonzero(np.isfinite(points).all(axis=-1))
    if not len(finite):
        return 0.0
    some = points.reshape(-1, 3)[finite[:: max(1, len(finite) // 5000)]]
    with np.errstate(over="ignore"):
        return 2 * float(np.median(np.linalg.norm(some - np.median(some, axis=0), axis=1)))


def _spread_over(cloud: Cloud, faces: Array, path: Path) -> Array | None:
    vertices = cloud.points.reshape(-1, 3)
    if faces.ndim != 2 or faces.shape[1] != 3 or faces.dtype.kind not in "iu" or not len(faces):
        return None
    if faces.min() < 0 or faces.max() >= len(vertices):
        raise InputError(f"{path}: a face names a vertex that is not there; export it again")
    return sample_if_coarse(vertices, faces)
