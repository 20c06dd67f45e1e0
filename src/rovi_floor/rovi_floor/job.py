"""Find obstacles and drops in a recording, with no ROS graph."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Any

import numpy as np

from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.frames import DepthFrame
from rovi_core.limits import require_file
from rovi_core.progress import with_progress
from rovi_core.recordings import Recording
from rovi_floor._core import (
    DepthGrid,
    Detector,
    Lut,
    Parameters,
    Reducer,
    Samples,
    calibrate,
    load_lut,
)
from rovi_floor.frames import frame_of, pinhole_of
from rovi_floor.overlay import draw_overlay
from rovi_floor.results import LUT_NAME, Results, results_in

PLANE_FRAMES = 30
MOST_OVERLAYS = 100
ASSUMED_VIEW_DEG = 75.0


@dataclass
class Summary:
    frames: int = 0
    blind_frames: int = 0
    frames_with_obstacles: int = 0
    frames_with_drops: int = 0
    most_obstacles: int = 0
    floors: list[str] = field(default_factory=list)
    """Where the floor came from, and its evidence; one more after each change of resolution."""
    intrinsics_assumed: bool = False

    def count(self, line: Mapping[str, Any]) -> None:
        self.frames += 1
        self.blind_frames += line["state"] == "BLIND"
        self.frames_with_obstacles += bool(line["obstacles"])
        self.frames_with_drops += bool(line["drops"])
        self.most_obstacles = max(self.most_obstacles, len(line["obstacles"]))


def find_obstacles(
    recording: Recording,
    out: Path,
    floor: Recording | Path | None = None,
    values: Mapping[str, object] | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> Summary:
    """Write every frame's results to `out`.

    `floor` is a recording of the empty floor, a LUT file, or None to fit a plane to the first
    frames. `values` are parameters; those that a LUT file records default to its own.
    """
    stored = None
    if isinstance(floor, Path):
        require_file(floor)
        stored = load_lut(os.fsencode(floor))
    defaults = stored.made_with if stored else {"calibration_mode": "empty" if floor else "plane"}
    job = _Job(Parameters(**{**defaults, **(values or {})}), warn, len(recording))
    frames = with_progress(recording, "frames")
    with results_in(out) as results:
        for _, same_size in groupby(frames, key=lambda frame: frame.depth_m.shape):
            detector, run = job.prepare(same_size, stored or floor)
            if not (isinstance(floor, Path) and floor.resolve() == (out / LUT_NAME).resolve()):
                results.add_lut(detector.lut)
            for frame in run:
                job.process(frame, detector, results)
    return job.summary


class _Job:
    def __init__(self, parameters: Parameters, warn: Callable[[str], None], frames: int) -> None:
        self.summary = Summary()
        self._parameters, self._warn, self._reducer = parameters, warn, Reducer()
        self._overlay_step = max(1, -(-frames // MOST_OVERLAYS))
        self._camera: Intrinsics | None = None

    def prepare(
        self, run: Iterator[DepthFrame], floor: Recording | Lut | Path | None
    ) -> tuple[Detector, Iterator[DepthFrame]]:
        """A detector for frames of one size, and those frames again."""
        first = list(islice(run, PLANE_FRAMES))
        camera = self._choose_camera(first)
        if isinstance(floor, Lut):
            lut, origin = floor, "the given LUT"
        elif isinstance(floor, Recording):
            lut, evidence = self._calibrate(with_progress(floor, "calibrating"), floor.path, camera)
            origin = f"learnt from {floor.path}: {evidence}"
        else:
            lut, evidence = self._calibrate(first, first[0].source, camera)
            origin = f"fitted to the first frames: {evidence}"
        self.summary.floors.append(origin)
        return Detector(lut, pinhole_of(camera), self._parameters), chain(first, run)

    def process(self, frame: DepthFrame, detector: Detector, results: Results) -> None:
        grid = self._reduce(frame)
        try:
            detector.detect(grid)
        except InputError as error:
            mend = "calibrate at this resolution and cell_size_px"
            raise InputError(f"{frame.source}: {error}; {mend}") from None
        index, scene = self.summary.frames, detector.scene_on_ground()
        line = {
            "frame": index,
            "version": 1,
            "stamp_ns": frame.stamp_ns,
            "state": "BLIND" if detector.blind else "RUNNING",
            "obstacles": [_rounded(obstacle) for obstacle in scene["obstacles"]],
            "drops": [_rounded(drop) for drop in scene["drops"]],
        }
        results.add_line(line)
        results.add_picture("bins", index, detector.bins)
        results.add_picture("mask", index, detector.mask)
        results.add_picture("drops", index, detector.drop_mask)
        if index % self._overlay_step == 0:
            masks, size = (detector.mask, detector.drop_mask), self._parameters["cell_size_px"]
            results.add_picture("overlay", index, draw_overlay(frame.depth_m, *masks, size, line))
        self.summary.count(line)

    def _choose_camera(self, first: list[DepthFrame]) -> Intrinsics:
        height, width = first[0].depth_m.shape
        camera = next((frame.intrinsics for frame in first if frame.intrinsics), None)
        if self._camera:
            change = f"{first[0].source}: the resolution changes to {width}x{height}"
            if camera and pinhole_of(camera) == pinhole_of(self._camera):
                raise InputError(f"{change} and the intrinsics do not; run each size on its own")
            self._warn(f"{change}; recalibrating")
        if not camera:
            self._warn(
                f"no intrinsics: assuming a view {ASSUMED_VIEW_DEG:g}° wide, so heights and "
                "outlines are rough; give --intrinsics"
            )
            self.summary.intrinsics_assumed = True
        self._camera = camera or Intrinsics.from_field_of_view(width, height, ASSUMED_VIEW_DEG)
        return self._camera

    def _calibrate(
        self, frames: Iterable[DepthFrame], source: object, camera: Intrinsics
    ) -> tuple[Lut, str]:
        samples, frame_id = Samples(), "camera_depth_optical_frame"
        for frame in frames:
            if frame.depth_m.shape != (camera.height, camera.width):
                height, width = frame.depth_m.shape
                raise InputError(
                    f"{frame.source}: is {width}x{height} and the input "
                    f"{camera.width}x{camera.height}; calibrate at the input's resolution"
                )
            if np.isfinite(frame.depth_m).mean() >= self._parameters["blind_fraction"]:
                samples.add(self._reduce(frame))
            frame_id = frame.frame_id or frame_id
        try:
            return calibrate(samples, pinhole_of(camera), self._parameters, frame_id)
        except NoAnswerError as error:
            raise NoAnswerError(f"{source}: calibration refused: {error}") from None

    def _reduce(self, frame: DepthFrame) -> DepthGrid:
        try:
            return self._reducer.reduce(frame_of(frame.depth_m), self._parameters["cell_size_px"])
        except InputError as error:
            raise InputError(f"{frame.source}: {error}") from None


def _rounded(obstacle: Mapping[str, Any]) -> dict[str, Any]:
    lengths = ("height_m", "range_m", "contour")
    return {**obstacle, **{key: np.round(obstacle[key], 3).tolist() for key in lengths}}
