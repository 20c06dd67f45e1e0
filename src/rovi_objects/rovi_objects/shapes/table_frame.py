"""An object and its surroundings, in the frame that fitting and grasping work in.

The table frame has z up and its origin on the table under the object. With no table, z is the
`up` that was given, or else points at the camera, and the origin is in the object.
"""

from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import basis_around, invert, normalized, rigid, transform_points
from rovi_objects.geometry.points import (
    MIN_POINTS,
    clusters,
    lengths,
    radius_inliers,
    random_subset,
    spacing_of,
    tree_of,
)
from rovi_objects.geometry.surface import Surface, smooth_surface
from rovi_objects.geometry.visibility import Visibility, find_viewpoint
from rovi_objects.segmentation.table import PlanePatch

_MIN_LINK_M = 0.006
_MIN_NEIGHBOUR_HEIGHT_M = 0.004
_MAX_NEIGHBOUR_POINTS = 20_000
_HAND_REACH_M = 0.25


class NoDepthError(NoAnswerError):
    """The camera measured too little of the object."""


@dataclass(frozen=True, eq=False)
class Body:
    """What was seen of the object, without outliers. Its centroid is not the object's centre."""

    points: Array

    @property
    def centroid(self) -> Array:
        return np.asarray(self.points.mean(axis=0))

    @property
    def radius(self) -> float:
        """From the centroid to the furthest point."""
        return float(lengths(self.points - self.centroid).max())

    @property
    def point_count(self) -> int:
        return len(self.points)


@dataclass(frozen=True, eq=False)
class TableFrame:
    T_cloud_table: Array
    points: Array
    surface: Surface
    spacing: float
    neighbours: Array
    """Points within the hand's reach that belong to neither object nor table."""
    on_table: bool
    table_noise: float
    visibility: Visibility | None
    """None when the cloud covers the object all round."""

    @property
    def towards_camera(self) -> Array:
        if self.visibility is None:
            return np.array([0.0, 0.0, 1.0])
        return normalized(self.visibility.eye - self.surface.points.mean(axis=0))


def main_body(points: Array, table: PlanePatch | None, table_noise: float) -> Body:
    """The largest cluster, without outliers and without the table that a mask took along."""
    _require_enough(points)
    if table is not None:
        heights = table.plane.height_of(points)
        cut = min(2.5 * table_noise + 0.0005, 0.4 * np.quantile(heights, 0.9))
        points = _require_enough(points[heights > cut])
    link = _link(spacing_of(points))
    points = _require_enough(points[radius_inliers(points, link)])
    # From above, a mug's far wall joins its near one, and a bottle's cap its shoulder.
    cluster = clusters(points if table is None else table.footprint(points), 2 * link)
    return Body(_require_enough(points[cluster == np.bincount(cluster).argmax()]))


def to_table_frame(
    body: Body,
    scene: Array,
    table: PlanePatch | None,
    table_noise: float,
    viewpoint: Array,
    viewpoint_is_sure: bool,
    up: Array | None,
) -> TableFrame:
    surface, spacing = smooth_surface(body.points), spacing_of(body.points)
    plane, origin = None if table is None else table.plane, body.centroid
    eye: Array | None = viewpoint
    if not viewpoint_is_sure:
        eye = find_viewpoint(surface.points, surface.noise, plane, viewpoint)
    if plane is not None:
        up, origin = plane.normal, origin - plane.height_of(origin) * plane.normal
    elif up is None:
        up = np.array([0.0, 0.0, 1.0]) if eye is None else eye - origin
    T_cloud_table = rigid(basis_around(up), origin)
    T_table_cloud = invert(T_cloud_table)
    points, scene = (transform_points(T_table_cloud, each) for each in (body.points, scene))
    lowest = -np.inf if table is None else max(_MIN_NEIGHBOUR_HEIGHT_M, 4 * table_noise)
    others = _apart_from(points, scene[scene[:, 2] > lowest], _link(spacing))
    in_reach = others[lengths(others - points.mean(axis=0)) < body.radius + _HAND_REACH_M]
    return TableFrame(
        T_cloud_table,
        points,
        Surface(
            transform_points(T_table_cloud, surface.points),
            surface.normals @ T_cloud_table[:3, :3],
            surface.noise,
        ),
        spacing,
        in_reach,
        table is not None,
        table_noise,
        None
        if eye is None
        else Visibility(transform_points(T_table_cloud, eye), points, others, scene),
    )


def _apart_from(body: Array, others: Array, link: float) -> Array:
    """Without the body's own points, which a scene may hold too, and without stray ones."""
    near = np.flatnonzero(lengths(others - body.mean(axis=0)) < np.ptp(body, axis=0).sum())
    distances = tree_of(body).query(others[near], distance_upper_bound=link)[0]
    others = np.delete(others, near[np.isfinite(distances)], axis=0)
    if len(others) < MIN_POINTS:
        return others[:0]
    # Far walls are thinned, and what the hand could meet is not.
    far = lengths(others - body.mean(axis=0)) > 2 * _HAND_REACH_M
    close = others[~far]
    close = close[radius_inliers(close, 1.5 * link)]
    return np.vstack([close, random_subset(others[far], 5 * _MAX_NEIGHBOUR_POINTS)])


def _link(spacing: float) -> float:
    return max(_MIN_LINK_M, 3 * spacing)


def _require_enough(points: Array) -> Array:
    if len(points) < MIN_POINTS:
        raise NoDepthError(f"no depth: {len(points)} usable points, and it takes {MIN_POINTS}")
    return points
