"""The simulated robot's depth camera and the floor job behind it, with no ROS graph between."""

import math

import numpy as np

from rovi_bringup.stacks import share_folder
from rovi_core.arrays import Array
from rovi_core.depth import to_millimetres
from rovi_core.documents import read_document
from rovi_core.transforms import from_xyz_rpy
from rovi_floor import Detector, Parameters, Reducer, Samples, calibrate, frame_of, pinhole_of
from rovi_nav2 import VOID, Observation
from rovi_sim.mobile.course import Course
from rovi_sim.mobile.course_world import CourseWorld
from rovi_sim.mobile.robot import (
    CAMERA_HEIGHT_M,
    CAMERA_PITCH_DEG,
    D435,
    NOD_DEG,
    glossy_noise,
    nod_of,
)

T_BASE_LINK = from_xyz_rpy((0, 0, CAMERA_HEIGHT_M), (0, math.radians(CAMERA_PITCH_DEG), 0))
_GRID_COLUMNS = 106
"""As the default cells give at 848x480."""
_CALIBRATION_FRAMES = 15


class FloorCamera:
    """Calibrated on the empty hall, with `config/floor.yaml`."""

    def __init__(self, rng: np.random.Generator, width_px: int) -> None:
        self.intrinsics = D435.scaled(width_px / D435.width)
        self._rng, self._reducer = rng, Reducer()
        self._noise = glossy_noise(self.intrinsics)
        self._cell_px = width_px // _GRID_COLUMNS
        values = read_document(share_folder() / "config" / "floor.yaml")["floor"]["ros__parameters"]
        parameters = Parameters(**{**values, "cell_size_px": self._cell_px})
        empty_m = CourseWorld(Course(np.zeros(2)), rng).depth(self.intrinsics, T_BASE_LINK)
        samples, pinhole = Samples(), pinhole_of(self.intrinsics)
        for _ in range(_CALIBRATION_FRAMES):
            samples.add(self._reducer.reduce(frame_of(self._noisy(empty_m)), self._cell_px))
        self.detector = Detector(calibrate(samples, pinhole, parameters)[0], pinhole, parameters)
        self.depth_mm = self._noisy(empty_m)
        """The last frame."""

    def look(self, world: CourseWorld, time_s: float) -> Observation | None:
        """What the floor node would publish, placed by odometry. None if it is blind."""
        nod = nod_of(world.acceleration_m_s2, NOD_DEG)
        self.depth_mm = self._noisy(world.depth(self.intrinsics, nod @ T_BASE_LINK))
        grid, detector = self._reducer.reduce(frame_of(self.depth_mm), self._cell_px), self.detector
        detector.detect(grid)
        if detector.blind:
            return None
        # The camera is over the robot's centre, so the detector's ground frame is the base frame.
        return Observation(
            time_s,
            world.odometry.tolist(),
            detector.T_ground_camera,
            pinhole_of(self.intrinsics.scaled(1 / self._cell_px)),
            detector.cells,
            detector.mask,
            detector.depth,
            [each.polygon for each in detector.footprints_on_ground() if each.kind == VOID],
        )

    def _noisy(self, depth_m: Array) -> Array:
        return to_millimetres(self._noise.apply(depth_m, self._rng))
