"""What stands on the table, from depth alone. Points are in the base frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial.distance import cdist

from rovi_core.arrays import Array
from rovi_core.transforms import transform_points
from rovi_objects.points import clusters
from rovi_pick.settings import PickSettings
from rovi_pick.view import View

FRAMES_TO_MERGE = 8
_MIN_HEIGHT_M = 0.01
_MAX_HEIGHT_M = 0.3
_BASE_RADIUS_M = 0.22
_BORDER_M = 0.025
_CLUSTER_LINK_M = 0.02
_MIN_POINTS = 25
_CHANGE_M = 0.018
_CHANGED_PIXELS = 12


@dataclass(frozen=True, eq=False)
class Sighting:
    view: View
    movers: Array
    """Rows of x, y, z and radius that cover the arm and the obstacles at the view's time."""


def tabletop_points(sightings: Sequence[Sighting], settings: PickSettings) -> Array:
    """A point for each pixel, the median over the views of a camera that stood still.

    It is NaN off the table, in the basket, and where things that move hid the pixel.
    """
    last = sightings[-1].view
    rays = last.camera.back_project(np.ones(last.depth_m.shape)) @ last.T_base_optical[:3, :3].T
    rise = rays[..., 2].astype(np.float32)
    depths = np.sort([_without_movers(each, rise, settings) for each in sightings], axis=0)
    valid = np.isfinite(depths).sum(axis=0)
    middles = np.take_along_axis(depths, np.stack([(valid - 1) // 2, valid // 2]), axis=0)
    depth = np.where(valid > len(sightings) // 3, middles.mean(axis=0), np.nan)
    points = rays * depth[..., None] + last.T_base_optical[:3, 3]
    x, y, z = np.moveaxis(points, -1, 0)

    def over(box: Array, border: float) -> Array:
        (left, front, _), (right, back, _) = box[0] - border, box[1] + border
        return np.asarray((left < x) & (x < right) & (front < y) & (y < back))

    wanted = over(settings.table_box, 0) & ~over(settings.basket_box, _BORDER_M)
    wanted &= (np.hypot(x, y) > _BASE_RADIUS_M) & (z < settings.table_height + _MAX_HEIGHT_M)
    points[~wanted] = np.nan
    return np.asarray(points)


def find_objects(tabletop: Array, table_height: float) -> list[Array]:
    """The seen points of each thing on the table, the largest first."""
    raised = (tabletop[..., 2] > table_height + _MIN_HEIGHT_M).astype(np.uint8)
    neighbours = cv2.boxFilter(raised, -1, (3, 3), normalize=False)
    points = tabletop[(raised > 0) & (neighbours > 3)]
    if not len(points):
        return []
    labels = clusters(points * (1, 1, 0), _CLUSTER_LINK_M)
    sizes = np.bincount(labels)
    return [points[labels == label] for label in np.argsort(-sizes) if sizes[label] >= _MIN_POINTS]


def has_changed(before: Array, after: Array) -> bool:
    """Whether anything came, went or moved between two results of `tabletop_points`."""
    if before.shape != after.shape:
        return True
    changed = (np.abs(after[..., 2] - before[..., 2]) > _CHANGE_M).astype(np.uint8)
    return bool(cv2.erode(changed, np.ones((2, 2), np.uint8)).sum() >= _CHANGED_PIXELS)


def _without_movers(sighting: Sighting, rise: Array, settings: PickSettings) -> Array:
    view, movers = sighting.view, sighting.movers
    depth = view.depth_m.copy()
    rows, columns = np.nonzero(
        depth * rise > settings.table_height + _MIN_HEIGHT_M - view.T_base_optical[2, 3]
    )
    points = view.camera.rays(columns, rows) * depth[rows, columns, None]
    distances = cdist(transform_points(view.T_base_optical, points), movers[:, :3])
    moving = (distances < movers[:, 3] + _BORDER_M).any(axis=1)
    depth[rows[moving], columns[moving]] = np.nan
    return depth
