"""The rig from above, before and after, with a colour for each camera."""

import colorsys
from collections.abc import Mapping

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.transforms import normalized, transform_points
from rovi_rig.settings import T_UPRIGHT_WORLD
from rovi_rig.surfaces.scan import image_of
from rovi_rig.surfaces.surfels import find_surfels

_PANEL_PX = 720
_BORDER_PX = 60
_MIN_HEIGHT_M, _MAX_HEIGHT_M = 0.04, 1.0  # higher up there are mostly walls, which are drawn anyway
_GOLDEN_HUE_STEP = 0.382
_INK, _GRID = (60, 60, 60), (232, 232, 232)


def color_of(index: int) -> tuple[float, float, float]:
    """RGB from 0 to 1. Cameras next to each other get hues far apart."""
    return colorsys.hsv_to_rgb(index * _GOLDEN_HUE_STEP % 1, 0.9, 0.8)


def band_points(
    view: CameraCapture, T_upright_optical: Array, band_height: float
) -> tuple[Array, Array]:
    """Denoised points in the optical frame: those on the floor, and on upright surfaces."""
    surfels = find_surfels(image_of(view))
    placed = surfels.transformed(T_upright_optical)
    z, upright = placed.points[:, 2], np.abs(placed.normals[:, 2]) < 0.5
    standing = upright & (z > _MIN_HEIGHT_M) & (z <= min(band_height, _MAX_HEIGHT_M))
    return surfels.points[np.abs(z) < _MIN_HEIGHT_M], surfels.points[standing]


def draw_rig(
    views: Mapping[str, CameraCapture],
    poses: Mapping[str, Array],
    band_height: float,
    up: str = "z",
) -> Array:
    """BGR. On the left the views' own poses, if they have any, and on the right `poses`."""
    starts = {name: views[name].T_world_optical for name in poses}
    before = {n: T_UPRIGHT_WORLD[up] @ pose for n, pose in starts.items() if pose is not None}
    after = {name: T_UPRIGHT_WORLD[up] @ pose for name, pose in poses.items()}
    outlines = {name: band_points(views[name], after[name], band_height)[1] for name in poses}

    seen = np.vstack([transform_points(after[name], outlines[name]) for name in poses])[:, :2]
    extent = [pose[:2, 3] for pose in after.values()]
    extent += list(np.percentile(seen, (3, 97), axis=0)) if len(seen) else []
    low, high = np.min(extent, axis=0), np.max(extent, axis=0)
    window = (low + high) / 2, max(float(np.max(high - low)), 1.0)
    left = _panel("before" if before else "no poses", before, outlines, *window)
    left[:, -2:] = _INK
    return np.hstack([left, _panel("after", after, outlines, *window)])


def _panel(
    title: str,
    poses: Mapping[str, Array],
    outlines: Mapping[str, Array],
    centre: Array,
    span: float,
) -> Array:
    image = np.full((_PANEL_PX, _PANEL_PX, 3), 255, np.uint8)
    scale = (_PANEL_PX - 2 * _BORDER_PX) / span

    def pixels(points: Array) -> Array:
        return np.rint((points[..., :2] - centre) * (scale, -scale) + _PANEL_PX / 2).astype(int)

    def write(text: str, at: tuple[int, int], color: tuple[int, ...], size: float = 0.5) -> None:
        cv2.putText(image, text, at, cv2.FONT_HERSHEY_SIMPLEX, size, color, 1, cv2.LINE_AA)

    pitch = 10 ** np.floor(np.log10(max(span / 2, 1)))
    for column, row in pixels(np.round(centre) + pitch * np.arange(-15, 16)[:, None]).tolist():
        cv2.line(image, (column, 0), (column, _PANEL_PX), _GRID)
        cv2.line(image, (0, row), (_PANEL_PX, row), _GRID)

    spots, colors = [np.zeros((0, 2), int)], [np.zeros((0, 3), int)]
    for name, pose in poses.items():
        index = list(outlines).index(name)
        color = tuple(round(255 * part) for part in color_of(index)[::-1])
        spots.append(pixels(transform_points(pose, outlines[name])))
        colors.append(np.tile(color, (len(spots[-1]), 1)))
        x, y = pixels(pose[:2, 3]).tolist()
        tip = pixels(pose[:2, 3] + normalized(pose[:2, 2]) * 30 / scale).tolist()
        cv2.circle(image, (x, y), 5, color, -1, cv2.LINE_AA)
        cv2.arrowedLine(image, (x, y), tip, color, 2, cv2.LINE_AA, tipLength=0.3)
        write(name, (x - 4 * len(name), y - 12 if tip[1] >= y else y + 22), color)

    # Shuffled, so that where cameras coincide their colours mix and none hides another.
    at, painted = np.vstack(spots), np.vstack(colors)
    order = np.random.default_rng(0).permutation(len(at))
    order = order[((at[order] >= 0) & (at[order] < _PANEL_PX)).all(axis=1)]
    dots = np.zeros_like(image)
    dots[at[order, 1], at[order, 0]] = painted[order]
    for shift in ((1, 1), (1, 0), (0, 1), (0, 0)):
        shifted = np.roll(dots, shift, axis=(0, 1))
        np.copyto(image, shifted, where=shifted.any(axis=2, keepdims=True))
    write(title, (_PANEL_PX // 2 - 35, 26), _INK, 0.8)
    write(f"grid: {pitch:g} m", (_PANEL_PX // 2 - 35, _PANEL_PX - 10), _INK)
    return image
