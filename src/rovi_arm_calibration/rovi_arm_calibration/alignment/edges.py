"""Where the arm's edge is in a view, looked for across the model's outline."""

from dataclasses import dataclass

import cv2
import numpy as np

from rovi_arm_calibration.alignment.outline import OutlinePoints
from rovi_arm_calibration.detection.differencing import Difference
from rovi_arm_calibration.detection.evidence import CameraFrame
from rovi_core.arrays import Array

_STEP_PX = 0.5
_ACROSS_EDGE = np.arange(-3.5, 3.75, _STEP_PX)
_GAMMA = 2.2
_MIN_CONTRAST = 30.0
_MAX_BACKGROUND_MISFIT = 10.0
_SHADE = (0.5, 1.4)


@dataclass(frozen=True, eq=False)
class Edges:
    offsets: Array
    """Pixels along each outline point's normal; NaN where no edge was found."""
    bare: Array
    """Whether the model covers what is plainly background there."""


def find_edges(view: CameraFrame, outline: OutlinePoints, reach_px: int) -> Edges:
    if not len(outline.pixels):
        return Edges(np.empty(0), np.empty(0, bool))
    mask = view.mask.view(np.uint8) * np.uint8(255)
    offsets = _nearest_step(mask, outline, reach_px)
    centres = outline.pixels + np.nan_to_num(offsets)[:, None] * outline.normals
    if view.difference is None:
        cover = _profiles(mask, centres, outline.normals, _ACROSS_EDGE) / 255
        return Edges(offsets + _edge_of(cover), np.zeros(len(offsets), bool))
    cover, color = _cover(view.difference, centres, outline.normals)
    offsets = offsets + _edge_of(cover)
    return Edges(offsets, _bare(view.difference, outline, color[np.isfinite(offsets)]))


def _profiles(image: Array, centres: Array, normals: Array, steps: Array) -> Array:
    """(points, steps[, channels]); NaN beyond the image."""
    where = np.float32(centres[:, None] + steps[:, None] * normals[:, None])
    values = cv2.remap(image, where, None, cv2.INTER_LINEAR).astype(np.float32)
    values[((where < 0) | (where > np.array(image.shape[1::-1]) - 1)).any(2)] = np.nan
    return np.asarray(values)


def _nearest_step(mask: Array, outline: OutlinePoints, reach_px: int) -> Array:
    steps = np.arange(-reach_px, reach_px + 1.0)
    values = _profiles(mask, outline.pixels, outline.normals, steps)
    between = steps[:-1] + 0.5
    distances = np.where((values[:, :-1] > 127) & (values[:, 1:] <= 127), np.abs(between), np.inf)
    return np.where(np.isfinite(distances.min(1)), between[distances.argmin(1)], np.nan)


def _cover(frame: Difference, centres: Array, normals: Array) -> tuple[Array, Array]:
    """The share of each sample that the arm covers, and the arm's colour.

    A pixel on the edge mixes the light of the arm and of the known background, so a checkerboard
    behind it does not pull the edge. NaN where the two look alike, or someone is in the way.
    """
    seen, behind = (
        _profiles(image, centres, normals, _ACROSS_EDGE)
        for image in (frame.image, frame.background)
    )
    outer_seen, outer_behind = seen[:, -3:].mean(1), behind[:, -3:].mean(1)
    shade = outer_seen.sum(1) / (outer_behind.sum(1) + 1e-3)
    shade = np.clip(shade, *_SHADE)[:, None]
    behind = behind * shade[..., None]
    color = seen[:, :2].mean(1)
    clear = np.abs(outer_seen - shade * outer_behind).max(1) < _MAX_BACKGROUND_MISFIT
    clear &= np.abs(color[:, None] - behind).max(2).min(1) > _MIN_CONTRAST
    arm_light = color[:, None] ** _GAMMA - behind**_GAMMA
    mixed = ((seen**_GAMMA - behind**_GAMMA) * arm_light).sum(2)
    cover = mixed / ((arm_light**2).sum(2) + 1)
    return np.where(clear[:, None], cover, np.nan), color


def _edge_of(cover: Array) -> Array:
    """The area under a profile that falls once from 1 to 0 is where it falls, whatever the blur."""
    falls = (cover[:, 0] > 0.8) & (cover[:, -1] < 0.2)
    once = np.abs(np.diff(cover)).sum(1) < 1.6
    area = (cover.sum(1) - (cover[:, 0] + cover[:, -1]) / 2) * _STEP_PX
    return np.where(falls & once, _ACROSS_EDGE[0] + area, np.nan)


def _bare(frame: Difference, outline: OutlinePoints, arm_colors: Array) -> Array:
    inside = np.array([-3.0])
    seen, behind = (
        _profiles(image, outline.pixels, outline.normals, inside)[:, 0]
        for image in (frame.image, frame.background)
    )
    unchanged = np.abs(seen - behind).max(1) < _MAX_BACKGROUND_MISFIT
    known = arm_colors[:: 1 + len(arm_colors) // 50]
    likeness = np.abs(behind[:, None] - known).max(2).min(1, initial=np.inf)
    return np.asarray(unchanged & (likeness > _MIN_CONTRAST) & (outline.joints > 0))
