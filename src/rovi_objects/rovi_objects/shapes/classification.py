"""Which of the fitted solids the object is, if any."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.spatial import ConvexHull

from rovi_core.arrays import Array
from rovi_core.transforms import from_xyz_rpy, rigid, transform_points
from rovi_objects.geometry.points import lengths, outline, tree_of
from rovi_objects.geometry.solids import Box, Cylinder, OrientedBox, Solid
from rovi_objects.geometry.surface import CurvatureProfile, curvature_profile
from rovi_objects.shapes.containers import Bottle, Rim, find_bottle, find_rim
from rovi_objects.shapes.fitting import UP, Fitter
from rovi_objects.shapes.table_frame import TableFrame

KINDS = ("box", "cylinder", "sphere", "irregular")
IRREGULAR_CONFIDENCE = 0.1
"""No solid fits, so a grasp's confidence gets next to nothing for the shape."""
MIN_EXPLAINED_SHARE = 0.4
"""A solid that misses more of the points describes only a part of the object."""
MIN_CONFIDENCE = 0.8
"""High, since a wrong solid puts fingers where nothing was seen, and `irregular` does not."""

_SURFACE_SAMPLES = 500
"""They fix a share of the surface to about 0.02."""
_OFF_TABLE_M = 0.012
"""A solid that floats or sinks by more than this is a doubtful fit."""
_OFF_TABLE_FACTOR = 0.85
"""Such a solid then passes `MIN_CONFIDENCE` only if it fits almost perfectly."""
_WALL_M = 0.008
"""A crockery wall, with the noise on both of its sides."""
_SHRED_M = 0.02
"""Any patch this small looks flat, whatever it is a part of."""
_BAND = 1.7
"""A solid explains the points within this many tolerances of its surface."""
_SIMPLICITY = {"box": 1.0, "cylinder": 1.05, "sphere": 1.12}
"""A solid with fewer dimensions to adjust wins a close race."""


@dataclass(frozen=True, eq=False)
class Shape:
    solid: Solid | None
    """None for an irregular object."""
    confidence: float
    box: OrientedBox
    """Around the whole object: the solid's, or that of the points and the space under them."""
    explained_share: float
    """Of the points, by the best fit, even where that was not good enough."""
    residual: float
    """Root mean square distance of the explained points from the best fit, in metres."""
    curvature: CurvatureProfile
    seen_share: float
    rim: Rim | None = None
    """Of a mug, a cup or a bowl."""
    bottle: Bottle | None = None

    @property
    def hollow(self) -> bool:
        return self.rim is not None

    @property
    def kind(self) -> str:
        return self.solid.kind if self.solid else "irregular"

    @property
    def dimensions(self) -> dict[str, float | list[float]]:
        """`radius`, `radius` and `height`, or `extents` (longest first), in metres."""
        return (self.solid or Box(self.box.pose, self.box.extents)).dimensions

    def moved(self, T_target_source: Array) -> "Shape":
        box = OrientedBox(T_target_source @ self.box.pose, self.box.extents)
        solid = self.solid and self.solid.moved(T_target_source)
        rim = self.rim and self.rim.moved(T_target_source)
        bottle = self.bottle and self.bottle.moved(T_target_source)
        return replace(self, box=box, solid=solid, rim=rim, bottle=bottle)


@dataclass(frozen=True, eq=False)
class _Fit:
    solid: Solid
    explained_share: float
    residual: float
    confidence: float
    merit: float
    """Like the confidence, but it also prefers the closer of two fits within tolerance."""


def classify(frame: TableFrame) -> Shape:
    """In the table frame."""
    shape, rim = _best_shape(frame), find_rim(frame)
    if isinstance(solid := shape.solid, Cylinder) and solid.hollow:
        rim = Rim(solid.centre + UP * solid.height / 2, solid.radius, 0.0)
    return replace(shape, rim=rim, bottle=None if rim else find_bottle(frame))


