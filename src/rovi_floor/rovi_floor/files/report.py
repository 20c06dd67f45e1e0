"""report.html: one page, which needs nothing else, on how a drive went."""

import base64
import json
import math
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_floor.drawing import FloorView, draw_overlay
from rovi_floor.files.record import MAP_FREE, MAP_LETHAL, FrameRecord, MapSnapshot
from rovi_floor.files.stops import Stop, StopJudge

REPORT_NAME = "report.html"
MOST_FRAMES = 200
"""Evenly spaced ones. As many more may show the start of a stop."""
_TEMPLATE = Path(__file__).with_name("report.html")
_PICTURE_WIDTH_PX, _JPEG_QUALITY = 560, 70
_ONE_STOP_S = 1.0
"""Frames with the same cause that are less than this apart are one stop."""
_MOST_PATH_POINTS = 4000


@contextmanager
def report_in(folder: Path, frames: int, judge: StopJudge) -> Iterator["Report"]:
    """Its pictures wait in a file, so that they take no memory."""
    with tempfile.TemporaryFile("w+", dir=folder, encoding="ascii") as spool:
        yield Report(folder / REPORT_NAME, spool, frames, judge)


class Report:
    def __init__(self, path: Path, spool: IO[str], frames: int, judge: StopJudge) -> None:
        self._path, self._spool, self._judge = path, spool, judge
        self._stride, self._last_index = max(1, math.ceil(frames / MOST_FRAMES)), frames - 1
        self._stops: list[dict[str, Any]] = []
        self._path_m: list[tuple[float, float]] = []
        self._path_step_m, self._driven_m = 0.03, 0.0
        self._first_ns: int | None = None
        self._time_s, self._frames = 0.0, 0

    def add(self, record: FrameRecord) -> None:
        self._first_ns = record.stamp_ns if self._first_ns is None else self._first_ns
        self._time_s = max(self._time_s, (record.stamp_ns - self._first_ns) * 1e-9)
        self._frames += 1
        pose = _planar(record.T_odom_base)
        if pose:
            self._extend_path(pose[0], pose[1])
        stop = self._judge.judge(record)
        begins = stop is not None and self._note(stop, record.index, pose)
        regular = record.index % self._stride == 0 or record.index == self._last_index
        if regular or (begins and len(self._stops) <= MOST_FRAMES):
            self._spool.write(_as_json(self._frame(record, pose, stop)) + ",\n")

    def write(
        self, source: str, tables: Mapping[str, Mapping[str, object]], last_map: MapSnapshot | None
    ) -> None:
        """`tables` are shown under their titles."""
        drive = {
            "source": source,
            "frames": self._frames,
            "duration_s": round(self._time_s, 2),
            "driven_m": round(self._driven_m, 1),
            "footprint": _rounded(self._judge.footprint),
            "path": self._path_m,
            "map": last_map and _map_picture(last_map),
            "stops": self._stops,
            "tables": tables,
        }
        before, after = _TEMPLATE.read_text("utf-8").split("/* DRIVE */")
        with self._path.open("w", encoding="utf-8") as page:
            page.write(f"{before}const drive = {_as_json(drive)};\nconst shown = [\n")
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, page)
            page.write(f"];{after}")

    def _extend_path(self, x: float, y: float) -> None:
        step_m = math.dist(self._path_m[-1], (x, y)) if self._path_m else 0.0
        if step_m >= self._path_step_m or not self._path_m:
            self._driven_m += step_m
            self._path_m.append((x, y))
        if len(self._path_m) > _MOST_PATH_POINTS:
            self._path_m, self._path_step_m = self._path_m[::2], 2 * self._path_step_m

    def _note(self, stop: Stop, index: int, pose: list[float] | None) -> bool:
        """Whether it is a new one."""
        time_s = round(self._time_s, 2)
        for earlier in reversed(self._stops[-8:]):
            if earlier["cause"] == stop.cause and time_s - earlier["until_s"] < _ONE_STOP_S:
                earlier["until_s"] = time_s
                return False
        times = {"time_s": time_s, "until_s": time_s}
        self._stops.append({"frame": index, **times, "pose": pose, **vars(stop)})
        return True

    def _frame(self, record: FrameRecord, pose: list[float] | None, stop: Stop | None) -> Any:
        seen = record.T_base_camera is not None and "cells" in record.images
        view = FloorView(
            record.images.get("cells", np.zeros((1, 1), np.uint8)),
            record.camera,
            record.cell_size_px,
            np.eye(4) if record.T_base_camera is None else record.T_base_camera,
            [(thing.kind, thing.footprint, thing.range_m) for thing in record.things],
            blind=not seen,
        )
        picture = draw_overlay(record.depth_m, view, f"frame {record.index}")
        scale = _PICTURE_WIDTH_PX / picture.shape[1]
        picture = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        return {
            "index": record.index,
            "time_s": round(self._time_s, 2),
            "state": record.state,
            "stop": stop and stop.reason,
            "pose": pose,
            "zone": _rounded(self._judge.zone),
            "things": [[t.kind, _rounded(t.footprint[:, :2])] for t in record.things],
            "picture": _as_url(picture, "jpeg", [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY]),
        }


def _planar(T: Array | None) -> list[float] | None:
    return None if T is None else _rounded(np.array([*T[:2, 3], math.atan2(T[1, 0], T[0, 0])]))


def _rounded(values: Array) -> Any:
    return np.round(values.astype(float), 3).tolist()


def _map_picture(so_far: MapSnapshot) -> dict[str, Any]:
    squares = so_far.occupancy
    picture = np.zeros((*squares.shape, 4), np.uint8)
    picture[squares == MAP_FREE] = (255, 255, 255, 255)
    picture[squares > MAP_FREE] = (150, 150, 150, 255)
    picture[squares == MAP_LETHAL] = (45, 40, 35, 255)
    height_m, width_m = (side * so_far.resolution_m for side in squares.shape)
    return {"box": [*so_far.origin, width_m, height_m], "picture": _as_url(picture, "png", [])}


def _as_url(picture: Array, kind: str, options: list[int]) -> str:
    data = cv2.imencode(f".{kind}", picture, options)[1]
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _as_json(value: Any) -> str:
    """A frame's or a file's name must not be able to end the script."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
