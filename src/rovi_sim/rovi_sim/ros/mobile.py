"""The mobile robot on the ROS graph: /cmd_vel in; depth, odometry, TF and /clock out."""

import math

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_rpy
from rovi_ros.convert import to_depth_image, to_pose
from rovi_ros.parameters import Parameters
from rovi_ros.run import run_node
from rovi_sim.mobile.course import draw_course
from rovi_sim.mobile.course_world import CourseWorld
from rovi_sim.mobile.flat import draw_flat
from rovi_sim.mobile.robot import (
    LIDAR_BEARINGS,
    LIDAR_HEIGHT_M,
    LIDAR_RANGE_M,
    load_robot,
    nod_of,
)
from rovi_sim.mobile.settings import MobileSettings
from rovi_sim.mobile.world import MobileWorld, draw_objects
from rovi_sim.ros.bridge import Bridge, CameraStream

COMMAND_TIMEOUT_S = 0.5


class MobileBridge(Bridge):
    def __init__(self) -> None:
        super().__init__(MobileSettings.frame_rate_hz)
        self._settings = Parameters(self, MobileSettings)
        settings = self._settings.current
        self.set_pace(settings.frame_rate_hz, settings.speed)
        self._rng = np.random.default_rng(settings.seed)
        self._world: MobileWorld | CourseWorld
        self._robot = robot = load_robot(settings.robot)
        if draw := {"course": draw_course, "flat": draw_flat}.get(settings.scene):
            self._world = CourseWorld(draw(self._rng), self._rng, robot)
            self._scan = self.create_publisher(LaserScan, "scan", 10)
            T_base_lidar = from_xyz_rpy((0, 0, LIDAR_HEIGHT_M))
            self.publish_static_transform(T_base_lidar, "base_footprint", "lidar")
        else:
            self._world = MobileWorld(draw_objects(self._rng), robot.radius_m)
        self._command, self._command_expires_s = Twist(), 0.0

        widest_px = robot.intrinsics.width if settings.robot else settings.width_px
        intrinsics = robot.camera_at(min(settings.width_px, widest_px))
        self._cameras = []
        for name, T_base_link in settings.camera_poses().items():
            self.publish_static_transform(T_base_link, "base_footprint", f"{name}_link")
            self._cameras.append((CameraStream(self, name, "depth", intrinsics), T_base_link))
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self.create_subscription(Twist, "cmd_vel", self._on_command, 1)

    def step(self) -> None:
        settings = self._settings.current
        command = self._command if self.time_s <= self._command_expires_s else Twist()
        if isinstance(self._world, MobileWorld):
            self._world.show(settings.objects_at(self.time_s))
        self._world.drive(command.linear.x, command.angular.z, self.period_s)
        self._publish_pose()
        self._publish_depth(settings)
        if isinstance(self._world, CourseWorld):
            self._publish_scan(self._world)

    def _on_command(self, command: Twist) -> None:
        if not (math.isfinite(command.linear.x) and math.isfinite(command.angular.z)):
            self._command = Twist()
            raise InputError("/cmd_vel is not finite; stopping")
        self._command = command
        self._command_expires_s = self.time_s + max(COMMAND_TIMEOUT_S, self.period_s)

    def _publish_pose(self) -> None:
        T_odom_base = self._world.T_odom_base
        self.publish_transforms({("odom", "base_footprint"): T_odom_base})
        header = Header(stamp=self.stamp, frame_id="odom")
        odometry = Odometry(header=header, child_frame_id="base_footprint")
        odometry.pose.pose = to_pose(T_odom_base)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = self._world.velocity
        self._odometry.publish(odometry)

    def _publish_depth(self, settings: MobileSettings) -> None:
        nod = nod_of(self._world.acceleration_m_s2, settings.nod_deg)
        for stream, T_base_link in self._cameras:
            depth_m = self._world.depth(stream.intrinsics, nod @ T_base_link)
            noise = settings.noise_of(self._robot, stream.intrinsics.width)
            if settings.noise:
                depth_m = noise.apply(depth_m, self._rng)
            else:
                depth_m[depth_m < noise.min_range_m] = np.nan
            stream.publish(to_depth_image(depth_m, stream.header))

    def _publish_scan(self, world: CourseWorld) -> None:
        scan = LaserScan(header=Header(stamp=self.stamp, frame_id="lidar"), range_max=LIDAR_RANGE_M)
        scan.angle_min, scan.angle_increment = 0.0, float(LIDAR_BEARINGS[1])
        scan.angle_max, scan.ranges = float(LIDAR_BEARINGS[-1]), world.scan().tolist()
        self._scan.publish(scan)
        if world.accident:
            self.get_logger().error(f"the robot {world.accident}", once=True)


def main() -> int:
    return run_node(MobileBridge)
