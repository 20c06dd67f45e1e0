"""Geometric evidence on whether two regions of the range image are parts of one object.

A region is one or more patches. Each function gives some columns of the evidence, with a row for
each pair. The joining weights are fitted to these columns: change one, and fit them again.
"""

from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_objects.segmentation.range_image import RangeImage

_SAMPLES = 96
"""Of each region, for its extent and its fits."""
_PAIRED = np.s_[:, 1::4]
"""A quarter of those are compared each with each."""
_CHORD_SHARES = np.array([0.25, 0.5, 0.75], np.float32)
"""Where a chord is tested: away from its ends, which lie on the regions themselves."""


@dataclass(frozen=True, eq=False)
class Regions:
    points: Array
    """(regions, samples, 3), spread evenly over each."""
    normals: Array
    areas: Array
    """In cells."""

    @classmethod
    def of(cls, image: RangeImage, cells: Array, numbers: Array) -> "Regions":
        """`numbers` gives each of the flat `cells` its region, from 0 with none left out."""
        order, areas = np.argsort(numbers.astype(np.int16), kind="stable"), np.bincount(numbers)
        # The jitter keeps the samples from lining up in one column.
        shares = (np.arange(_SAMPLES) + np.random.default_rng(0).random(_SAMPLES)) / _SAMPLES
        picks = (np.cumsum(areas) - areas)[:, None] + (areas[:, None] * shares).astype(int)
        points, normals = (
            np.ascontiguousarray(np.moveaxis(each.reshape(3, -1)[:, cells[order[picks]]], 0, 2))
            for each in (image.points, image.normals)
        )
        return cls(points, normals, areas)

    def pairs_within(self, reach_m: float) -> tuple[Array, Array]:
        """Those whose bounds come this close, with the larger of each pair first."""
        low, high = self.points.min(axis=1), self.points.max(axis=1)
        gaps = np.maximum(np.maximum(low[:, None] - high, low - high[:, None]), 0)
        first, second = np.nonzero(np.triu((gaps**2).sum(axis=2) < reach_m**2, 1))
        swap = self.areas[first] < self.areas[second]
        return np.where(swap, second, first), np.where(swap, first, second)


def cues_of(image: RangeImage, regions: Regions, borders: Array, a: Array, b: Array) -> Array:
    """(pairs, cues) for the regions `a` and `b`. `borders` is from `Borders.between`."""
    each = np.array(_of_each(image, regions, borders))
    columns = [
        *each[:, a],
        *each[:, b],
        *_shared_border(image, borders, a + 1, b + 1),
        *_convexity(regions, a, b),
        *_free_space(image, regions, a, b),
        *_alignment(image, regions, a, b),
        *_common_axis(image, regions, a, b),
        np.full(len(a), np.log(image.cell_m)),
        np.full(len(a), _soft(image.noise)),
    ]
    return np.array(columns, np.float32).T


def _of_each(image: RangeImage, regions: Regions, borders: Array) -> list[Array]:
    """Size, height, slope, curvature, and what its outline lies against."""
    points, normals = regions.points, regions.normals
    centres, mean_normal = points.mean(axis=1), normals.mean(axis=1)
    centred = points - centres[:, None]
    spread = np.sqrt(np.abs(np.linalg.eigvalsh(centred.transpose(0, 2, 1) @ centred / _SAMPLES)))
    bulge = np.einsum("rsk,rsk->r", normals, centred) / _SAMPLES
    heights, rise = points @ image.up + image.eye_height, normals @ image.up
    sight = -centres / _norm(centres)[:, None]
    touching, concave, _, in_front, behind, hole = borders[:6, 1:].sum(axis=2)
    outline = touching + in_front + behind + 1
    on_table = borders[0, 1:, 0]
    return [
        np.log(regions.areas * image.cell_m**2),
        *_soft(spread.T),
        bulge / (_norm(spread) + 1e-3),
        _norm(mean_normal),
        rise.mean(axis=1),
        (rise > 0.85).mean(axis=1),
        (np.abs(rise) < 0.35).mean(axis=1),
        _soft(heights.min(axis=1), 0.01),
        _soft(heights.max(axis=1), 0.02),
        sight @ image.up,
        (sight * mean_normal).sum(axis=1),
        np.log(outline / np.sqrt(regions.areas)),
        *(np.array([concave, in_front, behind, hole, on_table]) / outline),
    ]


def _shared_border(image: RangeImage, borders: Array, a: Array, b: Array) -> list[Array]:
    touching, concave, convex, in_front, behind, hole, bend, jump = borders[:, a, b]
    outline = borders[[0, 3, 4]].sum(axis=(0, 2)) + 1
    # How much of each is hidden by one and the same third region.
    hidden_by = borders[4, :, 1:] / outline[:, None]
    return [
        *_soft(np.array([touching, in_front, behind, hole]) * image.cell_m, 0.01),
        *(np.array([concave, convex, bend, jump]) / (touching + 1)),
        *(np.array([touching, in_front + behind]) / outline[a]),
        *(np.array([touching, in_front, behind]) / outline[b]),
        np.sqrt(np.minimum(hidden_by[a], hidden_by[b]).sum(axis=1)),
    ]