def _best_shape(frame: TableFrame) -> Shape:
    tolerance, curvature = tolerance_of(frame), curvature_profile(frame.surface)
    fits = [_judged(solid, frame, tolerance) for solid in Fitter(frame, tolerance).solids()]
    best = max(fits, key=lambda fit: fit.merit, default=None)
    explained, residual = (best.explained_share, best.residual) if best else (0.0, 0.0)
    lost_in_table = frame.on_table and frame.surface.points[:, 2].max() < 3 * frame.table_noise
    fitting = explained >= MIN_EXPLAINED_SHARE and not lost_in_table
    if best and fitting and best.confidence >= MIN_CONFIDENCE and not _is_shred(best.solid):
        seen = _share_seen(*best.solid.surface(_SURFACE_SAMPLES), frame, tolerance)
        return Shape(best.solid, best.confidence, best.solid, explained, residual, curvature, seen)
    filled = frame.surface.points
    if frame.on_table:
        filled = np.vstack([filled, filled * (1, 1, 0)])
    seen = _share_seen(*_hull_surface(filled), frame, tolerance)
    box = _box_around(filled, frame.on_table)
    return Shape(None, IRREGULAR_CONFIDENCE, box, explained, residual, curvature, seen)


def tolerance_of(frame: TableFrame) -> float:
    """How far a smoothed point may be from its shape: the noise, and the dents of real things."""
    size = 2 * np.sqrt(np.var(frame.surface.points, axis=0).sum())
    return float(lengths(np.array([0.001, 0.025 * size, 1.2 * frame.surface.noise])))


def _judged(solid: Solid, frame: TableFrame, tolerance: float) -> _Fit:
    points = frame.surface.points
    signed = solid.distance(points)
    if isinstance(solid, Cylinder) and _is_open(solid, frame):
        solid = replace(solid, hollow=True)
        local = solid.local(points)
        floor = local[:, 2] < -solid.height / 4
        inner_wall = lengths(local[:, :2]) > solid.radius - _WALL_M
        signed = np.where((signed < 0) & (floor | inner_wall), 0, signed)
    beyond, within = signed > _BAND * tolerance, signed < -_BAND * tolerance
    explained = signed[~(beyond | within)]
    residual = float(np.sqrt(np.mean(explained**2))) if len(explained) else 0.0
    support = _silhouette_support(solid, frame, tolerance)
    off_table = frame.on_table and abs(solid.centre[2] - solid.reach(UP)) > _OFF_TABLE_M
    doubt = _OFF_TABLE_FACTOR if off_table else 1.0
    # What sticks out counts most, but for a mug's handle. An apple's dimple leaves it round.
    protrusion = 0.75 if solid.hollow else 1.5
    dent = 0.5 if solid.hollow or solid.kind == "sphere" else 1.0
    agreement = max(0.0, 1 - protrusion * float(beyond.mean()) - dent * float(within.mean()))
    closeness = float(np.mean(1 / (1 + (signed / tolerance) ** 2)))
    merit = closeness * support * doubt**2 * _SIMPLICITY[solid.kind]
    return _Fit(solid, len(explained) / len(points), residual, agreement * support * doubt, merit)


def _is_shred(solid: Solid) -> bool:
    """Glass leaves small flat patches in the depth."""
    return not solid.extents.all() and solid.extents.max() < _SHRED_M


