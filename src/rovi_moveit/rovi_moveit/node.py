"""The grasp server: `FindGraspableObjects` from one depth camera."""

from typing import Any

import numpy as np
from grasping_msgs.action import FindGraspableObjects
from moveit_msgs.msg import CollisionObject
from rclpy.action import ActionServer
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from vision_msgs.msg import Detection3DArray

from rovi_core.arm.file import load_arm_file
from rovi_core.arrays import Array
from rovi_core.errors import InputError, NoAnswerError, RoviError
from rovi_core.freshness import Freshness
from rovi_core.readers.messages import depth_frame_of, frame_id_of
from rovi_core.transforms import transform_points
from rovi_moveit.messages import (
    EndEffector,
    to_collision_object,
    to_detection,
    to_graspable,
    to_support,
)
from rovi_moveit.settings import GraspServerSettings
from rovi_objects import Capture, ObjectAnalysis, ObjectAnalyzer, find_objects, load_gripper
from rovi_objects.segmentation.work_area import within
from rovi_ros.frames import Frames
from rovi_ros.images import ImageSubscription
from rovi_ros.parameters import Parameters
from rovi_ros.qos import LATCHED, SENSOR_INPUT
from rovi_ros.run import run_node
from rovi_ros.state import WARN, StateReporter

_DEPTH, _INFO = "camera/depth/image", "camera/depth/camera_info"
_QUEUE_DEPTH = 100  # a whole scene goes out at once


class GraspServer(Node):
    def __init__(self) -> None:
        super().__init__("grasp_server")
        self._settings = Parameters(self, GraspServerSettings)
        self._arm = load_arm_file(self._settings.current.arm)
        if not (self._arm.gripper and self._arm.base):
            raise InputError(f"{self._arm.source}: grasps need the keys `base` and `gripper`")
        self._mount = self._arm.gripper
        gripper = load_gripper(self._mount.model)
        self._analyzer = ObjectAnalyzer(gripper, self._settings.current.max_tilt_deg)
        self._frames, self._freshness = Frames(self), Freshness(_DEPTH)
        self._depth: Image | None = None
        self._info: CameraInfo | None = None
        self._in_scene: set[str] = set()
        self._finds = 0
        self._state = StateReporter(self, "moveit/state")
        self._scene = self.create_publisher(CollisionObject, "collision_object", _QUEUE_DEPTH)
        self._detections = self.create_publisher(Detection3DArray, "moveit/detections", LATCHED)
        ImageSubscription(self, _DEPTH, self._on_depth)
        self.create_subscription(CameraInfo, _INFO, self._on_info, SENSOR_INPUT)
        self._server = ActionServer(self, FindGraspableObjects, "find_objects", self._on_goal)
        self._state.set("READY", "send a goal to find_objects")

    def _on_depth(self, image: Image) -> None:
        if self._freshness.accept_depth(image):
            self._depth = image

    def _on_info(self, info: CameraInfo) -> None:
        self._info = info

    def _on_goal(self, goal: Any) -> Any:
        """The result has no field for a reason, so that goes on the state topic."""
        try:
            result = self._find(goal.request.plan_grasps)
        except RoviError as error:
            self._state.set("NO_INPUT", str(error), WARN)
            goal.abort()
            return FindGraspableObjects.Result()
        for each in result.objects:
            goal.publish_feedback(FindGraspableObjects.Feedback(object=each))
        if self._settings.current.update_scene:
            self._replace_scene([*result.support_surfaces, *(o.object for o in result.objects)])
        self._state.set("READY", f"found {len(result.objects)} objects")
        goal.succeed()
        return result

    def _find(self, plans_grasps: bool) -> Any:
        capture, T_base_camera, header = self._capture()
        hand, found = self._end_effector() if plans_grasps else None, find_objects(capture)
        if area := self._arm.work_area:
            found = within(found, capture, T_base_camera, np.array([area.min, area.max]))
        analyses = (self._analyzer.analyze_segment(capture, each) for each in found.segments)
        # No name comes twice, so none can replace an object that MoveIt has attached to the hand.
        self._finds += 1
        named = {
            f"rovi_{self._finds}_{index}": each
            for index, each in enumerate(analyses)
            if isinstance(each, ObjectAnalysis)
        }
        result = FindGraspableObjects.Result(
            objects=[to_graspable(*each, T_base_camera, hand, header) for each in named.items()]
        )
        if found.table:
            on_table = transform_points(T_base_camera, found.table.inliers)
            result.support_surfaces = [to_support(on_table, header)]
        detections = [to_detection(*each, T_base_camera, header) for each in named.items()]
        self._detections.publish(Detection3DArray(header=header, detections=detections))
        return result

    def _capture(self) -> tuple[Capture, Array, Header]:
        self._freshness.require(self._settings.current.stale_after_s)
        if self._depth is None or self._info is None:
            raise NoAnswerError(f"nothing on {_INFO}")
        frame, base = depth_frame_of(self._depth, self._info, _DEPTH), self._arm.base
        assert frame.intrinsics
        # The latest pose, since a camera on the wrist is to stand still for this.
        T_base_camera = self._frames.lookup(base, frame_id_of(self._depth))
        capture = Capture.from_depth(frame.depth_m, frame.intrinsics, up=T_base_camera[2, :3])
        return capture, T_base_camera, Header(stamp=self._depth.header.stamp, frame_id=base)

    def _end_effector(self) -> EndEffector:
        settings, mount = self._settings.current, self._mount
        T_parent_link = self._frames.lookup(settings.parent_link or mount.link, mount.link)
        T_parent_tool = T_parent_link @ mount.T_link_tool
        return EndEffector(mount, self._analyzer.gripper, T_parent_tool, settings.approach_m)

    def _replace_scene(self, things: list[Any]) -> None:
        names, header = {each.name for each in things}, Header(frame_id=self._arm.base)
        for name in sorted(self._in_scene - names):
            gone = CollisionObject(header=header, id=name, operation=CollisionObject.REMOVE)
            self._scene.publish(gone)
        for each in things:
            self._scene.publish(to_collision_object(each))
        self._in_scene = names


def main() -> int:
    return run_node(GraspServer)
