"""A LUT from recorded frames."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rovi_core.camera import Intrinsics
from rovi_core.depth.frames import DepthFrame
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.progress import with_progress
from rovi_core.readers.recordings import Recording
from rovi_floor._core import (
    DepthGrid,
    Detector,
    Lut,
    Parameters,
    Reducer,
    Samples,
    calibrate,
    fit_plane,
)
from rovi_floor.frames import frame_of, pinhole_of

_ROBOT_BODY_REACH_M = 0.6
"""No bumper of a small robot reaches farther ahead of its camera."""
_SAMPLE_FRAMES = 7
"""Frames from all over a recording that say where its floor is."""
_LOWEST_STEP_M = 0.035


@dataclass
class Calibrator:
    """Each way to a LUT also gives where it came from, with its evidence, in words."""

    parameters: Parameters
    warn: Callable[[str], None]
    _reducer: Reducer = field(default_factory=lambda: Reducer(quick=True))

    def reduce(self, frame: DepthFrame) -> DepthGrid:
        """The next call overwrites the grid."""
        size_px, min_range_m = self.parameters["cell_size_px"], self.parameters["min_range_m"]
        try:
            return self._reducer.reduce(frame_of(frame.depth_m), size_px, min_range_m)
        except InputError as error:
            raise InputError(f"{frame.source}: {error}") from None

    def learn(self, empty: Recording, camera: Intrinsics) -> tuple[Lut, str]:
        lut, evidence = self._solve(with_progress(empty, "calibrating"), empty.path, camera)
        detector = Detector(lut, pinhole_of(camera), self.parameters)
        detector.detect(self.reduce(next(iter(empty))))
        ranges = [found.range_m for found in detector.footprints_on_ground() if found.height_m > 0]
        if ranges and min(ranges) < _ROBOT_BODY_REACH_M:
            self.warn(
                f"{empty.path}: shows an obstacle {min(ranges):.2f} m away; if that is the robot's "
                "own body, leave it out with --param robot_footprint='[[x, y], ...]'"
            )
        return lut, f"learnt from {empty.path}: {evidence}"

    def fit(
        self, first: Sequence[DepthFrame], whole: Recording, camera: Intrinsics
    ) -> tuple[Lut, str]:
        """To the first frames, unless the rest show that those are of a dock or a step."""
        heights = self._sample_floor_heights(whole, camera)
        votes = [
            [other for other, at in heights if abs(at - height_m) < _LOWEST_STEP_M]
            for _, height_m in heights
        ]
        majority = max(votes, key=len, default=[])
        try:
            lut, evidence = self._solve(first, first[0].source, camera)
        except NoAnswerError:
            if not majority:
                raise
        else:
            agreeing = sum(
                abs(at - self._height_m(lut, camera)) < _LOWEST_STEP_M for _, at in heights
            )
            if len(majority) <= max(2 * agreeing, 1):
                return lut, f"fitted to the first frames: {evidence}"
        self.warn(
            f"{first[0].source}: the first frames do not show the floor, so later ones give it"
        )
        lut, evidence = self._solve(majority, whole.path, camera)
        return lut, f"fitted to later frames: {evidence}"

    def _sample_floor_heights(
        self, whole: Recording, camera: Intrinsics
    ) -> list[tuple[DepthFrame, float]]:
        """Frames that show a floor, each with the camera's height over it."""
        found = []
        for frame in _spread_over(whole):
            if frame.depth_m.shape == (camera.height, camera.width):
                samples = Samples()
                samples.add(self.reduce(frame))
                try:
                    lut, _ = fit_plane(samples, pinhole_of(camera), self.parameters)
                except NoAnswerError:
                    continue
                found.append((frame, self._height_m(lut, camera)))
        return found

    def _height_m(self, lut: Lut, camera: Intrinsics) -> float:
        return float(Detector(lut, pinhole_of(camera), self.parameters).T_ground_camera[2, 3])

    def _solve(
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
            if np.isfinite(frame.depth_m).mean() >= self.parameters["blind_fraction"]:
                samples.add(self.reduce(frame))
            frame_id = frame.frame_id or frame_id
        try:
            return calibrate(samples, pinhole_of(camera), self.parameters, frame_id)
        except NoAnswerError as error:
            refusal = f"{source}: calibration refused: {error}"
        try:
            lut, evidence = fit_plane(samples, pinhole_of(camera), self.parameters, frame_id)
        except NoAnswerError:
            raise NoAnswerError(refusal) from None
        self.warn(f"{refusal}; going on with a fitted plane")
        return lut, f"only a fitted plane, {evidence}"


def _spread_over(recording: Recording) -> Iterator[DepthFrame]:
    """Only these are decoded."""
    chosen = set(np.linspace(0, len(recording) - 1, _SAMPLE_FRAMES).round().tolist())
    for index, decode in enumerate(recording.source.decoders() if len(recording) > 1 else ()):
        if index in chosen:
            yield recording.source.finish(decode())
