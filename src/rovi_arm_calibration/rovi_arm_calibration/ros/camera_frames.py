"""The cameras' poses as static TF, unless that would give a frame a second parent."""

import time

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from rovi_arm_calibration.files.report import CameraPose
from rovi_ros.convert import to_transform
from rovi_ros.frames import Frames, MissingTransformError
from rovi_ros.qos import ALL_STATIC_TF, LATCHED

_LISTEN_FIRST_S = 1.0  # for the others' latched transforms to arrive


class CameraFrames:
    def __init__(self, node: Node, frames: Frames, through_links: bool) -> None:
        self.cameras: dict[str, CameraPose] = {}
        self._node, self._frames, self._through_links = node, frames, through_links
        # Python's static broadcaster cannot replace a transform that it has sent.
        self._publisher = node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._own: list[TransformStamped] = []
        self._others: dict[str, str] = {}
        """The parent of each frame that another node publishes."""
        self._published: dict[str, CameraPose] = {}
        self._started_s = time.monotonic()
        node.create_subscription(TFMessage, "/tf_static", self._on_static, ALL_STATIC_TF)

    def publish(self) -> str:
        """Call it now and then. Says why a camera's pose is not published; empty if all are."""
        if time.monotonic() - self._started_s < _LISTEN_FIRST_S:
            return ""
        stamp, ready, transforms, problem = self._node.get_clock().now().to_msg(), {}, [], ""
        for name, camera in self.cameras.items():
            child = f"{name}_link" if self._through_links else camera.frame
            if parent := self._others.get(child):
                problem = f"{child} already has the parent {parent} in TF; stop what publishes that"
                continue
            try:
                same = child == camera.frame
                T_optical_child = np.eye(4) if same else self._frames.lookup(camera.frame, child)
            except MissingTransformError:
                problem = f"no TF from {child} to {camera.frame}; see the parameter camera_frames"
                continue
            T_parent_child, ready[name] = camera.T_parent_optical @ T_optical_child, camera
            transforms.append(to_transform(T_parent_child, camera.parent, child, stamp))
        if ready != self._published:
            self._published = ready
            self._own += transforms
            self._publisher.publish(TFMessage(transforms=transforms))
        return problem

    def _on_static(self, message: TFMessage) -> None:
        for each in message.transforms:
            if each not in self._own:
                self._others[each.child_frame_id.lstrip("/")] = each.header.frame_id
