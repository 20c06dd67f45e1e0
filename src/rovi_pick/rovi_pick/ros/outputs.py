"""What the pick node shows: the preview, the route of the moment, and the obstacles."""

from typing import Any

from nav_msgs.msg import Path
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from rovi_core.errors import NoAnswerError
from rovi_pick.execution.task import Command
from rovi_pick.planning.plan import Plan
from rovi_pick.robot.manipulator import Manipulator
from rovi_pick.ros.display import obstacle_markers, plan_markers
from rovi_pick.ros.messages import to_cloud, to_header, to_path
from rovi_pick.supervisor import Supervisor
from rovi_ros.convert import to_point, to_pose, to_vector
from rovi_ros.markers import replacing_all
from rovi_ros.qos import LATCHED


class Outputs:
    def __init__(self, node: Node) -> None:
        self._markers = node.create_publisher(MarkerArray, "pick/markers", LATCHED)
        self._object = node.create_publisher(PointCloud2, "pick/object", LATCHED)
        self._path = node.create_publisher(Path, "pick/path", 1)
        self._obstacles = node.create_publisher(MarkerArray, "pick/obstacles", 1)
        self._shown: Header | None = None

    def show_plan(self, plan: Plan, arm: Manipulator, reply: Any) -> None:
        """In the reply of either planning service, and on the topics."""
        pick = None if plan.clears_up else plan.pick
        reply.header = self._shown = to_header(plan.state.time_s, arm.file.base)
        reply.path = list(map(to_point, plan.path))
        self._markers.publish(
            replacing_all(plan_markers(plan.path, pick, arm.gripper), reply.header)
        )
        if pick:
            reply.object_pose = to_pose(pick.selection.T_base_object)
            reply.object_extents = to_vector(pick.selection.extents)
            reply.grasp_pose, reply.grasp_width = to_pose(pick.grasp.pose), float(pick.grasp.width)
            self._object.publish(to_cloud(pick.context.points, reply.header))

    def clear_plan(self) -> None:
        if self._shown:
            self._markers.publish(replacing_all([], self._shown))
            self._shown = None

    def show_route(self, supervisor: Supervisor, command: Command) -> None:
        if self._path.get_subscription_count():
            poses = list(map(supervisor.arm.pose, command.path))
            self._path.publish(to_path(poses, _header(supervisor)))

    def show_obstacles(self, supervisor: Supervisor) -> None:
        if not self._obstacles.get_subscription_count():
            return
        try:
            grid = supervisor.scene.grid
            markers = obstacle_markers(grid.occupied, grid.voxel_m, supervisor.scene.movers)
        except NoAnswerError:
            markers = []
        self._obstacles.publish(replacing_all(markers, _header(supervisor)))


def _header(supervisor: Supervisor) -> Header:
    return to_header(supervisor.scene.state.time_s, supervisor.arm.file.base)
