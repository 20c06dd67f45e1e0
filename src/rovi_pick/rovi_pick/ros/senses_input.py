"""Joint states, obstacle tracks and depth, gathered for the pick node."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rovi_msgs.msg import ObstacleTracks
from sensor_msgs.msg import Image, JointState

from rovi_core.errors import InputError, RoviError
from rovi_pick import panda
from rovi_pick.eyes import Eyes
from rovi_pick.motion import Senses
from rovi_pick.ros.camera_input import CameraInput
from rovi_pick.ros.messages import tracks_of
from rovi_pick.tracking import Track
from rovi_ros.convert import seconds_of
from rovi_ros.frames import Frames
from rovi_ros.images import ImageSubscription

_CONTROL_PERIOD_S = 0.045  # 20 Hz, with room for uneven stamps
_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class SensesInput:
    """Time is the joint states' own, so control keeps pace with a simulator at any speed."""

    def __init__(self, node: Node, on_senses: Callable[[Senses], None]) -> None:
        self.eyes: Eyes | None = None
        self.latest: Senses | None = None
        self.camera_problem = ""
        self._on_senses, self._heard = on_senses, time.monotonic()
        self._logger = node.get_logger()
        self._opening: float | None = None
        self._tracks: tuple[Sequence[Track], float] = [], -np.inf
        self._wrist_image: Image | None = None
        frames = Frames(node)
        self._fixed = CameraInput(node, frames, "/camera/depth")
        self._wrist = CameraInput(node, frames, "/wrist_camera/depth")
        # In this order, so that after a busy spell the joints do not arrive ahead of the rest.
        node.create_subscription(ObstacleTracks, "/obstacles/tracks", self._on_tracks, _LATEST)
        ImageSubscription(node, self._fixed.topic, self._on_fixed)
        ImageSubscription(node, self._wrist.topic, self._on_wrist)
        node.create_subscription(JointState, "/joint_states", self._on_joints, _LATEST)

    @property
    def silent_s(self) -> float:
        """Wall-clock time since the last joint state."""
        return time.monotonic() - self._heard

    def pass_on_wrist_view(self) -> None:
        """Tried at each step, because the hand's TF may arrive after the image."""
        if self._wrist_image and self.eyes and self.latest:
            try:
                self.eyes.add_wrist(self._wrist.view(self._wrist_image), self.latest)
                self._wrist_image = None
            except RoviError as error:
                self._logger.warning(f"wrist camera: {error}", throttle_duration_sec=5.0)

    def _on_tracks(self, message: ObstacleTracks) -> None:
        self._tracks = tracks_of(message), seconds_of(message.header.stamp)

    def _on_fixed(self, image: Image) -> None:
        if self.eyes and self.latest:
            try:
                tracks, tracks_time_s = self._tracks
                senses = replace(self.latest, tracks=tracks, tracks_time_s=tracks_time_s)
                self.eyes.add_fixed(self._fixed.view(image), senses)
                self.camera_problem = ""
            except RoviError as error:
                self.camera_problem = str(error)

    def _on_wrist(self, image: Image) -> None:
        self._wrist_image = image

    def _on_joints(self, message: JointState) -> None:
        if len(message.name) != len(message.position) or not np.isfinite(message.position).all():
            raise InputError("/joint_states needs one finite position for each name")
        positions = dict(zip(message.name, message.position, strict=True))
        # The gripper's driver may report on its own.
        if panda.FINGER_JOINT in positions:
            self._opening = 2 * positions[panda.FINGER_JOINT]
        if self._opening is None or not positions.keys() >= set(panda.JOINTS):
            return
        time_s = seconds_of(message.header.stamp)
        if self.latest and 0 <= time_s - self.latest.time_s < _CONTROL_PERIOD_S:
            return
        joints = np.array([positions[name] for name in panda.JOINTS])
        self.latest, self._heard = (
            Senses(time_s, joints, self._opening, *self._tracks),
            time.monotonic(),
        )
        self._on_senses(self.latest)
