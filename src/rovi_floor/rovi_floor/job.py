"""Find obstacles and drops in a recording, with no ROS graph."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, groupby, islice
from pathlib import Path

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
    fit_plane,
    load_lut,
)
from rovi_floor.drawing import FloorView, draw_overlay, draw_plan
from rovi_floor.frames import frame_of, pinhole_of
from rovi_floor.results import LUT_NAME, Results, results_in

PLANE_FRAMES = 30
MOST_OVERLAYS = 100
ASSUMED_VIEW_DEG = 75.0
OWN_BODY_M = 0.6
"""No bumper of a small robot reaches farther ahead of its camera."""
DRIVE = {"max_tilt_deg": 3.0, "hysteresis": 0.4}
"""A recording is taken to be from a robot that rocks as it drives."""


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
    least_height_m: dict[str, float | None] = field(default_factory=dict)
    """The least that shows at each range in metres, with the last floor."""

    def count(self, detector: Detector) -> None:
        obstacles, drops = (0, 0) if detector.blind else detector.counts
        self.frames += 1
        self.blind_frames += detector.blind
        self.frames_with_obstacles += obstacles > 0
        self.frames_with_drops += drops > 0
        self.most_obstacles = max(self.most_obstacles, obstacles)


def find_obstacles(
    recording: Recording,
    out: Path,
    floor: Recording | Path | None = None,
    values: Mapping[str, object] | None = None,
    warn: Callable[[str], None] = lambda _: None,
    pictures: bool = True,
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
    job = _Job({**DRIVE, **defaults, **(values or {})}, warn, len(recording))
    frames = with_progress(recording, "frames")
    with results_in(out) as results:
        for _, same_size in groupby(frames, key=lambda frame: frame.depth_m.shape):
            detector, run = job.prepare(same_size, stored or floor)
            if not (isinstance(floor, Path) and floor.resolve() == (out / LUT_NAME).resolve()):
                results.add_lut(detector.lut)
            for frame in run:
                job.process(frame, detector, results, pictures)
    return job.summary


class _Job:
    def __init__(
        self, values: Mapping[str, object], warn: Callable[[str], None], frames: int
    ) -> None:
        self.summary = Summary()
        self._parameters = Parameters(**values)
        self._warn, self._reducer = warn, Reducer()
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
            self._warn_of_own_body(lut, floor, camera)
            origin = f"learnt from {floor.path}: {evidence}"
        else:
            lut, evidence = self._calibrate(first, first[0].source, camera)
            origin = f"fitted to the first frames: {evidence}"
        self.summary.floors.append(origin)
        detector = Detector(lut, pinhole_of(camera), self._parameters)
        self.summary.least_height_m = {
            str(range_m): height and round(height, 3)
            for range_m, height in enumerate(detector.least_heights_m, start=1)
        }
        return detector, chain(first, run)

    def process(
        self, frame: DepthFrame, detector: Detector, results: Results, pictures: bool
    ) -> None:
        grid = self._reduce(frame)
        try:
            detector.detect(grid)
        except InputError as error:
            mend = "calibrate at this resolution and cell_size_px"
            raise InputError(f"{frame.source}: {error}; {mend}") from None
        index = self.summary.frames
        results.add_line(index, frame.stamp_ns, detector)
        self.summary.count(detector)
        if not pictures:
            return
        results.add_picture("bins", index, detector.bins)
        results.add_picture("cells", index, detector.cells)
        results.add_picture("mask", index, detector.mask)
        results.add_picture("drops", index, detector.drop_mask)
        if index % self._overlay_step == 0 and self._camera:
            view = FloorView.of(detector, self._camera, self._parameters["cell_size_px"])
            results.add_picture(
                "overlay", index, draw_overlay(frame.depth_m, view, f"frame {index}")
            )
            results.add_picture("plan", index, draw_plan(view))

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
            refusal = f"{source}: calibration refused: {error}"
        try:
            lut, evidence = fit_plane(samples, pinhole_of(camera), self._parameters, frame_id)
        except NoAnswerError:
            raise NoAnswerError(refusal) from None
        self._warn(f"{refusal}; going on with a fitted plane")
        return lut, f"only a fitted plane, {evidence}"

    def _warn_of_own_body(self, lut: Lut, empty: Recording, camera: Intrinsics) -> None:
        detector = Detector(lut, pinhole_of(camera), self._parameters)
        detector.detect(self._reduce(next(iter(empty))))
        ranges = [found.range_m for found in detector.footprints_on_ground() if found.height_m > 0]
        if ranges and min(ranges) < OWN_BODY_M:
            self._warn(
                f"{empty.path}: shows an obstacle {min(ranges):.2f} m away; if that is the robot's "
                "own body, leave it out with --param robot_footprint='[[x, y], ...]'"
            )

    def _reduce(self, frame: DepthFrame) -> DepthGrid:
        try:
            return self._reducer.reduce(
                frame_of(frame.depth_m),
                self._parameters["cell_size_px"],
                self._parameters["min_range_m"],
            )
        except InputError as error:
            raise InputError(f"{frame.source}: {error}") from None
