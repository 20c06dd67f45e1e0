"""Geometric evidence on whether two regions of the range image are parts of one object.

A region is one or more patches. Each cue has a name, and a value for each pair. The joining weights
are fitted to these cues: change one, and fit them again.
"""

from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_objects.segmentation.borders import BorderSums
from rovi_objects.segmentation.range_image import RangeImage

_SAMPLES = 96
"""Of each region, for its extent and its fits."""
_SHARES = (np.arange(_SAMPLES) + np.random.default_rng(0).random(_SAMPLES)) / _SAMPLES
"""Where they are in its cells. The jitter keeps them from lining up in one column."""
_PAIRED = np.s_[:, 1::4]
"""A quarter of those are compared each with each."""
_CHORD_SHARES = np.array([0.25, 0.5, 0.75], np.float32)
"""Where a chord is tested: away from its ends, which lie on the regions themselves."""


Cues = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Regions:
    points: Array
    """(regions, samples, 3), spread evenly over each."""
    normals: Array
    areas: Array
    """In cells."""
    floors: Array
    """The height over the table of each one's support."""
    clump_areas: Array
    """Of all that it lies against, in cells. A crease in a heap means more than one in a tool."""

    @classmethod
    def of(cls, image: RangeImage, cells: Array, numbers: Array) -> "Regions":
        """`numbers` gives each of the flat `cells` its region, from 0 with none left out."""
        order, areas = np.argsort(numbers.astype(np.int16), kind="stable"), np.bincount(numbers)
        picks = (np.cumsum(areas) - areas)[:, None] + (areas[:, None] * _SHARES).astype(int)
        points, normals = (
            np.ascontiguousarray(np.moveaxis(each.reshape(3, -1)[:, cells[order[picks]]], 0, 2))
            for each in (image.points, image.normals)
        )
        floors, clumps = image.floor[cells[order[picks]]], image.clump_areas[cells[order[picks]]]
        return cls(points, normals, areas, floors.min(axis=1), clumps.max(axis=1))

    def pairs_within(self, reach_m: float) -> tuple[Array, Array]:
        """Those whose bounds come this close, with the larger of each pair first."""
        low, high = self.points.min(axis=1), self.points.max(axis=1)
        gaps = np.maximum(np.maximum(low[:, None] - high, low - high[:, None]), 0)
        first, second = np.nonzero(np.triu((gaps**2).sum(axis=2) < reach_m**2, 1))
        swap = self.areas[first] < self.areas[second]
        return np.where(swap, second, first), np.where(swap, first, second)


def cues_of(image: RangeImage, regions: Regions, borders: BorderSums, a: Array, b: Array) -> Cues:
    """For the regions `a` and the smaller `b`."""
    each = cues_of_each(image, regions, borders)
    return {
        **{f"larger_{name}": values[a] for name, values in each.items()},
        **{f"smaller_{name}": values[b] for name, values in each.items()},
        **_shared_border(image, borders, a + 1, b + 1),
        **_convexity(regions, a, b),
        **_free_space(image, regions, a, b),
        **_alignment(image, regions, a, b),
        **_common_axis(image, regions, a, b),
        "clump_filled": np.minimum(
            1, (regions.areas[a] + regions.areas[b]) / regions.clump_areas[a]
        ),
        "regions_in_clump": np.log(
            (regions.clump_areas[a, None] == regions.clump_areas).sum(axis=1)
        ),
        "cell_size": np.full(len(a), np.log(image.cell_m)),
        "noise": np.full(len(a), _compressed(image.noise)),
    }


def cues_of_each(image: RangeImage, regions: Regions, borders: BorderSums) -> Cues:
    """Size, height, slope, curvature, and what its outline lies against."""
    points, normals = regions.points, regions.normals
    centres, mean_normal = points.mean(axis=1), normals.mean(axis=1)
    centred = points - centres[:, None]
    spread = np.sqrt(np.abs(np.linalg.eigvalsh(centred.transpose(0, 2, 1) @ centred / _SAMPLES)))
    bulge = np.einsum("rsk,rsk->r", normals, centred) / _SAMPLES
    heights = points @ image.up + image.eye_height - regions.floors[:, None]
    rise = normals @ image.up
    to_camera = -centres / _norm(centres)[:, None]
    around = BorderSums(*(each[1:].sum(axis=1) for each in borders))
    outline = around.touching + around.in_front + around.behind + 1
    return {
        "area": np.log(regions.areas * image.cell_m**2),
        **dict(zip(("thickness", "width", "length"), _compressed(spread.T), strict=True)),
        "share_of_clump": np.log(regions.areas / regions.clump_areas),
        "bulge": bulge / (_norm(spread) + 1e-3),
        "flatness": _norm(mean_normal),
        "rise": rise.mean(axis=1),
        "level_share": (rise > 0.85).mean(axis=1),
        "upright_share": (np.abs(rise) < 0.35).mean(axis=1),
        "foot": _compressed(heights.min(axis=1), 0.01),
        "top": _compressed(heights.max(axis=1), 0.02),
        "camera_elevation": to_camera @ image.up,
        "facing_camera": (to_camera * mean_normal).sum(axis=1),
        "raggedness": np.log(outline / np.sqrt(regions.areas)),
        "outline_concave": around.concave / outline,
        "outline_in_front": around.in_front / outline,
        "outline_hidden": around.behind / outline,
        "outline_at_hole": around.across_hole / outline,
        "outline_on_table": borders.touching[1:, 0] / outline,
    }


