"""The robot in the camera's view, from `robot_description` and TF."""

from contextlib import suppress
from dataclasses import replace

from rclpy.node import Node
from std_msgs.msg import String

from rovi_core.errors import InputError
from rovi_objects.robot import LinkShape, read_link_shapes, robot_mask
from rovi_objects.ros.inputs import Snapshot
from rovi_ros.frames import Frames, MissingTransformError
from rovi_ros.qos import LATCHED


class RobotFilter:
    def __init__(self, node: Node, frames: Frames) -> None:
        self._logger, self._frames = node.get_logger(), frames
        self._urdf = self._read_urdf = ""
        self._shapes: list[LinkShape] = []
        node.create_subscription(String, "robot_description", self._on_description, LATCHED)

    def without_robot(self, frame: Snapshot) -> Snapshot:
        """The robot's points stay as obstacles. A link that TF does not have stays in view."""
        if (urdf := self._urdf) != self._read_urdf:
            self._read_urdf, self._shapes = urdf, self._shapes_of(urdf)
        poses, camera = {}, frame.header.frame_id
        for link in {each.link for each in self._shapes}:
            for stamp in (frame.header.stamp, None):
                with suppress(MissingTransformError):
                    poses[link] = self._frames.lookup(camera, link, stamp)
                    break
        if not poses:
            return frame
        mask = robot_mask(frame.capture.grid, self._shapes, poses)
        return replace(frame, capture=replace(frame.capture, ignored=mask))

    def _on_description(self, message: String) -> None:
        self._urdf = message.data

    def _shapes_of(self, urdf: str) -> list[LinkShape]:
        try:
            shapes, problems = read_link_shapes(urdf)
        except InputError as error:
            shapes, problems = [], [str(error)]
        if problems:
            more = f", and {len(problems) - 1} more" * (len(problems) > 1)
            self._logger.warning(
                f"parts of the robot may be taken for objects: {problems[0]}{more}"
            )
        return shapes