def _convexity(regions: Regions, a: Array, b: Array) -> list[Array]:
    """On a convex object, each part lies behind the other's tangent planes."""
    origin = regions.points[a, :1]
    p, q = (regions.points[_PAIRED][k] - origin for k in (a, b))
    m, n = (regions.normals[_PAIRED][k] for k in (a, b))
    pairs, count = np.arange(len(a)), p.shape[1]
    squares = (p * p).sum(2)[:, :, None] + (q * q).sum(2)[:, None] - 2 * p @ q.transpose(0, 2, 1)
    i, j = np.divmod(squares.reshape(len(a), -1).argmin(axis=1), count)
    gap = q[pairs, j] - p[pairs, i]
    columns = [_soft(_norm(gap)), (m[pairs, i] * n[pairs, j]).sum(axis=1)]
    for points, normals, others in ((p, m, q), (q, n, p)):
        ahead = normals @ others.transpose(0, 2, 1) - (normals * points).sum(axis=2)[:, :, None]
        furthest = np.sort(ahead.max(axis=2), axis=1)
        columns += [_soft(ahead.mean(axis=(1, 2))), *_soft(furthest[:, [3, count // 2, -4]].T)]
    return [*columns, _soft((m[pairs, i] * gap).sum(axis=1)), _soft((n[pairs, j] * gap).sum(1))]


def _free_space(image: RangeImage, regions: Regions, a: Array, b: Array) -> list[Array]:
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
    return [
        (seen == 0).mean(axis=1),
        ((seen > 0) & ~image.foreground.take(cells, mode="clip")).mean(axis=1),
        (past > 0.003).mean(axis=1),
        (past > 0.012).mean(axis=1),
        (past < -0.02).mean(axis=1),
        _soft(past.clip(0, 0.03).mean(axis=1), 0.0005),
    ]


def _alignment(image: RangeImage, regions: Regions, a: Array, b: Array) -> list[Array]:
    """Two faces of a carton end together, and the two walls of a mug are equally wide and high."""
    centres, normals = regions.points.mean(axis=1), _unit(regions.normals.mean(axis=1))
    up = np.broadcast_to(image.up, (len(a), 3))
    sideways = _unit(np.cross(centres[a] + centres[b], up))
    # Along the edge that they share; or, if they are parallel, across the line between them.
    edge = np.cross(normals[a], normals[b])
    across = np.cross(normals[a], _unit(centres[b] - centres[a]))
    edge = _unit(np.where(_norm(edge)[:, None] > 0.4, edge, across))
    axes = np.stack([up, np.cross(sideways, up), sideways, edge], axis=1)
    first, second = (axes @ regions.points[k].transpose(0, 2, 1) for k in (a, b))
    low, high = (first.min(2) - second.min(2)).T, (second.max(2) - first.max(2)).T
    lengths = np.ptp(first, axis=2).T
    either_end = [*np.minimum(low, high)[2:], *np.maximum(low, high)[2:]]
    return [
        *_soft(np.array([*low[:2], *high[:2], *either_end]), 0.005),
        *_soft(lengths + np.maximum(low, 0) + np.maximum(high, 0), 0.05),
        _soft(low[0] + lengths[0], 0.005),  # from the foot of the second to the top of the first
        _soft(high[0] + lengths[0], 0.005),
        (normals[a] * normals[b]).sum(axis=1),
        np.abs((normals[a] * normals[b]).sum(axis=1)),
    ]


def _common_axis(image: RangeImage, regions: Regions, a: Array, b: Array) -> list[Array]:
    """How well one upright surface of revolution, and one cylinder of any axis, fits both."""
    east = _unit(np.cross(image.up, np.eye(3)[np.abs(image.up).argmin()]))
    local = regions.points[:, ::2] @ np.array([east, np.cross(image.up, east), image.up]).T
    both = np.concatenate([local[a], local[b]], axis=1)
    x, y, z = np.moveaxis(100 * (both - both.mean(axis=1, keepdims=True)), 2, 0)  # centimetres
    terms, squares = np.stack([x, y, z, z * z, np.ones_like(x)], axis=1), x * x + y * y
    normal_matrix = terms @ terms.transpose(0, 2, 1) + np.diag([1e-2, 1e-2, 1, 3, 1e-2])
    fit = np.linalg.solve(normal_matrix, terms @ squares[..., None])
    radii = np.hypot(x - fit[:, 0] / 2, y - fit[:, 1] / 2) + 0.1
    errors = np.abs((fit * terms).sum(axis=1) - squares) / (2 * radii) / 100
    scatter = regions.normals.transpose(0, 2, 1) @ regions.normals / _SAMPLES
    flatness = np.linalg.eigvalsh(scatter[a] + scatter[b])[:, :2]
    return [
        *_soft(errors.reshape(len(a), 2, -1).mean(axis=2).T, 0.001),
        _soft(radii.mean(axis=1) / 100, 0.02),
        *np.sqrt(np.abs(flatness.T)),
    ]


def _soft(metres: Array | float, scale_m: float = 0.002) -> Array:
    """Linear near zero and logarithmic beyond `scale_m`."""
    return np.asarray(np.arcsinh(metres / scale_m))


def _norm(vectors: Array) -> Array:
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=-1)))


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / (_norm(vectors)[..., None] + 1e-9))
