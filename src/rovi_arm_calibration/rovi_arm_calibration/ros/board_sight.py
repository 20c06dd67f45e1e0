"""The first view of the board, and what is known of the mounts before a calibration."""

from contextlib import suppress

import numpy as np

from rovi_arm_calibration.detection.boards import BoardView, find_board
from rovi_arm_calibration.planning.board_poses import FirstView
from rovi_arm_calibration.session import ArmCapture, Camera
from rovi_arm_calibration.validation.calibration import Calibration
from rovi_core.arm.model import Arm
from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_ros.frames import Frames, MissingTransformError

_ROUGH = 0.05, np.radians(5)  # a mount that is known so well plans better than none


def require_boards(capture: ArmCapture, cameras: dict[str, Camera]) -> dict[str, BoardView]:
    """The view of each camera that has a board. Raises NoAnswerError if one does not see it."""
    views = {}
    for name, camera in cameras.items():
        if camera.board and camera.intrinsics:
            if not (view := find_board(capture.images[name], camera.board, camera.intrinsics)):
                raise NoAnswerError(
                    f"{name} does not see the board {camera.board}; bring it into view"
                )
            views[name] = view
    return views


class RoughMounts:
    """From the last run, even a refused one; or else from TF, which has the stored pose too."""

    def __init__(self, arm: Arm, frames: Frames) -> None:
        self._arm, self._frames = arm, frames
        self._found: dict[str, Array] = {}

    def learn(self, result: Calibration) -> None:
        for name in filter(result.fitted, result.evidence.boards):
            rider = f"{'camera' if result.evidence.cameras[name].on_arm else 'marker'} {name}"
            if np.less(result.pose_std(rider), _ROUGH).all():
                self._found[name] = result.estimate.poses[rider]

    def first_views(self, capture: ArmCapture, cameras: dict[str, Camera]) -> list[FirstView]:
        views = []
        for name, view in require_boards(capture, cameras).items():
            camera, mount = cameras[name], self._found.get(name)
            assert camera.board
            assert camera.intrinsics
            if mount is None and camera.on_arm:
                with suppress(MissingTransformError):
                    mount = self._frames.lookup(self._arm.tip.link, camera.frame)
            if view.alternatives and not camera.on_arm:
                mount = None  # the board may have been read from its other end
            views.append(
                FirstView(
                    camera.board, camera.intrinsics, view.T_optical_board, camera.on_arm, mount
                )
            )
        return views
