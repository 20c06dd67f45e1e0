"""Stored cameras as static TF, unless that would give a frame a second parent."""

import time
from collections.abc import Iterable, Mapping

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from rovi_core.calibrations.cameras import CameraPose, Mount, StoredCamera
from rovi_core.errors import NoAnswerError
from rovi_ros.convert import to_transform
from rovi_ros.frames import Frames, MissingTransformError
from rovi_ros.qos import ALL_STATIC_TF, LATCHED

_LISTEN_FIRST_S = 1.0  # for the others' latched transforms to arrive
_SAME_POSE = 1e-4  # metres and radians


class CameraFrames:
    """`child` is `link`, `optical`, or `stored` for whichever the calibration published."""

    def __init__(self, node: Node, frames: Frames, child: str) -> None:
        self._node, self._frames, self._child = node, frames, child
        # Python's static broadcaster cannot replace a transform that it has sent.
        self._publisher = node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._sent_transforms: list[TransformStamped] = []
        self._others: dict[str, str] = {}
        """The parent of each frame that another node publishes."""
        self._published: list[tuple[str, str, bytes]] = []
        self._started_s = time.monotonic()
        node.create_subscription(TFMessage, "/tf_static", self._on_static, ALL_STATIC_TF)

    @property
    def has_listened(self) -> bool:
        return time.monotonic() - self._started_s > _LISTEN_FIRST_S

    def mounts(self, cameras: Iterable[StoredCamera]) -> tuple[dict[str, Mount], list[str]]:
        """Those that may be published now, by camera, and why the others may not."""
        mounts, problems = {}, []
        for camera in cameras if self.has_listened else ():
            try:
                mounts[camera.name] = self._free_mount(camera)
            except NoAnswerError as error:
                problems.append(str(error))
        return mounts, problems

    def publish(self, mounts: Mapping[str, Mount]) -> None:
        """Call it now and then. It speaks only if they have changed."""
        wanted = [(m.parent, m.child, m.T_parent_child.round(9).tobytes()) for m in mounts.values()]
        if wanted != self._published:
            stamp, self._published = self._node.get_clock().now().to_msg(), wanted
            transforms = [
                to_transform(m.T_parent_child, m.parent, m.child, stamp) for m in mounts.values()
            ]
            self._sent_transforms += transforms
            self._publisher.publish(TFMessage(transforms=transforms))

    def mount_of(self, name: str, pose: CameraPose) -> Mount:
        """The edge that puts the optical frame there, by the driver's TF. Raises NoAnswerError."""
        child = pose.frame if self._child == "optical" else f"{name}_link"
        try:
            same = child == pose.frame
            T_optical_child = np.eye(4) if same else self._frames.lookup(pose.frame, child)
        except MissingTransformError:
            mend = "see the parameter camera_frames"
            raise NoAnswerError(f"no TF from {child} to {pose.frame}; {mend}") from None
        return Mount(pose.parent, child, pose.T_parent_optical @ T_optical_child)

    def _free_mount(self, camera: StoredCamera) -> Mount:
        mount = self._mount(camera)
        if parent := self._others.get(mount.child):
            raise NoAnswerError(
                f"{mount.child} already has the parent {parent} in TF; stop what publishes that"
            )
        if (rough := camera.rough_mount) and self._has_changed(rough):
            raise NoAnswerError(f"{rough.child} has moved since the rig was refined; refine again")
        return mount

    def _mount(self, camera: StoredCamera) -> Mount:
        """A stack without colour has no such frame in TF, and so needs the stored mount."""
        if camera.pose is None or (camera.mount and self._child == "stored"):
            return camera.edge
        return self.mount_of(camera.name, camera.pose)

    def _has_changed(self, edge: Mount) -> bool:
        try:
            now = self._frames.lookup(edge.parent, edge.child)
        except MissingTransformError:
            return False
        return not np.allclose(now, edge.T_parent_child, atol=_SAME_POSE)

    def _on_static(self, message: TFMessage) -> None:
        for each in message.transforms:
            if each not in self._sent_transforms:
                self._others[each.child_frame_id.lstrip("/")] = each.header.frame_id
