"""Where the arm's edge is in a frame, looked for across the model's outline."""

import cv2
import numpy as np

from rovi_arm_calibration.alignment.outline import OutlinePoints
from rovi_arm_calibration.detection.evidence import CameraFrame
from rovi_core.arrays import Array

_STEP_PX = 0.5  # two samples a pixel, so that no step in a mask is missed
_ACROSS_EDGE = np.arange(-3.5, 3.75, _STEP_PX)  # reaches past a mask's blur on both sides
_ALONG_EDGE_PX = (-2.0, 0.0, 2.0)  # averaged against noise; the outer two give the edge's skew
_MIN_SLOPE = 1.5  # grey levels a pixel: twice what sensor noise leaves after the averaging
_CLEAR_SLOPE = 6.0  # steeper edges are hardly more likely to be the arm's
_MAX_SKEW = np.tan(np.radians(25))  # between an edge and the outline
_BAND_PX = 5  # how far to each side of an edge the foreground is consulted
_GAMMA = 2.2  # of sRGB, near enough


def mask_edges(view: CameraFrame, outline: OutlinePoints, reach_px: int) -> Array:
    """Pixels along each normal to the given mask's nearest edge; NaN where there is none."""
    mask, steps = _as_image(view.mask), np.arange(-reach_px, reach_px + 1.0)
    values = _profiles(mask, outline.pixels, outline.normals, steps)
    between = steps[:-1] + 0.5
    distances = np.where((values[:, :-1] > 127) & (values[:, 1:] <= 127), np.abs(between), np.inf)
    nearest = np.where(np.isfinite(distances.min(1)), between[distances.argmin(1)], np.nan)
    centres = outline.pixels + np.nan_to_num(nearest)[:, None] * outline.normals
    cover = _profiles(mask, centres, outline.normals, _ACROSS_EDGE) / 255
    # The area under a profile that falls once from 1 to 0 is where it falls, whatever the blur.
    once = (cover[:, 0] > 0.8) & (cover[:, -1] < 0.2) & (np.abs(np.diff(cover)).sum(1) < 1.6)
    area = (cover.sum(1) - (cover[:, 0] + cover[:, -1]) / 2) * _STEP_PX
    return np.where(once, nearest + _ACROSS_EDGE[0] + area, np.nan)


def image_edges(
    view: CameraFrame, outline: OutlinePoints, reach_px: int, guided: bool = False
) -> Array:
    """Pixels along each normal to the likeliest edge that runs with the outline; NaN if none.

    `guided` takes only edges that have the foreground on their inner side, for a search so wide
    that it would find the room's.
    """
    steps = np.arange(-reach_px - 2, reach_px + 3.0)
    tangents = outline.normals[:, ::-1] * (1, -1)
    before, middle, after = (
        _profiles(view.smooth, outline.pixels + shift * tangents, outline.normals, steps)
        for shift in _ALONG_EDGE_PX
    )
    levels = (before + middle + after) / 3
    slopes = _length(levels[:, 2:] - levels[:, :-2]) / 2
    skews = _length(after - before)[:, 2:-2] / np.ptp(_ALONG_EDGE_PX)
    slope, steps = slopes[:, 1:-1], steps[2:-2]
    peaks = (slope >= slopes[:, :-2]) & (slope > slopes[:, 2:]) & (slope > _MIN_SLOPE)
    peaks &= skews < _MAX_SKEW * slope + _MIN_SLOPE / 2
    scores = np.where(peaks, slope / (slope + _CLEAR_SLOPE), 0) * np.exp(-((steps / reach_px) ** 2))
    if guided:
        scores *= _bounds_foreground(view, outline, reach_px)
    points, best = np.arange(len(scores)), scores.argmax(1)
    around = levels[points[:, None], best[:, None] + np.arange(5)]
    return np.where(scores[points, best] > 0, steps[best] + _peak_offset(around), np.nan)


def _peak_offset(levels: Array) -> Array:
    """From five samples about an edge to its middle. Blur mixes light, and not grey levels."""
    light = levels**_GAMMA
    rises = np.diff(light, axis=1)
    weights = np.maximum((rises * (light[:, 3:4] - light[:, 1:2])).sum(2), 0) ** 2
    return np.asarray(weights @ (-1.5, -0.5, 0.5, 1.5) / (weights.sum(1) + 1e-9))


def _bounds_foreground(view: CameraFrame, outline: OutlinePoints, reach_px: int) -> Array:
    """From 0 to 1 at each step. A shadow may lie outside the true edge, so that counts less."""
    margin = 2 * _BAND_PX
    steps = np.arange(-reach_px - margin, reach_px + margin + 1.0)
    mask = np.nan_to_num(_profiles(_as_image(view.mask), outline.pixels, outline.normals, steps))
    bands = cv2.blur(mask / 255, (_BAND_PX, 1))
    inside, outside = (
        bands[:, margin + shift :][:, : 2 * reach_px + 1]
        for shift in (-_BAND_PX // 2, _BAND_PX + 1)
    )
    return np.asarray((inside > 0.3) * (1 - 0.9 * outside))


def _length(colors: Array) -> Array:
    """The RMS over the channels."""
    return np.asarray(np.sqrt(np.einsum("nkc,nkc->nk", colors, colors) / 3))


def _as_image(mask: Array) -> Array:
    return np.asarray(mask.view(np.uint8) * np.uint8(255))


def _profiles(image: Array, centres: Array, normals: Array, steps: Array) -> Array:
    """(points, steps[, channels]); NaN beyond the image."""
    u, v = (np.float32(centres[:, [i]]) + np.float32(normals[:, [i]] * steps) for i in (0, 1))
    values = cv2.remap(image, u, v, cv2.INTER_LINEAR).astype(np.float32)
    values[(u < 0) | (v < 0) | (u > image.shape[1] - 1) | (v > image.shape[0] - 1)] = np.nan
    return np.asarray(values)
