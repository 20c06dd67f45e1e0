"""The latest joint positions, images and marker poses, and how long the arm has been still."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, JointState

from rovi_arm_calibration.model.board import parse_board
from rovi_arm_calibration.session import CAMERA_NAME, Camera
from rovi_arm_calibration.settings import NodeSettings
from rovi_core.arm.model import Arm
from rovi_core.arrays import Array
from rovi_core.calibrations.store import parse_pairs
from rovi_core.camera import reproject_depth
from rovi_core.config.documents import as_array
from rovi_core.errors import InputError, RoviError, unknown_name
from rovi_core.freshness import Freshness
from rovi_core.readers.messages import depth_frame_of, frame_id_of, intrinsics_of, stamp_ns_of
from rovi_ros.convert import matrix_of, seconds_of
from rovi_ros.frames import Frames
from rovi_ros.images import ImageSubscription, bgr_of
from rovi_ros.qos import SENSOR_INPUT

JOINT_STATES = "joint_states"


@dataclass(frozen=True)
class Joints:
    """Times are on the node's clock."""

    positions: dict[str, float]
    heard_s: float
    resting_at: Array
    """Where the chain's joints have stayed, within the tolerance, since `still_since_s`."""
    still_since_s: float


class Inputs:
    """The executor's thread replaces whole values, so any other thread may read them."""

    def __init__(
        self, node: Node, arm: Arm, frames: Frames, settings: Callable[[], NodeSettings]
    ) -> None:
        self._node, self._arm, self._frames, self._settings = node, arm, frames, settings
        self.joints: Joints | None = None
        self._latest: dict[str, Any] = {}
        self._others: dict[str, float] = {}
        fixed, wrist = settings().cameras, settings().wrist_cameras
        named = list(dict.fromkeys([*settings().marker_cameras, *wrist]))
        self._board = parse_board(settings().board) if settings().board else None
        self._wrist = (
            wrist if named else [name for name in fixed if self._board and "wrist" in name]
        )
        self.board_cameras = (named or list(fixed)) if self._board else []
        self.marker_cameras = [] if self._board else named
        still = [name for name in fixed if name not in wrist]
        self.image_cameras = list(dict.fromkeys([*still, *self.board_cameras]))
        self._bases = _base_pixels(settings().base_pixels, self.image_cameras)
        for name in (*fixed, *named):
            if not re.fullmatch(CAMERA_NAME, name):
                raise InputError(f"the camera name '{name}' will not do; use letters, digits and _")
        self._joint_states = Freshness(JOINT_STATES)
        self._streams = {JOINT_STATES: self._joint_states}
        """Those that a capture needs."""
        for name in self.image_cameras:
            color, depth = (Freshness(_image_topic(name, each)) for each in ("color", "depth"))
            self._streams |= {color.name: color, _info_topic(name): Freshness(_info_topic(name))}
            for stream, accept in (("color", color.accept_color), ("depth", depth.accept_depth)):
                image, info = _image_topic(name, stream), _info_topic(name, stream)
                ImageSubscription(node, image, partial(self._keep_image, image, accept))
                node.create_subscription(CameraInfo, info, partial(self._keep, info), SENSOR_INPUT)
        for topic in map(_marker_topic, self.marker_cameras):
            node.create_subscription(PoseStamped, topic, partial(self._keep, topic), SENSOR_INPUT)
        node.create_subscription(JointState, JOINT_STATES, self._on_joints, qos_profile_sensor_data)

    def now_s(self) -> float:
        return float(self._node.get_clock().now().nanoseconds * 1e-9)

    def silent(self) -> str:
        """Which of the inputs that a capture needs have gone quiet; empty if none."""
        timeout_s, resolve = self._settings().input_timeout_s, self._node.resolve_topic_name
        quiet = [each for each in self._streams.values() if each.age_s > timeout_s]
        for each in (each for each in quiet if each.fault):
            return f"nothing new comes on {resolve(each.name)}: {each.fault}"
        joints = f" (for {', '.join(self._arm.driven)})"
        names = (resolve(each.name) + joints * (each is self._joint_states) for each in quiet)
        return f"nothing comes on {', '.join(names)}" if quiet else ""

    def cameras(self) -> dict[str, Camera]:
        cameras = {}
        for name in self.marker_cameras:
            marker = self._latest.get(_marker_topic(name), PoseStamped())
            cameras[name] = Camera(None, frame_id_of(marker), name in self._wrist)
        for name in self.image_cameras:
            info, topic = self._latest[_info_topic(name)], _image_topic(name)
            if not info.k[0] > 0:
                raise InputError(
                    f"{_info_topic(name)}: has no intrinsics; calibrate the camera first"
                )
            intrinsics = intrinsics_of(info, self._node.resolve_topic_name(topic))
            intrinsics = intrinsics.scaled_to(bgr_of(self._latest[topic], topic), topic)
            cameras[name] = Camera(intrinsics, frame_id_of(info), False, self._bases.get(name))
            if name in self.board_cameras:
                cameras[name] = replace(
                    cameras[name], on_arm=name in self._wrist, board=self._board
                )
        serials = parse_pairs(self._settings().serials)
        return {name: replace(each, serial=serials.get(name, "")) for name, each in cameras.items()}

    def depth_cameras(self) -> list[str]:
        """Those that have sent depth too."""
        of_the_arm = (name for name in self.image_cameras if name not in self.board_cameras)
        return [name for name in of_the_arm if _info_topic(name, "depth") in self._latest]

    def depth_after(self, camera: str, time_s: float) -> Array | None:
        """As the colour camera would have measured it. Depth only helps, so none is no error."""
        topic = _image_topic(camera, "depth")
        if (image := self._after(topic, time_s)) is None:
            return None
        try:
            info, color = self._latest[_info_topic(camera, "depth")], self.cameras()[camera]
            frame = depth_frame_of(image, info, self._node.resolve_topic_name(topic))
            same = frame.frame_id == color.frame
            T_color_depth = np.eye(4) if same else self._frames.lookup(color.frame, frame.frame_id)
        except RoviError as error:
            self._node.get_logger().warning(f"depth is not used: {error}", throttle_duration_sec=60)
            return None
        assert frame.intrinsics
        assert color.intrinsics
        return reproject_depth(frame.depth_m, frame.intrinsics, color.intrinsics, T_color_depth)

    def image_after(self, camera: str, time_s: float) -> Array | None:
        message = self._after(_image_topic(camera), time_s)
        return None if message is None else bgr_of(message, _image_topic(camera))

    def marker_after(self, camera: str, time_s: float) -> Array | None:
        message = self._after(_marker_topic(camera), time_s)
        try:
            return None if message is None else matrix_of(message.pose)
        except InputError:  # some detectors say "not seen" with NaN
            return None

    def _after(self, topic: str, time_s: float) -> Any:
        message = self._latest.get(topic)
        return message if message and seconds_of(message.header.stamp) >= time_s else None

    def _keep(self, topic: str, message: Any) -> None:
        self._latest[topic] = message
        if topic in self._streams:
            self._streams[topic].accept_stamp(0)  # many drivers never renew a camera_info's stamp

    def _keep_image(self, topic: str, accept: Callable[[Any], bool], image: Any) -> None:
        if accept(image):
            self._latest[topic] = image

    def _on_joints(self, message: JointState) -> None:
        pairs = zip(message.name, message.position, strict=False)
        positions = {name: q for name, q in pairs if name in self._arm.joints and math.isfinite(q)}
        chain = self._arm.driven
        # A gripper often has a publisher of its own.
        self._others |= {name: q for name, q in positions.items() if name not in chain}
        if not positions.keys() >= set(chain):
            return
        interrupted = self._joint_states.age_s > self._settings().input_timeout_s
        if not self._joint_states.accept_stamp(stamp_ns_of(message), positions):
            return
        row, now_s, before = (
            np.array([positions[name] for name in chain]),
            self.now_s(),
            self.joints,
        )
        rest = row, now_s
        if before and now_s >= before.heard_s and not interrupted:
            settings = self._settings()
            most = self._arm.by_kind(settings.still_tolerance, settings.slide_still_tolerance)
            moved = (np.abs(row - before.resting_at) > most[self._arm.driven_columns]).any()
            rest = rest if moved else (before.resting_at, before.still_since_s)
        self.joints = Joints(self._others | positions, now_s, *rest)


def _image_topic(camera: str, stream: str = "color") -> str:
    return f"{camera}/{stream}/image"


def _info_topic(camera: str, stream: str = "color") -> str:
    return f"{camera}/{stream}/camera_info"


def _marker_topic(camera: str) -> str:
    return f"{camera}/marker_pose"


def _base_pixels(entries: tuple[str, ...], cameras: list[str]) -> dict[str, Array]:
    pixels = {}
    for name, _, pixel in (entry.partition("=") for entry in entries):
        if name not in cameras:
            raise InputError(f"base_pixels: {unknown_name('camera', name, cameras)}")
        pixels[name] = as_array(pixel.split(","), f"base_pixels: {name}", (2,))
    return pixels
