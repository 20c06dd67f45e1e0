"""Pictures of a drive: the hall from above with the costmap on it, and the camera's cells."""

import math

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.readers.images import colorize_depth
from rovi_nav2 import DROP, FREE_COST, OBSTACLE, VOID
from rovi_nav_sim.drive import Drive
from rovi_sim.mobile.course import HALL
from rovi_sim.mobile.robot import ROBOT_RADIUS_M
from rovi_sim.raycast import Solid

_Color = tuple[int, int, int]
_INK, _FAINT, _PAPER, _FLOOR = (235, 235, 235), (130, 130, 130), (36, 36, 36), (52, 68, 48)
_PATH, _LIDAR_ONLY = (120, 220, 120), (90, 90, 255)
_KINDS = {
    OBSTACLE: ("obstacle", (30, 150, 255)),
    DROP: ("drop", (255, 160, 60)),
    VOID: ("void: no depth", (230, 110, 200)),
}
_PX_PER_M, _MARGIN_M, _AHEAD_M = 64, 0.2, 3.3
_CAMERA_SIZE_PX = 318, 180
_REACH_M = np.add(HALL.half_size_m[:2], _MARGIN_M)
_WIDTH_PX, _HEIGHT_PX = np.rint(2 * _REACH_M * _PX_PER_M).astype(int).tolist()


class DriveFilm:
    """`lidar_track` and `lidar_outcome` are those of a robot with a lidar alone."""

    def __init__(self, lidar_track: Array, lidar_outcome: str) -> None:
        self.pictures: list[Array] = []
        self._lidar_track, self._lidar_outcome = lidar_track, lidar_outcome
        self._track: list[Array] = []
        self._costmap = np.full((_HEIGHT_PX, _WIDTH_PX, 3), _PAPER, np.uint8)

    def add(self, drive: Drive) -> None:
        self._track.append(drive.world.pose[:2])
        # Behind the robot the costmap is left as it was, or drift would slide it off the true hall.
        place, yaw_deg = _pixel(drive.world.pose[:2]), -math.degrees(drive.world.pose[2])
        ahead, reach = np.zeros((_HEIGHT_PX, _WIDTH_PX), np.uint8), round(_AHEAD_M * _PX_PER_M)
        cv2.ellipse(ahead, place, (reach, reach), yaw_deg, -60, 60, 1, -1)
        cv2.copyTo(_costmap(drive), ahead, self._costmap)
        hall = _hall(self._costmap.copy(), drive, np.array(self._track), self._lidar_track)
        self.pictures.append(np.vstack([hall, _footer(drive, self._lidar_outcome)]))


def _costmap(drive: Drive) -> Array:
    picture = np.full((_HEIGHT_PX, _WIDTH_PX, 3), _PAPER, np.uint8)
    _dots(
        picture,
        drive.to_world(drive.grid.centres_of(*np.nonzero(drive.layer == FREE_COST))),
        _FLOOR,
        5,
    )
    for kind, (_, color) in _KINDS.items():
        _dots(picture, drive.to_world(drive.memory.points(kind)[:, :2]), color, 3)
    return picture


def _hall(picture: Array, drive: Drive, track: Array, lidar_track: Array) -> Array:
    course = drive.world.course
    for name, solids in (course.standing() | {"stairs": course.stairs}).items():
        outlines = [_outline(solid) for solid in solids]
        cv2.polylines(picture, outlines, True, _FAINT)
        corners = np.vstack(outlines)[:, 0]
        _write(picture, name, (corners[:, 0].mean() - 18, max(corners[:, 1].min() - 7, 24)), _INK)
    _dots(picture, drive.to_world(drive.lidar_points), _INK, 2)
    for line, color in (
        (lidar_track, _LIDAR_ONLY),
        (drive.to_world(drive.path), _PATH),
        (track, _INK),
    ):
        cv2.polylines(picture, [_pixels(line)], False, color)
    cv2.drawMarker(picture, _pixel(lidar_track[-1]), _LIDAR_ONLY, cv2.MARKER_TILTED_CROSS, 12, 2)
    cv2.drawMarker(picture, _pixel(course.goal), _PATH, cv2.MARKER_DIAMOND, 14, 2)
    place, yaw = drive.world.pose[:2], drive.world.pose[2]
    nose = place + ROBOT_RADIUS_M * np.array([math.cos(yaw), math.sin(yaw)])
    cv2.circle(picture, _pixel(place), round(ROBOT_RADIUS_M * _PX_PER_M), _INK, -1)
    cv2.line(picture, _pixel(place), _pixel(nose), _PAPER, 2)
    return picture


