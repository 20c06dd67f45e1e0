"""Joint states, depth, the spheres' tracks and the analyzer's selection, for the pick node."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from geometry_msgs.msg import PointStamped
from rclpy.node import Node
from rovi_msgs.msg import ObjectAnalysis, ObstacleTracks
from sensor_msgs.msg import Image, JointState

from rovi_core.arrays import Array
from rovi_core.errors import InputError, NoAnswerError, RoviError
from rovi_core.freshness import Freshness
from rovi_core.readers.messages import frame_id_of, stamp_ns_of
from rovi_core.transforms import transform_points
from rovi_pick.planning.request import Selection
from rovi_pick.robot.state import RobotState
from rovi_pick.ros.camera_input import CameraInput
from rovi_pick.ros.messages import selection_of, tracks_of
from rovi_pick.settings import PickSettings
from rovi_pick.supervisor import Supervisor
from rovi_ros.convert import seconds_of, xyz_of
from rovi_ros.frames import Frames, MissingTransformError
from rovi_ros.images import ImageSubscription
from rovi_ros.qos import LATCHED, LATEST

_CONTROL_PERIOD_S = 0.045  # 20 Hz, with room for uneven stamps
_FRAME_PERIOD_S = 0.09  # 10 Hz; the map counts frames, and has no time for more


class Inputs:
    """Time is the joint states' own, so control keeps pace with a simulator at any speed."""

    def __init__(
        self,
        node: Node,
        supervisor: Supervisor,
        settings: PickSettings,
        on_step: Callable[[], None],
        gripper_is_busy: Callable[[], bool],
    ) -> None:
        self.camera_problem = ""
        self._supervisor, self._scene, self._arm = supervisor, supervisor.scene, supervisor.arm
        self._settings, self._on_step, self._gripper_is_busy = settings, on_step, gripper_is_busy
        self._busy_s = 0.0
        self._base, self._frames = self._arm.file.base, Frames(node)
        self._opening = None if self._arm.mount.joint else self._arm.gripper.max_width
        self._stepped_s = self._framed_s = self._wrist_s = self._wrist_stamp_s = -np.inf
        self._fixed_images: deque[Image] = deque(maxlen=3)
        self._wrist_images: deque[Image] = deque(maxlen=3)
        self._analysis: ObjectAnalysis | None = None
        self._fixed = CameraInput(node, self._frames, "camera/depth")
        self._wrist = CameraInput(node, self._frames, "wrist_camera/depth")
        self._joints_heard = Freshness("joint_states", clock=self._listening_s)
        self._fingers_heard = Freshness("joint_states", clock=self._listening_s)
        self._fixed_heard = Freshness(self._fixed.topic, clock=self._listening_s)
        # Near the object it is blind, and yet at work.
        self._wrist_heard = Freshness(self._wrist.topic, blind_fraction=0, clock=self._listening_s)
        # In this order, so that after a busy spell the joints do not arrive ahead of the rest.
        node.create_subscription(ObstacleTracks, "obstacles/tracks", self._on_tracks, LATEST)
        if settings.cameras != "wrist":
            ImageSubscription(node, self._fixed.topic, self._on_fixed)
        if settings.cameras != "fixed":
            ImageSubscription(node, self._wrist.topic, self._on_wrist)
        node.create_subscription(ObjectAnalysis, "objects/analysis", self._on_analysis, LATCHED)
        node.create_subscription(JointState, "joint_states", self._on_joints, LATEST)

    @property
    def silent_s(self) -> float:
        """Wall-clock time since the arm or, if that is longer, its fingers last reported."""
        fingers_s = self._fingers_heard.age_s if self._arm.mount.joint else 0.0
        return max(self._joints_heard.age_s, fingers_s)

    @property
    def has_wrist(self) -> bool:
        """By the wall clock or by the stamps, since a slow simulator's frames are far apart."""
        settings, age_s = self._settings, self._wrist_heard.age_s
        behind_s = abs(self._stepped_s - self._wrist_stamp_s)
        return age_s <= settings.give_up_after_s and min(age_s, behind_s) <= settings.silent_after_s

    def require_alive(self) -> None:
        """By the wall clock, since the joint states' own time stops with them."""
        settings = self._settings
        if self.silent_s > settings.silent_after_s:
            raise NoAnswerError("no arm and finger positions on /joint_states")
        camera = self._wrist_heard if settings.cameras == "wrist" else self._fixed_heard
        if problem := camera.problem(settings.silent_after_s):
            is_wrist_alone = self.has_wrist and self._fixed_heard.age_s == np.inf
            raise NoAnswerError(
                problem + "; for the wrist camera alone, set `cameras`" * is_wrist_alone
            )

    @contextmanager
    def not_listening(self) -> Iterator[None]:
        """Time that the node spends on something else is no silence of the arm's."""
        began = time.monotonic()
        try:
            yield
        finally:
            self._busy_s += time.monotonic() - began

    def selection(self, object_id: int) -> Selection:
        analysis = self._analysis
        if analysis is None or analysis.id != object_id:
            raise NoAnswerError(
                f"object {object_id} is not the selected one; call objects/select, and wait for "
                "its analysis"
            )
        if not analysis.grasps:
            raise NoAnswerError(f"object {object_id} has no grasp: {analysis.reason}")
        return selection_of(analysis).moved(self._frames.lookup(self._base, frame_id_of(analysis)))

    def place(self, point: PointStamped) -> Array | None:
        """In the base frame; None if it names no frame."""
        if not np.isfinite(xyz := xyz_of(point.point)).all():
            raise InputError("the place is not finite")
        frame = frame_id_of(point)
        return transform_points(self._frames.lookup(self._base, frame), xyz) if frame else None

    def _listening_s(self) -> float:
        return time.monotonic() - self._busy_s

    def _on_fixed(self, image: Image) -> None:
        if self._fixed_heard.accept_depth(image):
            self._fixed_images.append(image)

    def _on_wrist(self, image: Image) -> None:
        if self._wrist_heard.accept_depth(image):
            self._wrist_images.append(image)
            self._wrist_stamp_s = seconds_of(image.header.stamp)

    def _on_analysis(self, analysis: ObjectAnalysis) -> None:
        self._analysis = analysis

    def _on_tracks(self, message: ObstacleTracks) -> None:
        self._scene.add_tracks(tracks_of(message, self._base), seconds_of(message.header.stamp))

    def _on_joints(self, message: JointState) -> None:
        if len(message.name) != len(message.position):
            raise InputError("joint_states needs one position for each name")
        arm, positions = self._arm, dict(zip(message.name, message.position, strict=True))
        # The gripper's driver may report on its own.
        if np.isfinite(finger := positions.get(arm.mount.joint, np.nan)):
            self._opening = arm.opening_of(finger)
            self._fingers_heard.accept_stamp(stamp_ns_of(message))
        elif arm.mount.joint and self._fingers_heard.age_s > self._settings.silent_after_s:
            self._opening = None
        joints = np.array([positions.get(name, np.nan) for name in arm.joints])
        time_s = seconds_of(message.header.stamp)
        is_due = not 0 <= time_s - self._stepped_s < _CONTROL_PERIOD_S
        if self._opening is None or not (is_due and np.isfinite(joints).all()):
            return
        efforts = dict(zip(message.name, message.effort, strict=False))
        measured = np.nan_to_num([efforts.get(name, 0.0) for name in arm.joints])
        self._stepped_s = time_s
        self._joints_heard.accept_stamp(stamp_ns_of(message))
        self._scene.add_state(
            RobotState(time_s, joints, self._opening, measured, self._gripper_is_busy())
        )
        try:
            self._take_images(time_s)
        finally:
            self._on_step()

    def _take_images(self, time_s: float) -> None:
        """Each waits for a joint state that is no older, which says where the arm was in it."""
        try:
            image = _newest_until(self._fixed_images, time_s)
            if image and not 0 <= seconds_of(image.header.stamp) - self._framed_s < _FRAME_PERIOD_S:
                self._framed_s = seconds_of(image.header.stamp)
                self._scene.add_fixed(self._fixed.capture(image, self._base))
                self.camera_problem = ""
            if self._supervisor.wants_wrist_view:
                self._take_wrist_image(time_s)
        except RoviError as error:
            self.camera_problem = str(error)

    def _take_wrist_image(self, time_s: float) -> None:
        image = _newest_until(self._wrist_images, time_s)
        if not image or 0 <= seconds_of(image.header.stamp) - self._wrist_s < _FRAME_PERIOD_S:
            return
        try:
            capture = self._wrist.capture(image, self._base)
        except MissingTransformError:
            self._wrist_images.appendleft(image)  # its TF may yet arrive
            raise
        self._wrist_s = capture.time_s
        self._scene.add_wrist(capture)
        self.camera_problem = ""


def _newest_until(images: deque[Image], time_s: float) -> Image | None:
    """Takes it and all older ones out. If the queue is full of later ones, the oldest of those."""
    newest = images.popleft() if len(images) == images.maxlen else None
    while images and seconds_of(images[0].header.stamp) <= time_s + 1e-3:
        newest = images.popleft()
    return newest
