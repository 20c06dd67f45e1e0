"""The latest joint positions, images and marker poses, and how long the arm has been still."""

import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, JointState

from rovi_arm_calibration.model.arm import Arm
from rovi_arm_calibration.session import Camera
from rovi_arm_calibration.settings import NodeSettings
from rovi_core.arrays import Array
from rovi_core.documents import as_array
from rovi_core.errors import InputError, unknown_name
from rovi_core.messages import intrinsics_of
from rovi_ros.convert import matrix_of, seconds_of
from rovi_ros.images import ImageSubscription, bgr_of
from rovi_ros.qos import SENSOR_INPUT

JOINT_STATES = "/joint_states"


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

    def __init__(self, node: Node, arm: Arm, settings: Callable[[], NodeSettings]) -> None:
        self._node, self._arm, self._settings = node, arm, settings
        self.joints: Joints | None = None
        self._latest: dict[str, Any] = {}
        self._others: dict[str, float] = {}
        fixed, wrist = settings().cameras, settings().wrist_cameras
        self.image_cameras = [name for name in fixed if name not in wrist]
        self.marker_cameras = list(dict.fromkeys([*settings().marker_cameras, *wrist]))
        self._bases = _base_pixels(settings().base_pixels, self.image_cameras)
        for name in (*fixed, *self.marker_cameras):
            if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
                raise InputError(f"the camera name '{name}' will not do; use letters, digits and _")
        self._heard = {JOINT_STATES: -math.inf}
        for name in self.image_cameras:
            image, info = _image_topic(name), _info_topic(name)
            self._heard |= {image: -math.inf, info: -math.inf}
            ImageSubscription(node, image, partial(self._keep, image))
            node.create_subscription(CameraInfo, info, partial(self._keep, info), SENSOR_INPUT)
        for topic in map(_marker_topic, self.marker_cameras):
            node.create_subscription(PoseStamped, topic, partial(self._keep, topic), SENSOR_INPUT)
        node.create_subscription(JointState, JOINT_STATES, self._on_joints, qos_profile_sensor_data)

    def now_s(self) -> float:
        return float(self._node.get_clock().now().nanoseconds * 1e-9)

    def silent(self) -> str:
        """Which of the inputs that a capture needs have gone quiet; empty if none."""
        since = time.monotonic() - self._settings().input_timeout_s
        topics = [topic for topic, heard in self._heard.items() if heard < since]
        names = {JOINT_STATES: f"{JOINT_STATES} (for {', '.join(self._arm.chain_names)})"}
        return f"nothing comes on {', '.join(names.get(t, t) for t in topics)}" if topics else ""

    def cameras(self) -> dict[str, Camera]:
        cameras = {}
        for name in self.marker_cameras:
            marker = self._latest.get(_marker_topic(name), PoseStamped())
            cameras[name] = Camera(
                None, marker.header.frame_id, name in self._settings().wrist_cameras
            )
        for name in self.image_cameras:
            info, image = self._latest[_info_topic(name)], self._latest[_image_topic(name)]
            if info.distortion_model not in ("", "plumb_bob", "rational_polynomial") and any(
                info.d
            ):
                raise InputError(
                    f"{_info_topic(name)}: '{info.distortion_model}' is no pinhole; rectify it"
                )
            if not info.k[0] > 0:
                raise InputError(
                    f"{_info_topic(name)}: has no intrinsics; calibrate the camera first"
                )
            topic = _image_topic(name)
            intrinsics = intrinsics_of(info).for_image(bgr_of(image, topic), topic)
            cameras[name] = Camera(intrinsics, info.header.frame_id, False, self._bases.get(name))
        return cameras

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
        if topic in self._heard:
            self._heard[topic] = time.monotonic()

    def _on_joints(self, message: JointState) -> None:
        pairs = zip(message.name, message.position, strict=False)
        positions = {name: q for name, q in pairs if name in self._arm.joints and math.isfinite(q)}
        chain = self._arm.chain_names
        # A gripper often has a publisher of its own.
        self._others |= {name: q for name, q in positions.items() if name not in chain}
        if not positions.keys() >= set(chain):
            return
        row, now_s, before = (
            np.array([positions[name] for name in chain]),
            self.now_s(),
            self.joints,
        )
        rest = row, now_s
        if before and now_s >= before.heard_s and not self._interrupted():
            moved = np.abs(row - before.resting_at).max() > self._settings().still_tolerance
            rest = rest if moved else (before.resting_at, before.still_since_s)
        self.joints = Joints(self._others | positions, now_s, *rest)
        self._heard[JOINT_STATES] = time.monotonic()

    def _interrupted(self) -> bool:
        return time.monotonic() - self._heard[JOINT_STATES] > self._settings().input_timeout_s


def _image_topic(camera: str) -> str:
    return f"/{camera}/color/image"


def _info_topic(camera: str) -> str:
    return f"/{camera}/color/camera_info"


def _marker_topic(camera: str) -> str:
    return f"/{camera}/marker_pose"


def _base_pixels(entries: tuple[str, ...], cameras: list[str]) -> dict[str, Array]:
    pixels = {}
    for name, _, pixel in (entry.partition("=") for entry in entries):
        if name not in cameras:
            raise InputError(f"base_pixels: {unknown_name('camera', name, cameras)}")
        pixels[name] = as_array(pixel.split(","), f"base_pixels: {name}", (2,))
    return pixels