def _is_open(cylinder: Cylinder, frame: TableFrame) -> bool:
    """Whether the camera saw down into an upright cylinder."""
    if cylinder.axes[2, 2] < 0.99 or cylinder.radius < 2 * _WALL_M:
        return False
    points = frame.surface.points
    rim = cylinder.local(points[points[:, 2] > cylinder.centre[2] + cylinder.height / 2 - _WALL_M])
    rim = rim[np.abs(lengths(rim[:, :2]) - cylinder.radius) < 0.7 * _WALL_M]
    if len(np.unique(np.arctan2(rim[:, 1], rim[:, 0]) // (np.pi / 4))) < 6:  # eighths of a turn
        return False
    turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    ring = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]) * cylinder.radius / 2
    lid = transform_points(cylinder.pose, ring + UP * cylinder.height / 2)
    if frame.visibility is None:
        return bool(np.median(tree_of(frame.surface.points).query(lid)[0]) > cylinder.radius / 2.5)
    deeper = frame.visibility.on_body(lid) & (frame.visibility.behind_body(lid) < -1.5 * _WALL_M)
    return bool(frame.visibility.eye[2] > lid[0, 2] and deeper.mean() > 0.5)


def _silhouette_support(solid: Solid, frame: TableFrame, tolerance: float) -> float:
    """The share of the solid's silhouette in which the camera did see the object.

    Points alone cannot tell: a pair of scissors lies wholly in the top face of a flat box.
    """
    points, normals = solid.surface(_SURFACE_SAMPLES)
    visibility = frame.visibility
    if visibility is None:
        return min(1.0, _share_seen(points, normals, frame, tolerance) / 0.6)
    rays = visibility.eye - points
    weights = np.maximum(np.einsum("ij,ij->i", normals, rays) / lengths(rays), 0)
    weights[visibility.behind_neighbours(points) > 0] = 0
    if frame.on_table:
        weights[np.abs(points[:, 2]) < frame.points[:, 2].min().clip(0, _OFF_TABLE_M)] = 0
    # A hole in the depth says less against a solid than the table seen through it.
    seen_through, on_body = visibility.behind_scene(points) < -tolerance, visibility.on_body(points)
    against = np.where(visibility.has_depth(points), seen_through, 0.5) * ~on_body
    if not solid.hollow:  # the inside of a bowl is part of a sphere, but not its near side
        against[on_body & (visibility.behind_body(points) < -solid.extents.max() / 3)] = 1
    return 1 - float(weights @ against / weights.sum()) if weights.any() else 0.0


def _share_seen(points: Array, normals: Array, frame: TableFrame, tolerance: float) -> float:
    reach = 1.5 * (tolerance + frame.spacing)
    seen = np.isfinite(tree_of(frame.points).query(points, distance_upper_bound=reach)[0])
    if frame.visibility is not None:
        seen &= np.einsum("ij,ij->i", normals, frame.visibility.eye - points) > 0
    return float(seen.mean())


def _hull_surface(points: Array) -> tuple[Array, Array]:
    """Points spread evenly over the convex hull, and their outward normals."""
    rng = np.random.default_rng(0)
    hull = ConvexHull(points + rng.normal(0, 1e-5, points.shape))  # never coplanar
    a, b, c = np.moveaxis(points[hull.simplices], 1, 0)
    areas = np.cumsum(lengths(np.cross(b - a, c - a)))
    facet = np.searchsorted(areas, np.linspace(0, areas[-1], _SURFACE_SAMPLES))
    shares = rng.dirichlet(np.ones(3), _SURFACE_SAMPLES)
    samples = np.einsum("ij,ijk->ik", shares, points[hull.simplices[facet]])
    return samples, hull.equations[facet, :3]


def _box_around(points: Array, upright: bool) -> OrientedBox:
    axes = np.eye(3)
    if not upright:
        _, second, longest = np.linalg.eigh(np.cov(points.T))[1].T
        axes = np.column_stack([longest, second, np.cross(longest, second)])
    yaw = np.radians(cv2.minAreaRect(outline(points @ axes[:, :2]))[2])
    axes = axes @ from_xyz_rpy((0, 0, 0), (0, 0, yaw))[:3, :3]
    low, high = (points @ axes).min(axis=0), (points @ axes).max(axis=0)
    return OrientedBox(rigid(axes, axes @ (low + high) / 2), high - low)
