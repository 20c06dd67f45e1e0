"""One random workcell, and the truth about it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_sim.arm_calibration.arm import PlantedErrors, TrueArm
from rovi_sim.arm_calibration.layout import figure_at, random_layout
from rovi_sim.arm_calibration.photograph import ColorCamera, Light, Part

_LAP_S = 47.0
_DEPTH_SCALE, _DEPTH_NOISE = 1.01, 0.002  # 2 mm at a metre, as a RealSense D435 has


def with_lens_errors(camera: Intrinsics, share: float, rng: np.random.Generator) -> Intrinsics:
    """As a poor calibration has it: fx, fy, cx and cy each off by up to this share of fx."""
    errors = share * camera.fx * rng.uniform(-1, 1, 4)
    fx, fy, cx, cy = np.add(errors, (camera.fx, camera.fy, camera.cx, camera.cy)).tolist()
    return replace(camera, fx=fx, fy=fy, cx=cx, cy=cy)


class Workcell:
    def __init__(
        self, seed: int, size: tuple[int, int] = (640, 480), tape: bool = False, figure: bool = True
    ) -> None:
        """`tape` puts a green band round the wrist, and a `figure` walks round the bench."""
        self._has_figure = figure
        self._rng, self._tape = np.random.default_rng(seed), tape
        self.arm = TrueArm(PlantedErrors.random(self._rng))
        self.layout = random_layout(self._rng, *size)
        self._phases = self._rng.uniform(0, 1, 7)
        self._depth_rng = np.random.default_rng([seed, 1])
        self._cameras: dict[str, ColorCamera] = {}

    def photograph(self, camera: str, reported: Mapping[str, float], time_s: float) -> Array:
        """The BGR image while the encoders report these angles. Time moves figure and light."""
        return self.color_and_depth(camera, reported, time_s)[0]

    def color_and_depth(
        self, camera: str, reported: Mapping[str, float], time_s: float
    ) -> tuple[Array, Array]:
        """That image, and its depth in metres, which is 1% too far and noisy."""
        if camera not in self._cameras:
            self._cameras[camera] = ColorCamera(self.layout, self.layout.lenses[camera])
        poses = self.arm.link_poses(reported)
        parts = {part: poses[part.name] for part in self._parts}
        figure = figure_at(self._phases[6] + time_s / _LAP_S, self.layout.shirt)
        image, depth_m = self._cameras[camera].photograph(
            parts, figure if self._has_figure else [], self._light(time_s), self._rng
        )
        noise = self._depth_rng.standard_normal(depth_m.shape, np.float32)
        return image, depth_m * (_DEPTH_SCALE + _DEPTH_NOISE * depth_m * noise)

    @cached_property
    def _parts(self) -> list[Part]:
        return [Part(link, *mesh, self._tape) for link, mesh in self.arm.meshes().items()]

    def _light(self, time_s: float) -> Light:
        periods_s = np.array([31, 23, 41, 37, 29, 19])
        waves = np.sin(2 * np.pi * (time_s / periods_s + self._phases[:6]))
        return Light((0.95 + 0.3 * waves[0]) * (1 + 0.06 * waves[1:4]), 0.12 * waves[4:])
