"""Real depth frames with a known floor: what each shows, and the same with something planted in it.

A planted surface takes over the disparity error and the holes of the floor that it hides. The
edge of a drop is ragged, blurred and holed, as a stereo camera's matching window leaves it.
"""

import json
import math
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.depth import to_millimetres
from rovi_core.readers.recordings import Recording

SQUARE_M = 0.02
_SQUARES = 400
_LOW_M = 0.06
"""What is higher than this is no floor, and hides whatever is planted."""
_WINDOW_PX, _RAGGED_PX, _LOST_AT_EDGE = 9, 2.0, 0.25
"""At a drop's edge: the blur, how far the edge strays (one sigma), and the share with no depth."""


def squares_of(xy: Array) -> tuple[Array, Array]:
    """The rows and columns of points in a picture from above, with the camera in its middle."""
    index = np.clip(np.nan_to_num(xy) / SQUARE_M + _SQUARES / 2, 0, _SQUARES - 1).astype(int)
    return index[..., 1], index[..., 0]


def blank_plan() -> Array:
    return np.zeros((_SQUARES, _SQUARES), np.uint8)


def grown(mask: Array, radius: int) -> Array:
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1, 2 * radius + 1))
    return np.asarray(cv2.dilate(mask.astype(np.uint8), disc) > 0)


