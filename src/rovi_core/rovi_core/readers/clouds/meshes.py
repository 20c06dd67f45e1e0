"""Meshes, and points spread over their faces. CAD leaves vertices only where faces meet."""

import io
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError, import_extra

MESH_SUFFIXES = (".stl", ".obj", ".off")
_SAMPLES = 20_000
"""About what a depth camera gets of a hand-sized object from all sides."""
_LONG_EDGE = 1 / 30
"""Of the mesh's diagonal. A scan's faces are all much smaller, but for a few across its gaps."""
_FACES_AT_ONCE = 100_000  # bounds the memory
_COARSE_AREA_SHARE = 0.3  # more than a scan's gaps make up


def parse_mesh(data: bytes, path: Path) -> dict[str, Array]:
    trimesh = import_extra("trimesh", path)
    kind = path.suffix[1:].lower()
    try:
        # From memory, so that it follows no path to a material or a texture.
        loaded = trimesh.load(io.BytesIO(data), kind, process=False, skip_materials=True)
        if isinstance(loaded, trimesh.Scene):
            loaded = trimesh.util.concatenate(list(loaded.geometry.values()))
        points, faces = np.asarray(loaded.vertices), np.asarray(getattr(loaded, "faces", []))
    except Exception:  # each of its parsers fails in its own way
        points = faces = np.empty(0)
    if not points.size:
        raise InputError(f"{path}: truncated, damaged or not {kind.upper()}; export it again")
    return {"points": points, "faces": faces.reshape(-1, 3)}


def triangles_of(polygons: Array) -> Array:
    """Fans, from (N, corners)."""
    fan = np.arange(2, max(polygons.shape[1], 2))[:, None] * (0, 1, 1) - (0, 1, 0)
    return polygons[:, fan].reshape(-1, 3).astype(np.int64)


def sample_if_coarse(vertices: Array, faces: Array) -> Array | None:
    """Points spread evenly by area, the same each time. None if the vertices cover the surface."""
    faces = faces[(np.abs(vertices) < np.finfo(np.float32).max).all(axis=1)[faces].all(axis=1)]
    areas, longest = np.empty((2, len(faces)))
    for start in range(0, len(faces), _FACES_AT_ONCE):
        batch = slice(start, start + _FACES_AT_ONCE)
        edges = vertices[np.roll(faces[batch], -1, axis=1)] - vertices[faces[batch]]
        areas[batch] = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1)
        longest[batch] = np.linalg.norm(edges, axis=2).max(axis=1)
    if not areas.sum():
        return None
    used = np.bincount(faces.ravel().astype(np.intp, copy=False), minlength=len(vertices)) > 0
    coarse = longest > _LONG_EDGE * np.linalg.norm(np.ptp(vertices[used], axis=0))
    if areas[coarse].sum() < _COARSE_AREA_SHARE * areas.sum():
        return None
    rng = np.random.default_rng(0)
    chosen = vertices[faces[rng.choice(len(faces), _SAMPLES, p=areas / areas.sum())]]
    return np.einsum("nc,ncd->nd", rng.dirichlet(np.ones(3), _SAMPLES), chosen)
