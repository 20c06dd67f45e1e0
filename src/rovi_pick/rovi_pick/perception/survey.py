"""The camera that surveys the table: its latest frames as they came, and its calibration."""

from collections import deque
from dataclasses import replace

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.depth import temporal_median
from rovi_core.transforms import pose_difference
from rovi_pick.perception.calibration import Calibration, calibrate_fixed
from rovi_pick.perception.tabletop import FRAMES_TO_MERGE
from rovi_pick.robot.manipulator import Manipulator
from rovi_pick.settings import PickSettings

_CAMERA_STILL = 1e-3  # metres and radians
_ARM_STILL_RAD = 0.005  # under 3 mm at the hand, so the merged frames show one pose
_CAMERA_BUMPED = 0.008, np.radians(0.5)  # three times what two calibrations differ by
_SAME_VIEW = 2e-3  # metres and radians: under a pixel


class Survey:
    def __init__(self, arm: Manipulator, settings: PickSettings) -> None:
        self._arm, self._settings = arm, settings
        self._frames: deque[tuple[CameraCapture, Array]] = deque(maxlen=FRAMES_TO_MERGE)

    @property
    def captures(self) -> list[CameraCapture]:
        return [capture for capture, _ in self._frames]

    @property
    def is_steady(self) -> bool:
        """There are enough frames to merge, and the arm stood still in them."""
        joints = [each for _, each in self._frames]
        return len(joints) == FRAMES_TO_MERGE and np.ptp(joints, axis=0).max() < _ARM_STILL_RAD

    def add(self, capture: CameraCapture, joints: Array) -> None:
        self._frames.append((capture, joints))

    def clear(self) -> None:
        self._frames.clear()

    def continues_with(self, capture: CameraCapture) -> bool:
        if not self._frames:
            return True
        last = self._frames[-1][0]
        is_still = np.abs(last.pose - capture.pose).max() < _CAMERA_STILL
        return bool(
            last.time_s < capture.time_s and last.intrinsics == capture.intrinsics and is_still
        )

    def in_survey_view(self, capture: CameraCapture) -> CameraCapture:
        """A wrist camera never returns to the same pose, and views are compared by pixel."""
        if not self._frames:
            return capture
        pose = self._frames[-1][0].pose
        if np.abs(pose - capture.pose).max() < _SAME_VIEW:
            return replace(capture, T_world_optical=pose)
        return capture.seen_from(capture.intrinsics, pose)

    def calibrate(self) -> Calibration:
        last, joints = self._frames[-1]
        merged = replace(last, depth_m=temporal_median([each.depth_m for each in self.captures]))
        on_arm = self._settings.calibrate_on_arm and self._settings.cameras != "wrist"
        surface = self._arm.surface(joints) if on_arm else None
        return calibrate_fixed(
            merged, surface, self._settings.table_box, self._settings.table_camera
        )

    def has_moved_since(self, known: Calibration) -> bool:
        pose, measured = self._frames[-1][0].pose, self.calibrate()
        difference = pose_difference(measured.correction @ pose, known.correction @ pose)
        table_moved = abs(measured.table_height - known.table_height) > _CAMERA_BUMPED[0]
        return bool(table_moved or np.greater(difference, _CAMERA_BUMPED).any())
