"""Pictures of what was found in a frame: over its depth, and from above."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.readers.images import colorize_depth
from rovi_core.transforms import transform_points
from rovi_floor._core import Detector

UNKNOWN, FREE, OBSTACLE, DROP = range(4)
_BGR = {
    UNKNOWN: (230, 100, 180),
    FREE: (90, 150, 70),
    OBSTACLE: (25, 77, 255),
    DROP: (255, 128, 51),
}
_INK, _FAINT, _PAPER = (235, 235, 235), (130, 130, 130), (36, 36, 36)
_PLAN_SIDE_M, _PLAN_BEHIND_M = 4.0, 0.3


@dataclass(frozen=True)
class FloorView:
    """One frame's results, in a frame that has the floor at z = 0."""

    cells: Array
    camera: Intrinsics
    """Of the depth image."""
    cell_size_px: int
    T_ground_camera: Array
    footprints: Sequence[tuple[int, Array, float]]
    """Each one's kind, its corners and its range."""
    blind: bool = False

    @classmethod
    def of(cls, detector: Detector, camera: Intrinsics, cell_size_px: int) -> "FloorView":
        found = [(f.kind, f.polygon, f.range_m) for f in detector.footprints_on_ground()]
        T = detector.T_ground_camera
        return cls(detector.cells, camera, cell_size_px, T, found, detector.blind)

    def pixels_of(self, points: Array) -> Array:
        """NaN behind the camera."""
        return self.camera.project(transform_points(np.linalg.inv(self.T_ground_camera), points))


def draw_overlay(depth_m: Array, view: FloorView, title: str) -> Array:
    """The depth in grey, tinted by the cells, with the footprints drawn on the floor."""
    valid = depth_m[::4, ::4][np.isfinite(depth_m[::4, ::4])]
    near_m, far_m = np.percentile(valid, (2, 90)) if valid.size else (0.0, 1.0)
    picture = colorize_depth(depth_m, near_m, far_m + 1e-3)
    if not view.blind:
        kinds = view.cells.repeat(view.cell_size_px, axis=0).repeat(view.cell_size_px, axis=1)
        area = picture[: kinds.shape[0], : kinds.shape[1]]
        tint = np.array([_BGR[kind] for kind in range(4)], np.uint8)[kinds]
        np.copyto(area, cv2.addWeighted(area, 0.6, tint, 0.4, 0), where=kinds[..., None] > 0)
        for kind, corners, _ in view.footprints:
            pixels = view.pixels_of(corners)
            if np.isfinite(pixels).all():
                cv2.polylines(picture, [_rounded(pixels)], True, _BGR[kind], 2)
    _write_banner(picture, f"{title}: {_caption(view)}")
    return picture


def draw_plan(view: FloorView, side_px: int = 400) -> Array:
    """Free floor and the footprints from above, with x up. What stays dark is unknown."""
    scale = side_px / _PLAN_SIDE_M
    origin = np.array([side_px / 2, side_px - _PLAN_BEHIND_M * scale])
    picture = np.full((side_px, side_px, 3), _PAPER, np.uint8)
    if not view.blind:
        rows, columns = np.indices((side_px, side_px))
        floor = np.dstack([origin[1] - rows, origin[0] - columns, 0 * rows]) / scale
        cell = np.nan_to_num(
            (view.pixels_of(floor.reshape(-1, 3)) + 0.5) // view.cell_size_px, nan=-1
        )
        column, row = np.clip(cell + 1, 0, np.add(view.cells.shape[::-1], 1)).astype(int).T
        picture[(np.pad(view.cells, 1)[row, column] == FREE).reshape(rows.shape)] = _BGR[FREE]
        for kind, corners, _ in view.footprints:
            cv2.fillPoly(picture, [_rounded(origin - corners[:, 1::-1] * scale)], _BGR[kind])
    x, y = _rounded(origin).tolist()
    for metres in (1, 2, 3):
        radius = round(metres * scale)
        cv2.circle(picture, (x, y), radius, _FAINT)
        cv2.putText(picture, f"{metres} m", (x + 4, y - radius + 14), 0, 0.4, _INK, 1, cv2.LINE_AA)
    cv2.fillPoly(picture, [_rounded(origin + np.array([(0, -10), (7, 7), (-7, 7)]))], _INK)
    return picture


def _rounded(pixels: Array) -> Array:
    return np.rint(np.clip(pixels, -1e4, 1e4)).astype(np.int32)


def _caption(view: FloorView) -> str:
    if view.blind:
        return "BLIND"
    kinds = [kind for kind, _, _ in view.footprints]
    counts = f"{kinds.count(OBSTACLE)} obstacles, {kinds.count(DROP)} drops"
    counts += f", {kinds.count(UNKNOWN)} voids" if UNKNOWN in kinds else ""
    ranges = [range_m for _, _, range_m in view.footprints]
    return f"{counts}, nearest {min(ranges):.2f} m" if ranges else counts


def _write_banner(picture: Array, text: str) -> None:
    font, scale = cv2.FONT_HERSHEY_SIMPLEX, max(picture.shape[1] / 1400, 0.36)
    (width, height), _ = cv2.getTextSize(text, font, scale, 1)
    bottom = picture.shape[0]
    cv2.rectangle(picture, (0, bottom - height - 12), (width + 12, bottom), (0, 0, 0), cv2.FILLED)
    cv2.putText(picture, text, (6, bottom - 7), font, scale, (255, 255, 255), 1, cv2.LINE_AA)