def _shared_border(image: RangeImage, borders: BorderSums, a: Array, b: Array) -> Cues:
    touching, concave, convex, in_front, behind, hole, bend, jump = (each[a, b] for each in borders)
    outline = (borders.touching + borders.in_front + borders.behind).sum(axis=1) + 1
    # How much of each is hidden by one and the same third region.
    hidden_by = borders.behind[:, 1:] / outline[:, None]
    lengths = {"touching": touching, "in_front": in_front, "behind": behind, "at_hole": hole}
    shares = {"concave": concave, "convex": convex, "bend": bend, "jump": jump}
    return {
        **{
            f"border_{name}": _compressed(each * image.cell_m, 0.01)
            for name, each in lengths.items()
        },
        **{f"border_{name}": each / (touching + 1) for name, each in shares.items()},
        "larger_touched": touching / outline[a],
        "larger_at_step": (in_front + behind) / outline[a],
        "smaller_touched": touching / outline[b],
        "smaller_behind": in_front / outline[b],
        "smaller_in_front": behind / outline[b],
        "hidden_by_same": np.sqrt(np.minimum(hidden_by[a], hidden_by[b]).sum(axis=1)),
    }


def _convexity(regions: Regions, a: Array, b: Array) -> Cues:
    """On a convex object, each part lies behind the other's tangent planes."""
    origin = regions.points[a, :1]
    p, q = (regions.points[_PAIRED][k] - origin for k in (a, b))
    m, n = (regions.normals[_PAIRED][k] for k in (a, b))
    pairs, count = np.arange(len(a)), p.shape[1]
    squares = (p * p).sum(2)[:, :, None] + (q * q).sum(2)[:, None] - 2 * p @ q.transpose(0, 2, 1)
    i, j = np.divmod(squares.reshape(len(a), -1).argmin(axis=1), count)
    gap = q[pairs, j] - p[pairs, i]
    cues = {
        "gap": _compressed(_norm(gap)),
        "normals_at_gap": (m[pairs, i] * n[pairs, j]).sum(axis=1),
    }
    for name, points, normals, others in (("larger", p, m, q), ("smaller", q, n, p)):
        ahead = normals @ others.transpose(0, 2, 1) - (normals * points).sum(axis=2)[:, :, None]
        furthest = np.sort(ahead.max(axis=2), axis=1)
        cues[f"ahead_of_{name}_mean"] = _compressed(ahead.mean(axis=(1, 2)))
        for rank, column in (("least", 3), ("median", count // 2), ("most", -4)):
            cues[f"ahead_of_{name}_{rank}"] = _compressed(furthest[:, column])
    cues["gap_over_larger"] = _compressed((m[pairs, i] * gap).sum(axis=1))
    cues["gap_over_smaller"] = _compressed((n[pairs, j] * gap).sum(axis=1))
    return cues


def _free_space(image: RangeImage, regions: Regions, a: Array, b: Array) -> Cues:
    """A chord of one solid runs inside it. The camera sees past one between two solids."""
    p, q = regions.points[_PAIRED][a], regions.points[:, 2::4][b]
    q = np.concatenate([q[:, ::2], q[:, ::-2]], axis=1)  # parallel chords, and crossing ones
    x, y, z = (
        (p[..., k, None] + (q - p)[..., k, None] * _CHORD_SHARES).reshape(len(a), -1)
        for k in range(3)
    )
    u, v = (
        ((each / z - at) / image.cell_rad).astype(np.intp)
        for each, at in zip((x, y), image.corner, strict=True)
    )
    cells = v * image.foreground.shape[1] + u
    seen = image.points[2].take(cells, mode="clip")
    past = np.where(seen > 0, seen - z, 0)
    on_table = (seen > 0) & ~image.foreground.take(cells, mode="clip")
    return {
        "chords_over_hole": (seen == 0).mean(axis=1),
        "chords_over_table": on_table.mean(axis=1),
        "chords_in_air": (past > 0.003).mean(axis=1),
        "chords_far_in_air": (past > 0.012).mean(axis=1),
        "chords_hidden": (past < -0.02).mean(axis=1),
        "chord_clearance": _compressed(past.clip(0, 0.03).mean(axis=1), 0.0005),
    }


def _alignment(image: RangeImage, regions: Regions, a: Array, b: Array) -> Cues:
    """Two faces of a carton end together, and the two walls of a mug are equally wide and high."""
    centres, normals = regions.points.mean(axis=1), _unit(regions.normals.mean(axis=1))
    up = np.broadcast_to(image.up, (len(a), 3))
    sideways = _unit(_cross(centres[a] + centres[b], up))
    # Along the edge that they share; or, if they are parallel, across the line between them.
    edge = _cross(normals[a], normals[b])
    across = _cross(normals[a], _unit(centres[b] - centres[a]))
    edge = _unit(np.where(_norm(edge)[:, None] > 0.4, edge, across))
    axes = np.stack([up, _cross(sideways, up), sideways, edge], axis=1)
    first, second = (axes @ regions.points[k].transpose(0, 2, 1) for k in (a, b))
    low, high = (first.min(2) - second.min(2)).T, (second.max(2) - first.max(2)).T
    lengths = np.ptp(first, axis=2).T
    joint = lengths + np.maximum(low, 0) + np.maximum(high, 0)
    low[2:], high[2:] = np.minimum(low, high)[2:], np.maximum(low, high)[2:]  # they have no sign
    cues = {}
    for k, axis in enumerate(("up", "ahead", "sideways", "edge")):
        cues[f"overhang_{axis}_low"] = _compressed(low[k], 0.005)
        cues[f"overhang_{axis}_high"] = _compressed(high[k], 0.005)
        cues[f"joint_extent_{axis}"] = _compressed(joint[k], 0.05)
    return cues | {
        "top_over_other_foot": _compressed(low[0] + lengths[0], 0.005),
        "other_top_over_foot": _compressed(high[0] + lengths[0], 0.005),
        "normals_alike": (normals[a] * normals[b]).sum(axis=1),
        "normals_parallel": np.abs((normals[a] * normals[b]).sum(axis=1)),
    }


def _common_axis(image: RangeImage, regions: Regions, a: Array, b: Array) -> Cues:
    """How well one upright surface of revolution, and one cylinder of any axis, fits both."""
    east = _unit(_cross(image.up, np.eye(3)[np.abs(image.up).argmin()]))
    local = regions.points[:, ::2] @ np.array([east, _cross(image.up, east), image.up]).T
    both = np.concatenate([local[a], local[b]], axis=1)
    x, y, z = np.moveaxis(100 * (both - both.mean(axis=1, keepdims=True)), 2, 0)  # centimetres
    terms, squares = np.stack([x, y, z, z * z, np.ones_like(x)], axis=1), x * x + y * y
    normal_matrix = terms @ terms.transpose(0, 2, 1) + np.diag([1e-2, 1e-2, 1, 3, 1e-2])
    fit = np.linalg.solve(normal_matrix, terms @ squares[..., None])
    radii = np.hypot(x - fit[:, 0] / 2, y - fit[:, 1] / 2) + 0.1
    errors = np.abs((fit * terms).sum(axis=1) - squares) / (2 * radii) / 100
    scatter = regions.normals.transpose(0, 2, 1) @ regions.normals / _SAMPLES
    flatness = np.linalg.eigvalsh(scatter[a] + scatter[b])[:, :2]
    larger, smaller = _compressed(errors.reshape(len(a), 2, -1).mean(axis=2).T, 0.001)
    return {
        "larger_off_revolution": larger,
        "smaller_off_revolution": smaller,
        "radius_of_revolution": _compressed(radii.mean(axis=1) / 100, 0.02),
        "off_cylinder": np.sqrt(np.abs(flatness[:, 0])),
        "off_plane": np.sqrt(np.abs(flatness[:, 1])),
    }


def _compressed(metres: Array | float, scale_m: float = 0.002) -> Array:
    """Linear near zero and logarithmic beyond `scale_m`."""
    return np.asarray(np.arcsinh(metres / scale_m))


def _norm(vectors: Array) -> Array:
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=-1)))


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / (_norm(vectors)[..., None] + 1e-9))


def _cross(first: Array, second: Array) -> Array:
    """Several times as quick as NumPy's on a few vectors."""
    after, before = [1, 2, 0], [2, 0, 1]
    return np.asarray(
        first[..., after] * second[..., before] - first[..., before] * second[..., after]
    )
