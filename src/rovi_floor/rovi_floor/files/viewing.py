"""The two files for looking at a drive, results.mcap and report.html, from the job's results."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import invert, transform_points
from rovi_floor._core import Detector, Parameters, parameter_table
from rovi_floor.files.record import Detection, FrameRecord, MapSnapshot
from rovi_floor.files.report import Report, report_in
from rovi_floor.files.stops import StopJudge
from rovi_floor.files.timeline import Timeline, timeline_in
from rovi_floor.replay.result import FrameResult

_DrawMap = Callable[[], MapSnapshot | None]
"""Gives None while there is no map."""

_UNSTAMPED_PERIOD_NS = 10**8
_LATEST_STAMP_NS = 2**31 * 10**9
_MAP_PERIOD_NS = 5 * 10**8
_SQUARES_A_PERIOD = 250_000
"""A larger map is drawn less often, so that its cost stays in step with the drive's length."""


@contextmanager
def viewing_files_in(
    folder: Path, frames: int, parameters: Parameters, draw_map: _DrawMap
) -> Iterator["ViewingFiles"]:
    corners = np.array(re.findall(r"[^\s,\[\]]+", parameters["robot_footprint"]), float)
    judge = StopJudge(corners.reshape(-1, 2) if corners.size else None, parameters["stale_after_s"])
    with (
        timeline_in(folder, parameters["odom_frame"]) as timeline,
        report_in(folder, frames, judge) as report,
    ):
        yield ViewingFiles(timeline, report, parameters, draw_map)


class ViewingFiles:
    def __init__(
        self, timeline: Timeline, report: Report, parameters: Parameters, draw_map: _DrawMap
    ) -> None:
        self._timeline, self._report, self._parameters = timeline, report, parameters
        self._map: MapSnapshot | None = None
        self._draw_map, self._map_ns = draw_map, 0

    def add(self, index: int, result: FrameResult) -> None:
        stamp_ns = result.frame.stamp_ns or 0
        if not 0 < stamp_ns < _LATEST_STAMP_NS:
            stamp_ns = (index + 1) * _UNSTAMPED_PERIOD_NS
        periods = max(1, self._map.occupancy.size / _SQUARES_A_PERIOD) if self._map else 0
        if abs(stamp_ns - self._map_ns) >= periods * _MAP_PERIOD_NS:
            self._map, self._map_ns = self._draw_map(), stamp_ns
        record = self._record(index, stamp_ns, result)
        self._timeline.add(record)
        self._report.add(record)

    def finish(self, source: str, detector: Detector | None, floors: list[str]) -> None:
        self._timeline.add_map(last_map := self._draw_map())
        changed = {
            row["name"]: json.dumps(value).strip('"')
            for row in parameter_table()
            if (value := self._parameters[row["name"]]) != row["default"]
        }
        tables = {
            "What the camera was learnt to be": _camera_table(detector, floors),
            "Parameters that are not at their defaults": changed,
        }
        self._report.write(source, tables, last_map)

    def _record(self, index: int, stamp_ns: int, result: FrameResult) -> FrameRecord:
        detector, T_base_camera, things = result.detector, result.T_base_camera, []
        images = {"bins": detector.bins} if detector else {}
        state = "BLIND too little of the view has depth" if detector else "BLIND with no floor yet"
        if detector and not detector.blind:
            images |= {n: getattr(detector, n) for n in ("cells", "mask", "drop_mask", "depth")}
            footprints = result.footprints
            if not result.base_frame:  # With no mount, the base is on the floor under the camera.
                T_base_camera, footprints = (
                    detector.T_ground_camera,
                    detector.footprints_on_ground(),
                )
            if T_base_camera is None:
                state = "RUNNING with no TF at the image's stamp, and so no obstacles"
            else:
                state = "RUNNING {} obstacles, {} drops".format(*detector.counts)
                things = _things(detector, footprints, T_base_camera)
        return FrameRecord(
            index,
            stamp_ns,
            state,
            result.frame.depth_m,
            result.camera,
            result.frame.frame_id.lstrip("/") or "camera_depth_optical_frame",
            result.base_frame or self._parameters["base_frame"],
            result.cell_size_px,
            images,
            T_base_camera,
            things,
            result.T_odom_base,
            self._map,
        )


def _things(detector: Detector, footprints: Any, T_base_camera: Array) -> list[Detection]:
    scene, T_base_ground = (
        detector.scene_on_ground(),
        T_base_camera @ invert(detector.T_ground_camera),
    )
    outlines = {
        found["id"]: transform_points(T_base_ground, np.array(found["contour"]))
        for found in (*scene["obstacles"], *scene["drops"])
    }
    return [
        Detection(f.kind, f.id, f.height_m, f.range_m, f.polygon, outlines.get(f.id))
        for f in footprints
    ]


def _camera_table(detector: Detector | None, floors: list[str]) -> dict[str, str]:
    if detector is None:
        return {"Floor": "none was found"}
    model, T = detector.camera_model, detector.T_ground_camera
    pitch, roll = np.degrees([np.arcsin(-T[2, 2]), np.arctan2(-T[2, 0], -T[2, 1])]).round(1) + 0.0
    least_heights = dict(enumerate(detector.least_heights_m, start=1))
    return {
        "Mount": f"{T[2, 3]:.3f} m high, {pitch:g}° down, rolled {roll:g}°, at the last frame",
        "Nearest depth": f"{model['least_range_m']:.2f} m",
        "Pixels with depth": f"{model['fill']:.0%}, where it sees floor",
        "Floor strays up": _by_range(model["noise_m"]),
        "Floor strays down": _by_range(model["reflection_error_m"]),
        "Lowest thing seen": _by_range(least_heights),
        "Floor": "; then ".join(floors),
    }


def _by_range(heights_m: Mapping[Any, float | None]) -> str:
    known = (
        f"{1000 * height:.1f}\xa0mm at {at:g}\xa0m" for at, height in heights_m.items() if height
    )
    return ", ".join(known) or "not learnt"
