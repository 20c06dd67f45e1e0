"""Drive up to one thing at a time, and note where the detector reports it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_core.config.robot_file import RobotCamera
from rovi_core.errors import NoAnswerError
from rovi_floor._core import DepthGrid, Detector, Parameters, Reducer, Samples, calibrate
from rovi_floor.drawing import DROP, FREE, OBSTACLE
from rovi_floor.frames import frame_of, pinhole_of
from rovi_floor.mount.views import DepthRenderer, Target

ROCKING_DEG = 0.5
"""The robot pitches this far each way as it drives."""
STEP_M = 0.05
"""From one frame to the next."""
_FRAMES_A_ROCK = 12
_CALIBRATION_FRAMES = 15
_OFF_CENTRE_M = 0.05
_LONGEST_GAP_FRAMES = 3
"""The costmap holds a mark over a few frames that miss it."""
_SHORTEST_RUN_FRAMES = 3


@dataclass(frozen=True)
class DetectedInterval:
    """Between which distances from the camera, along the floor, a thing was reported."""

    farthest_m: float
    nearest_m: float


class Trials:
    """A camera, calibrated on the empty floor. Raises NoAnswerError if that is refused."""

    def __init__(self, camera: RobotCamera, values: Mapping[str, object], seed: int) -> None:
        self._camera, self._parameters = camera, Parameters(**values)
        self._rng, self._reducer = np.random.default_rng(seed), Reducer(quick=True)
        self._renderer, self._pinhole = (
            DepthRenderer(camera, self._rng),
            pinhole_of(camera.intrinsics),
        )
        samples = Samples()
        for _ in range(_CALIBRATION_FRAMES):
            samples.add(self._reduce(self._renderer.depth_m()))
        self._lut = calibrate(samples, self._pinhole, self._parameters)[0]

    def measured_floor_m(self) -> tuple[float, float]:
        """The nearest and the farthest floor, straight ahead, that the detector calls free."""
        detector = Detector(self._lut, self._pinhole, self._parameters)
        detector.detect(self._reduce(self._renderer.depth_m()))
        cells, lens = detector.cells, self._camera.intrinsics
        third = cells.shape[1] // 3
        rows = np.flatnonzero((cells[:, third:-third] == FREE).mean(axis=1) > 0.5)
        if not rows.size:
            raise NoAnswerError("the detector finds no free floor")
        pixels = (rows[[-1, 0]] + 0.5) * self._lut.cell_size_px - 0.5
        below = self._camera.mount[4] + np.arctan((pixels - lens.cy) / lens.fy)
        nearest, farthest = self._camera.mount[2] / np.tan(np.maximum(below, 1e-6))
        return float(nearest), min(float(farthest), self._parameters["max_range_m"])

    def approach(self, thing: Target) -> DetectedInterval | None:
        """The longest stretch of one approach over which the thing is reported."""
        detector = Detector(self._lut, self._pinhole, self._parameters)
        y, phase = self._rng.uniform(-1, 1, 2) * (_OFF_CENTRE_M, math.pi)
        start_m = self._parameters["max_range_m"] + self._rng.uniform(1, 2) * STEP_M
        distances, frames = np.arange(start_m, STEP_M, -STEP_M), []
        for frame, x in enumerate(distances):
            rock = math.radians(ROCKING_DEG) * math.sin(phase + math.tau * frame / _FRAMES_A_ROCK)
            detector.detect(self._reduce(self._renderer.depth_m(thing, x, y, rock)))
            if _reports(detector, thing, x):
                frames.append(frame)
        gaps = np.flatnonzero(np.diff(frames) > _LONGEST_GAP_FRAMES + 1)
        run = max(np.split(np.array(frames, int), gaps + 1), key=len)
        return (
            DetectedInterval(*distances[run[[0, -1]]]) if len(run) >= _SHORTEST_RUN_FRAMES else None
        )

    def _reduce(self, depth_m: Array) -> DepthGrid:
        cell_size_px, least_m = self._parameters["cell_size_px"], self._parameters["min_range_m"]
        return self._reducer.reduce(frame_of(depth_m), cell_size_px, least_m)


def _reports(detector: Detector, thing: Target, x: float) -> bool:
    """As what it is, and about where it is. A far row of cells covers a long stretch of floor."""
    kind, tolerance_m = DROP if thing.height_m < 0 else OBSTACLE, 0.05 + 0.15 * x
    return not detector.blind and any(
        found.kind == kind and abs(found.range_m - x) < tolerance_m
        for found in detector.footprints_on_ground()
    )
