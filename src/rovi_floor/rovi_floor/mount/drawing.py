"""A mount from the side, to scale, over a bar for each thing that shows where it is found."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_floor.mount.plan import Coverage, Mount

_WIDTH_PX, _LEFT_PX, _RIGHT_PX, _TITLE_PX, _ROW_PX = 1100, 120, 30, 40, 24
_PAPER, _INK, _FAINT, _BODY = (255, 255, 255), (40, 40, 40), (215, 215, 215), (150, 150, 150)
_VIEW, _TOO_NEAR = (250, 235, 215), (225, 225, 250)
_FLOOR, _BLIND, _FOUND = (70, 150, 60), (50, 50, 215), (190, 120, 40)
_ROBOT_LENGTH_M = 0.3


def draw_mount(mount: Mount, coverages: Sequence[tuple[str, Coverage]]) -> Array:
    """A panel for each titled coverage."""
    reaches = [r.found_from_m for _, coverage in coverages for r in coverage.things.values() if r]
    ahead_m = max(1.5, *reaches, *(coverage.farthest_floor_m for _, coverage in coverages)) + 0.1
    return np.vstack([_Panel(mount, coverage, ahead_m).draw(name) for name, coverage in coverages])


class _Panel:
    """x is from the bumper, and z from the floor."""

    def __init__(self, mount: Mount, coverage: Coverage, ahead_m: float) -> None:
        self._mount, self._coverage, self._ahead_m = mount, coverage, ahead_m
        self._behind_m = max(_ROBOT_LENGTH_M, mount.setback_m + 0.05)
        self._scale = (_WIDTH_PX - _LEFT_PX - _RIGHT_PX) / (self._behind_m + ahead_m)
        top_m = max(mount.robot_height_m, mount.camera.mount[2]) + 0.25
        self._floor_px = _TITLE_PX + round(top_m * self._scale)
        rows = self._floor_px + _ROW_PX * (len(self._coverage.things) + 2) + 10
        self._picture = np.full((rows, _WIDTH_PX, 3), _PAPER, np.uint8)

    def draw(self, name: str) -> Array:
        coverage = self._coverage
        self._draw_view()
        self._draw_ruler()
        body = self._at(-self._behind_m, self._mount.robot_height_m), self._at(0, 0.02)
        cv2.rectangle(self._picture, *body, _BODY, 2)
        eye = self._at(-self._mount.setback_m, self._mount.camera.mount[2])
        cv2.circle(self._picture, eye, 5, _INK, cv2.FILLED, cv2.LINE_AA)
        self._bar(0, coverage.blind_strip_m, self._floor_px, _BLIND, 3)
        self._bar(coverage.blind_strip_m, coverage.farthest_floor_m, self._floor_px, _FLOOR, 3)
        self._write("floor", 12, self._floor_px + 5)
        self._draw_things()
        self._write(
            f"{name}: {coverage.pitch_deg:g} deg down, "
            f"blind for {coverage.blind_strip_m:.2f} m (red), "
            f"safe up to {coverage.safe_speed_m_s:.2f} m/s for what it finds",
            12,
            26,
            size=0.6,
        )
        return self._picture

    def _draw_view(self) -> None:
        camera, pitch = self._mount.camera, math.radians(self._coverage.pitch_deg)
        half = camera.intrinsics.height / 2 / camera.intrinsics.fy
        eye = np.array([-self._mount.setback_m, camera.mount[2]])
        axis = np.array([math.cos(pitch), -math.sin(pitch)])
        edges = [axis + side * half * np.array([-axis[1], axis[0]]) for side in (-1, 1)]
        layer = self._picture.copy()
        for depth_m, color in ((self._ahead_m * 3, _VIEW), (camera.min_range_m, _TOO_NEAR)):
            corners = [self._at(*point) for point in (eye, *(eye + e * depth_m for e in edges))]
            cv2.fillPoly(layer, [np.array(corners, np.int32)], color, cv2.LINE_AA)
        shown = np.s_[_TITLE_PX : self._floor_px, _LEFT_PX:-_RIGHT_PX]
        self._picture[shown] = layer[shown]
        if camera.min_range_m > 0:
            x, y = self._at(*(eye + axis * camera.min_range_m))
            self._write(
                "< too near",
                max(x, self._at(0, 0)[0]) + 6,
                min(y + 4, self._floor_px - 8),
                _BLIND,
                0.4,
            )

    def _draw_ruler(self) -> None:
        bottom = self._floor_px + _ROW_PX * (len(self._coverage.things) + 1) - 6
        for metres in np.arange(0, self._ahead_m, 0.5 * math.ceil(self._ahead_m / 5)):
            x, _ = self._at(metres, 0)
            cv2.line(self._picture, (x, self._floor_px), (x, bottom), _FAINT)
            self._write(f"{metres:g} m" if metres else "bumper", x - 18, bottom + 16)

    def _draw_things(self) -> None:
        for row, (name, reach) in enumerate(self._coverage.things.items(), start=1):
            y = self._floor_px + row * _ROW_PX
            self._write(name.replace("_", " "), 12, y + 5)
            if reach is None:
                self._write("not found", self._at(0, 0)[0] + 6, y + 5, _BLIND)
                continue
            self._bar(reach.lost_at_m, reach.found_from_m, y, _FOUND, 5)
            self._write(f"{reach.found_from_m:.1f} m", _LEFT_PX, y + 5, _FOUND)

    def _at(self, x: float, z: float) -> tuple[int, int]:
        across = _LEFT_PX + (x + self._behind_m) * self._scale
        return round(across), round(self._floor_px - z * self._scale)

    def _bar(self, from_m: float, to_m: float, y: int, color: tuple[int, ...], half: int) -> None:
        (left, _), (right, _) = self._at(from_m, 0), self._at(to_m, 0)
        cv2.rectangle(self._picture, (left, y - half), (right, y + half), color, cv2.FILLED)

    def _write(
        self, text: str, x: int, y: int, color: tuple[int, ...] = _INK, size: float = 0.48
    ) -> None:
        font = cv2.FONT_HERSHEY_SIMPLEX
        cv2.putText(self._picture, text, (x, y), font, size, color, 1, cv2.LINE_AA)
