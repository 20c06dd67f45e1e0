"""A URDF's shapes, as Pinocchio loads them and as triangles.

They are told apart by their attributes, since hpp-fcl has another name in later releases.
"""

from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from rovi_core.arrays import Array
from rovi_core.errors import InputError


def load_shapes(urdf_xml: str, kind: str, name: str, model: Any = None) -> Any:
    """The `GeometryModel` of the `visual` or the `collision` shapes. `name` stands in errors.

    `model` is Pinocchio's of the same robot, if the caller has built it already.
    """
    import pinocchio as pin  # slow to load, and a camera with no robot never needs it

    which = pin.GeometryType.VISUAL if kind == "visual" else pin.GeometryType.COLLISION
    try:
        model = pin.buildModelFromXML(urdf_xml) if model is None else model
        return pin.buildGeomFromUrdfString(model, urdf_xml, which)
    except (ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())[-200:]
        raise InputError(f"{name}: a {kind} mesh cannot be read: {cause}") from None


def shape_triangles(geometry: Any, sides: int = 48, renumber: bool = True) -> Array:
    """(N, 3, 3) of a mesh, box, cylinder or sphere, wound so that the normals point out.

    A round shape gets `sides` sides. A misnumbered mesh gives its convex hull if its numbers
    cannot be restored, or if `renumber` is off.
    """
    if hasattr(geometry, "num_tris"):
        corners, indices = np.array(geometry.vertices()), _indices(geometry)
        if renumber and not _uses_all(indices, corners):
            indices = _renumbered(indices)
        if _uses_all(indices, corners):
            triangles = corners[indices]
            return triangles if np.linalg.det(triangles).sum() > 0 else triangles[:, ::-1]
    elif hasattr(geometry, "halfSide"):
        corners = np.array(list(product((-1, 1), repeat=3))) * geometry.halfSide
    else:
        turns = np.linspace(0, 2 * np.pi, sides, endpoint=False)
        rises = np.linspace(-1.5, 1.5, sides // 2 + 1)
        rings = np.column_stack([np.cos(rises), np.sin(rises)]) * geometry.radius
        if hasattr(geometry, "halfLength"):
            rings = np.array([(geometry.radius, end * geometry.halfLength) for end in (-1, 1)])
        corners = np.array([(r * np.cos(a), r * np.sin(a), z) for r, z in rings for a in turns])
    triangles = corners[ConvexHull(corners).simplices]
    outward = np.linalg.det(triangles - corners.mean(axis=0)) > 0
    return np.where(outward[:, None, None], triangles, triangles[:, ::-1])


def is_misnumbered(geometry: Any) -> bool:
    """Of a file with several materials, hpp-fcl numbers each part's vertices as the first's."""
    return hasattr(geometry, "num_tris") and not _uses_all(_indices(geometry), geometry.vertices())


def _indices(mesh: Any) -> Array:
    return np.array([(t[0], t[1], t[2]) for t in map(mesh.tri_indices, range(mesh.num_tris))])


def _uses_all(indices: Array, vertices: Array) -> bool:
    return np.array_equal(np.unique(indices), np.arange(len(vertices)))


def _renumbered(indices: Array) -> Array:
    """Each part's vertices follow those of the part before, in the order of their first use.

    So a part begins with a triangle (n, n + 1, n + 2) that skips numbers, or that comes again.
    """
    starts, seen, highest = [], set[int](), int(indices[0].max())
    for row, (a, b, c) in enumerate(indices.tolist()):
        if (b, c) == (a + 1, a + 2):
            if a in seen or a > highest + 1:
                starts.append(row)
                seen, highest = set(), c
            seen.add(a)
        highest = max(highest, a, b, c)
    parts = [part - part.min() for part in np.split(indices, starts)]
    offsets = np.cumsum([0, *(part.max() + 1 for part in parts[:-1])])
    return np.vstack([part + offset for part, offset in zip(parts, offsets, strict=True)])