class LabelledFrame:
    """`plane` is the floor's upward normal in the optical frame, and the camera's height."""

    def __init__(self, depth_m: Array, camera: Intrinsics, plane: Array) -> None:
        up, self.camera_height_m = plane[:3], float(plane[3])
        left = np.cross(up, (0, 0, 1))
        left /= np.linalg.norm(left)
        axes = np.array([np.cross(left, up), left, up])
        self.depth_m = np.nan_to_num(depth_m).astype(np.float32)
        self.rays = (camera.back_project(np.ones(depth_m.shape)) @ axes.T).astype(np.float32)
        self.floor_depth_m = self.camera_height_m / np.maximum(-self.rays[..., 2], 1e-3)
        self.floor_xy = self.rays[..., :2] * self.floor_depth_m[..., None]
        self.floor_range_m = np.linalg.norm(self.floor_xy, axis=2)
        self.height_m = self.camera_height_m + self.rays[..., 2] * self.depth_m
        self.depth_mm = to_millimetres(depth_m)

    def xy(self, where: Array) -> Array:
        return np.asarray(self.rays[where, :2] * self.depth_m[where, None])

    @cached_property
    def solid(self) -> Array:
        """Pixels at least 8 from the edge of something between 0.1 and 1 m high, within 2.5 m."""
        near = self.depth_m * np.linalg.norm(self.rays[..., :2], axis=2) < 2.5
        inside = (self.depth_m > 0) & near & (self.height_m > 0.1) & (self.height_m < 1)
        spread = cv2.morphologyEx(self.depth_m, cv2.MORPH_GRADIENT, np.ones((15, 15), np.uint8))
        return np.asarray(~grown(~inside, 8) & (spread < 0.15))

    @cached_property
    def open_floor(self) -> Array:
        """Pixels within 3 m that are 20 pixels and 20 cm from anything that rises over 6 cm."""
        seen = self.depth_m > 0
        blobs = cv2.connectedComponents((seen & (self.height_m > 0.02)).astype(np.uint8))[1]
        raised = np.isin(blobs, np.unique(blobs[seen & (self.height_m > _LOW_M)]))
        plan = blank_plan()
        plan[squares_of(self.xy(raised & (self.height_m > 0.04) & (self.height_m < 1.3)))] = 1
        crowded = grown(raised, 20) | grown(plan, 10)[squares_of(self.floor_xy)]
        return np.asarray(seen & ~crowded & (self.floor_range_m < 3))

    def patch(self, x: float, length: float, y: float = 0.0) -> Array:
        """The pixels whose rays meet the floor in a lane 0.4 m wide."""
        ahead, aside = self.floor_xy[..., 0] - x, np.abs(self.floor_xy[..., 1] - y)
        return np.asarray((ahead > 0) & (ahead < length) & (aside < 0.2))

    def has_room(self, x: float, y: float) -> bool:
        room = self.open_floor[self.patch(x - 0.15, 0.55, y)]
        return bool(room.size > 50 and room.mean() > 0.9)

    def planted(self, where: Array, surface: Callable[[Array], Array]) -> Array:
        """In mm. `surface` gives the depths of rays; NaN keeps a pixel, and inf loses it."""
        where = where & (self.depth_m > 0) & (self.height_m < _LOW_M)
        with np.errstate(all="ignore"):
            true_m, real_m = surface(self.rays[where]), self.depth_m[where]
            inverse = 1 / true_m + 1 / real_m - 1 / self.floor_depth_m[where]
        depth_m = np.where(true_m > 8, 0, 1 / np.maximum(inverse, 0.1))
        result = self.depth_mm.copy()
        result[where] = np.rint(1000 * np.where(np.isnan(true_m), real_m, depth_m))
        return np.asarray(result)

    def with_box(self, x: float, y: float, side: float, height: float) -> Array:
        def box(rays: Array) -> Array:
            corner = np.array([x, y - side / 2, -self.camera_height_m], np.float32)
            planes = (
                np.stack([corner, corner + np.array([side, side, height], "f4")])[:, None] / rays
            )
            enter, leave = planes.min(axis=0).max(axis=1), planes.max(axis=0).min(axis=1)
            return np.where(enter < leave, enter, np.nan)

        return self.planted(self.floor_xy[..., 0] > x, box)

    def with_ground(
        self, x: float, yaw: float = 0.0, fall_m: float = 0.0, degrees: float = 0.0
    ) -> Array:
        """Beyond an edge through (x, 0) that faces `yaw`, the floor lies lower, or slopes.

        An infinite fall returns no depth.
        """
        rise, onwards = math.tan(math.radians(degrees)), np.array([math.cos(yaw), math.sin(yaw)])
        under_m = self.camera_height_m + fall_m + x * onwards[0] * rise
        return self.planted(
            self.floor_xy @ onwards > x * onwards[0],
            lambda rays: under_m / np.maximum(rays[:, :2] @ onwards * rise - rays[:, 2], 1e-3),
        )

    def with_rough_edge(self, planted_mm: Array, rng: np.random.Generator) -> Array:
        """`planted_mm`, with the border of what was planted as a camera would give it."""
        height, width = planted_mm.shape
        window = _WINDOW_PX, _WINDOW_PX

        def patches(values: Array, interpolation: int) -> Array:
            return cv2.resize(values, (width, height), interpolation=interpolation)

        coarse = height // _WINDOW_PX, width // _WINDOW_PX
        rows, columns = np.indices((height, width), np.float32)
        rows += _RAGGED_PX * patches(rng.standard_normal(coarse, np.float32), cv2.INTER_CUBIC)

        def ragged(values: Array) -> Array:
            return cv2.remap(values, columns, rows, cv2.INTER_NEAREST, None, cv2.BORDER_REPLICATE)

        seen, measured = self.depth_mm > 0, planted_mm > 0
        real, new = (1 / np.maximum(mm, 1, dtype=np.float32) for mm in (self.depth_mm, planted_mm))
        known = ragged((seen & measured).astype(np.float32))
        change = cv2.blur(ragged(new - real) * known, window) / (cv2.blur(known, window) + 1e-6)
        share = cv2.blur(ragged((planted_mm != self.depth_mm).astype(np.float32)), window)
        edge = seen & (self.height_m < _LOW_M) & (share > 0.05) & (share < 0.95)
        lost = patches(rng.random(coarse, np.float32), cv2.INTER_NEAREST) < _LOST_AT_EDGE
        mixed_mm = np.where(lost | (known == 0), 0, 1 / np.maximum(real + change, 1e-4))
        return np.where(edge, np.rint(mixed_mm), planted_mm).astype(np.uint16)


def read_drive(folder: Path, every: int = 1) -> tuple[Intrinsics, list[LabelledFrame]]:
    """A folder with `depth/`, `camera.json` and `planes.txt`."""
    lens = json.loads((folder / "camera.json").read_text())
    depths = [frame.depth_m for frame in Recording(folder / "depth", lens["unit"])][::every]
    fx, fy, cx, cy = lens["intrinsics"]
    camera = Intrinsics(fx, fy, cx, cy, depths[0].shape[1], depths[0].shape[0])
    planes = np.loadtxt(folder / "planes.txt", ndmin=2)[::every]
    return camera, [
        LabelledFrame(d, camera, plane) for d, plane in zip(depths, planes, strict=True)
    ]