def _footer(drive: Drive, lidar_outcome: str) -> Array:
    width, height = _CAMERA_SIZE_PX
    footer = np.full((height, _WIDTH_PX, 3), _PAPER, np.uint8)
    if (camera := drive.camera) and camera.detector:
        cells = camera.detector.cells
        depth_m = np.where(camera.depth_mm, camera.depth_mm * 1e-3, np.nan)
        grey = cv2.medianBlur(colorize_depth(depth_m, 0.5, 6), 5) // 24 * 24
        view = cv2.resize(grey, cells.shape[::-1], interpolation=cv2.INTER_NEAREST)
        view[camera.detector.mask > 0] = _KINDS[VOID][1]
        for kind in (OBSTACLE, DROP):
            view[cells == kind] = _KINDS[kind][1]
        footer[:, :width] = cv2.resize(view, _CAMERA_SIZE_PX, interpolation=cv2.INTER_NEAREST)
    legend = [*_KINDS.values(), ("floor seen free", _FLOOR), ("lidar, at 0.2 m", _INK)]
    for row, (text, color) in enumerate(legend):
        top = 44 + 24 * row
        footer[top : top + 12, width + 20 : width + 32] = color
        _write(footer, text, (width + 40, top + 11), _INK)
    _write(
        footer,
        "the camera, and each place's costmap as last faced (simulated)",
        (width + 20, 22),
        _INK,
    )
    _write(
        footer, f"with rovi: {drive.outcome or f'{drive.time_s:.0f} s'}", (width + 210, 55), _PATH
    )
    _write(footer, f"lidar alone: {lidar_outcome}", (width + 210, 79), _LIDAR_ONLY)
    return footer


def _outline(solid: Solid) -> Array:
    x, y, z = solid.half_size_m
    if solid.shape == "box":
        points = [(a * x, b * y, 0.0) for a in (-1, 1) for b in (-1, 1)]
    else:
        angles = np.linspace(0, math.tau, 16, endpoint=False)
        points = [(x * math.cos(a), x * math.sin(a), b * z) for a in angles for b in (-1, 1)]
    T = solid.T_world_solid
    return np.asarray(cv2.convexHull(_pixels(points @ T[:2, :3].T + T[:2, 3])))


def _pixels(points: Array) -> Array:
    offsets = (points - HALL.T_world_solid[:2, 3]) * (1, -1)
    return np.rint((offsets + _REACH_M) * _PX_PER_M).astype(np.int32)


def _pixel(point: Array) -> tuple[int, ...]:
    return tuple(_pixels(point).tolist())


def _dots(picture: Array, points: Array, color: _Color, size_px: int) -> None:
    columns, rows = _pixels(points).T
    inside = (columns >= 0) & (columns < _WIDTH_PX) & (rows >= 0) & (rows < _HEIGHT_PX)
    dots = np.zeros(picture.shape[:2], np.uint8)
    dots[rows[inside], columns[inside]] = 1
    picture[cv2.dilate(dots, np.ones((size_px, size_px), np.uint8)) > 0] = color


def _write(picture: Array, text: str, corner: tuple[float, float], color: _Color) -> None:
    origin = int(corner[0]), int(corner[1])
    cv2.putText(picture, text, origin, cv2.FONT_HERSHEY_SIMPLEX, 0.45, color, 1, cv2.LINE_AA)
