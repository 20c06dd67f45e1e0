"""The robot that every figure is measured on: its camera, its noise and its parameters."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.config.documents import read_document
from rovi_core.depth import to_millimetres
from rovi_floor import Detector, Parameters, Reducer, Samples, calibrate, frame_of, pinhole_of
from rovi_sim.floor_views import Box, FloorCamera
from rovi_sim.noise import StereoNoise

CONFIG = Path(__file__).resolve().parents[2] / "config" / "floor.yaml"
PITCH_DEG, ROLL_DEG = 2.0, 1.0
_CALIBRATION_FRAMES = 20
_D435_CAMERA = FloorCamera()


def robot_values() -> dict[str, Any]:
    """The parameters that the node has on a mobile robot."""
    return dict(read_document(CONFIG)["floor"]["ros__parameters"])


class Robot:
    """Calibrated on the empty floor, with the mobile robot's configuration."""

    def __init__(
        self, rng: np.random.Generator, camera: FloorCamera = _D435_CAMERA, **values: object
    ) -> None:
        self.rng, self.camera, self.reducer = rng, camera, Reducer(quick=True)
        self.values: dict[str, Any] = robot_values() | values
        self.pinhole = pinhole_of(camera.intrinsics)
        parameters, samples = Parameters(**self.values), Samples()
        empty = camera.render()
        for _ in range(_CALIBRATION_FRAMES):
            frame = frame_of(self.noisy(empty))
            samples.add(self.reducer.reduce(frame, parameters["cell_size_px"]))
        self.lut = calibrate(samples, self.pinhole, parameters)[0]
        self.cell_size_px = self.lut.cell_size_px

    def detector(self, **changes: object) -> Detector:
        return Detector(self.lut, self.pinhole, Parameters(**{**self.values, **changes}))

    def noisy(self, depth_m: Array) -> Array:
        return to_millimetres(StereoNoise().apply(depth_m, self.rng))

    def rocking_view(self, boxes: Sequence[Box] = ()) -> Array:
        """A frame in mm, at a pitch and roll drawn from their whole ranges."""
        pitch, roll = self.rng.uniform(-1, 1, 2) * (PITCH_DEG, ROLL_DEG)
        return self.noisy(self.camera.render(boxes, pitch, roll))

    def show(self, detector: Detector, depth_mm: Array) -> None:
        detector.detect(self.reducer.reduce(frame_of(depth_mm), self.cell_size_px))
