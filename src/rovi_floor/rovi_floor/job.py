"""Find obstacles and drops in a recording, with no ROS graph."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.limits import require_file
from rovi_core.readers.recordings import Recording
from rovi_floor._core import Detector, Lut, Parameters, load_lut
from rovi_floor.files.parameter_file import PARAMETERS_NAME, format_parameters, read_parameters
from rovi_floor.files.record import MapSnapshot
from rovi_floor.files.viewing import viewing_files_in
from rovi_floor.frames import pinhole_of
from rovi_floor.replay.result import FrameResult
from rovi_floor.replay.run import Replay
from rovi_floor.results import LUT_NAME, results_in

MOST_OVERLAYS = 100
DRIVE = {"max_tilt_deg": 8.0, "hysteresis": 0.4, "calibration_s": 2.0}
"""A recording is taken to be from a robot that rocks as it drives, and waits for no calibration."""


class Mapper(Protocol):
    """As `rovi_nav2.DriveMap`, on which this package must not depend."""

    resolution_m: float

    def add(
        self,
        stamp_s: float,
        robot: Sequence[float],
        T_base_optical: Array,
        camera: Sequence[float],
        detector: Detector,
        footprints: Sequence[Any],
    ) -> None: ...

    def costs(self) -> tuple[Array, Array]: ...

    def save(self, folder: Path) -> None: ...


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
    camera: Mapping[str, object] = field(default_factory=dict)
    """What was learnt of it, as `Detector.camera_model`."""
    mapped_frames: int = 0

    def count(self, result: FrameResult) -> None:
        obstacles, drops = (
            result.detector.counts if result.detector and not result.blind else (0, 0)
        )
        self.frames += 1
        self.blind_frames += result.blind
        self.frames_with_obstacles += obstacles > 0
        self.frames_with_drops += drops > 0
        self.most_obstacles = max(self.most_obstacles, obstacles)

    def finish(self, replay: Replay) -> None:
        self.floors, self.intrinsics_assumed = replay.floors, replay.intrinsics_assumed
        if replay.detector:
            self.camera = replay.detector.camera_model
            self.least_height_m = {
                str(range_m): height and round(height, 3)
                for range_m, height in enumerate(replay.detector.least_heights_m, start=1)
            }


def find_obstacles(
    recording: Recording,
    out: Path,
    floor: Recording | Path | None = None,
    values: Mapping[str, object] | None = None,
    warn: Callable[[str], None] = lambda _: None,
    pictures: bool = True,
    T_base_optical: Array | None = None,
    mapper: Mapper | None = None,
    params_file: Path | None = None,
) -> Summary:
    """Write every frame's results to `out`.

    `floor` is a recording of the empty floor, a LUT file, or None to find it in the recording.
    `values` are parameters; those that a LUT file records default to its own. `T_base_optical` is
    the camera's mount, in place of a bag's TF. `mapper` gets the frames that have odometry.
    `params_file` is where `values` came from, which is never overwritten.
    """
    given: Recording | Lut | None = None if isinstance(floor, Path) else floor
    defaults: Mapping[str, object] = {"calibration_mode": "empty" if floor else "plane"}
    if isinstance(floor, Path):
        require_file(floor)
        given = load_lut(os.fsencode(floor))
        defaults = given.made_with
    keeps_parameters = _is_kept(params_file, out / PARAMETERS_NAME, values or {})
    values = {**DRIVE, **defaults, **(values or {})}
    replay, summary = Replay(recording, given, values, T_base_optical, warn), Summary()
    overlay_step = max(1, -(-len(recording) // MOST_OVERLAYS))
    inputs = [params_file, *_files_of(recording), *_files_of(floor)]

    def draw_map() -> MapSnapshot | None:
        if not (mapper and summary.mapped_frames):
            return None
        return MapSnapshot.from_costs(*mapper.costs(), mapper.resolution_m)

    with results_in(out, inputs) as results, ExitStack() as stack:
        viewing, used = None, dict(values)
        if pictures:
            files = viewing_files_in(results.folder, len(recording), Parameters(**values), draw_map)
            viewing = stack.enter_context(files)
        for index, result in enumerate(replay):
            results.add_line(index, result)
            if pictures:
                results.add_pictures(index, result, overlays=index % overlay_step == 0)
            if mapper and _map(result, mapper):
                summary.mapped_frames += 1
            if viewing:
                viewing.add(index, result)
            if result.base_frame:
                used["base_frame"] = result.base_frame
            summary.count(result)
        summary.finish(replay)
        lut_is_input = isinstance(floor, Path) and floor.resolve() == (out / LUT_NAME).resolve()
        if replay.lut and not lut_is_input:
            results.add_lut(replay.lut)
        if mapper and summary.mapped_frames:
            mapper.save(results.folder)
        if viewing:
            viewing.finish(recording.path.name, replay.detector, replay.floors)
        if not keeps_parameters:
            (results.folder / PARAMETERS_NAME).write_text(format_parameters(Parameters(**used)))
    return summary


def _files_of(source: Recording | Path | None) -> list[Path]:
    path = source.path if isinstance(source, Recording) else source
    return [] if path is None else [*path.iterdir()] if path.is_dir() else [path]


def _is_kept(params_file: Path | None, result: Path, values: Mapping[str, object]) -> bool:
    """An earlier run's parameters may be edited in place, and used again."""
    if params_file is None or params_file.resolve() != result.resolve():
        return False
    if read_parameters(params_file) != values:
        raise InputError(
            f"{result}: is the input, and would no longer say what was used; make the change in "
            "that file, or give another --out"
        )
    return True


def _map(result: FrameResult, mapper: Mapper) -> bool:
    T, T_base_camera = result.T_odom_base, result.T_base_camera
    if T is None or T_base_camera is None or result.detector is None:
        return False
    robot = T[0, 3], T[1, 3], math.atan2(T[1, 0], T[0, 0])
    size, (fx, fy, cx, cy) = result.cell_size_px, pinhole_of(result.camera)
    lens = fx / size, fy / size, (cx + 0.5) / size - 0.5, (cy + 0.5) / size - 0.5
    mapper.add(result.stamp_s, robot, T_base_camera, lens, result.detector, result.footprints)
    return True
