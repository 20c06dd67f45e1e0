"""The rim of an upright mug, cup or bowl, and the neck of an upright bottle. In the table frame."""

from dataclasses import dataclass, replace

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import normalized, rigid, transform_points
from rovi_objects.geometry.points import lengths, random_subset, tree_of
from rovi_objects.geometry.solids import Cylinder
from rovi_objects.shapes.fitting import UP, fit_round
from rovi_objects.shapes.table_frame import TableFrame

_RIM_BAND_M = 0.008
"""The points this near the top are the rim's. A camera shortens a thin wall by about half that."""
_RIM_RADII_M = (0.02, 0.2)
"""From an espresso cup to a salad bowl."""
_MIN_HOLLOW_M = 0.012
"""The lid of a can lies up to half as far under its rim."""
_WALL_DEPTH_M = 0.025
"""The fingers reach about this far down the wall."""
_SLICE_M = 0.008
"""Half of a finger's width, so a neck of two slices can be held."""
_NECK_SHARE = 0.62
"""Of the body's width. A jar with a wider top has no neck to speak of."""
_CAP_SHARE = 0.78
"""Of the body's width. From its narrow side, a flat bottle is not much wider than its cap."""
_NOZZLE_SHARE = 0.8
"""Of the neck's width. Fingers around a narrower tip catch only the edge of the cap under it."""
_MAX_NECK_WIDTH_M = 0.05
"""The cap of a milk jug, with the blur of its edges."""


@dataclass(frozen=True, eq=False)
class Rim:
    centre: Array
    radius: float
    flare: float
    """How far the wall under it leans outwards, in radians."""

    def moved(self, T_target_source: Array) -> "Rim":
        return replace(self, centre=transform_points(T_target_source, self.centre))


@dataclass(frozen=True, eq=False)
class Bottle:
    body: Cylinder
    """As wide as it looks from the camera, and up to the shoulder."""
    neck: Cylinder
    is_round: bool
    """Whether the body is that cylinder. Many bottles are flat."""

    def moved(self, T_target_source: Array) -> "Bottle":
        body, neck = (replace(c, pose=T_target_source @ c.pose) for c in (self.body, self.neck))
        return Bottle(body, neck, self.is_round)


def find_rim(frame: TableFrame) -> Rim | None:
    """A level circle at the top, with the camera seeing down inside it."""
    points = random_subset(frame.points, 4000)
    top = float(np.quantile(points[:, 2], 0.995)) - frame.surface.noise
    edge = points[points[:, 2] > top - _RIM_BAND_M]
    if not frame.on_table or top < 1.5 * _MIN_HOLLOW_M or len(edge) < 12:
        return None
    if not (circle := fit_round(edge[:, :2], 0.003)):
        return None
    centre, radius = circle
    offsets = edge[:, :2] - centre
    on_circle = np.abs(lengths(offsets) - radius) < 0.005 + 0.04 * radius + frame.surface.noise
    eighths = len(np.unique(np.arctan2(*offsets[on_circle].T) // (np.pi / 4)))
    if not _RIM_RADII_M[0] < radius < _RIM_RADII_M[1] or on_circle.mean() < 0.75 or eighths < 5:
        return None
    if not _is_open(np.append(centre, top), radius, frame):
        return None
    radii, depths = lengths(points[:, :2] - centre), top - points[:, 2]
    wall = (np.abs(depths - 0.8 * _WALL_DEPTH_M) < 0.006) & (radii < radius + 0.006)
    narrowing = radius - np.median(radii[wall]) if wall.sum() > 5 else 0.0
    flare = np.arctan2(max(narrowing, 0), 0.8 * _WALL_DEPTH_M - _RIM_BAND_M / 2)
    return Rim(np.append(centre, top), radius, float(flare))


def find_bottle(frame: TableFrame) -> Bottle | None:
    """A tall body under a much narrower top that stands over its middle."""
    ahead = normalized(-frame.towards_camera * (1, 1, 0))
    ahead = ahead if ahead.any() else np.eye(3)[1]
    axes = np.column_stack([np.cross(ahead, UP), ahead, UP])
    points = random_subset(frame.points, 4000) @ axes
    top = float(np.quantile(points[:, 2], 0.998))
    levels = np.arange(top, 0, -_SLICE_M)
    slices = [points[(points[:, 2] <= z) & (points[:, 2] > z - _SLICE_M)] for z in levels]
    if not frame.on_table or len(slices) < 10:
        return None
    widths = np.array([np.ptp(each[:, 0]) if len(each) > 3 else 0 for each in slices])
    width = float(np.quantile(widths, 0.8))
    count = int(np.argmax(widths > min(_NECK_SHARE * width, _MAX_NECK_WIDTH_M)))
    shoulder = int(np.argmax(widths > 0.92 * width))
    if top < 1.3 * width or not 2 <= count <= 0.45 * len(slices) or shoulder > 0.6 * len(slices):
        return None
    count = int(np.argmax(widths > min(_CAP_SHARE * width, _MAX_NECK_WIDTH_M)))
    tip = int(np.argmax(widths > _NOZZLE_SHARE * np.quantile(widths[:count], 0.6)))
    if tip >= count:  # What stands above the body is a few stray points.
        return None
    neck, body = np.vstack(slices[tip:count]), np.vstack(slices[shoulder:])
    if min(len(neck), len(body)) < 12:
        return None
    middles = [np.mean(np.quantile(each[:, 0], (0.01, 0.99))) for each in (neck, body)]
    neck_width = float(np.median(widths[tip:count]))
    if abs(middles[0] - middles[1]) > 0.3 * width or np.ptp(neck[:, 1]) > 1.5 * _MAX_NECK_WIDTH_M:
        return None

    def cylinder(seen: Array, middle: float, across: float, low: float, high: float) -> Cylinder:
        centre = axes @ (middle, np.quantile(seen[:, 1], 0.1) + across / 2, (low + high) / 2)
        return Cylinder(rigid(None, centre), np.array([across, across, high - low]))

    whole = cylinder(body, middles[1], width, 0, levels[shoulder])
    errors = np.abs(lengths((body @ axes.T - whole.centre)[:, :2]) - whole.radius)
    is_round = np.quantile(errors, 0.8) < 0.003 + 1.3 * frame.surface.noise
    cap = cylinder(neck, middles[0], neck_width, levels[count], levels[tip])
    return Bottle(whole, cap, bool(is_round))


def _is_open(centre: Array, radius: float, frame: TableFrame) -> bool:
    turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    lid = centre + np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]) * radius / 2
    if (visibility := frame.visibility) is None:
        return bool(np.median(tree_of(frame.surface.points).query(lid)[0]) > radius / 2.5)
    # A shiny lid gives no depth at all, and that is no sign of a hollow.
    deeper = visibility.has_depth(lid) & (visibility.behind_scene(lid) < -_MIN_HOLLOW_M)
    return bool(visibility.eye[2] > centre[2] and deeper.mean() > 0.5)
