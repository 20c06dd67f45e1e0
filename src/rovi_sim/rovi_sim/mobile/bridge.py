"""The mobile robot on the ROS graph: /cmd_vel in; depth, odometry, TF and /clock out."""

import math

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_rpy
from rovi_ros.convert import to_depth_image, to_pose
from rovi_ros.parameters import Parameters
from rovi_ros.run import run_node
from rovi_sim.bridge import Bridge, CameraStream
from rovi_sim.mobile.settings import MobileSettings
from rovi_sim.mobile.world import MAX_ACCELERATION_M_S2, MobileWorld, draw_objects
from rovi_sim.noise import StereoNoise

D435 = Intrinsics(425.0, 425.0, 423.5, 239.5, 848, 480)
COMMAND_TIMEOUT_S = 0.5


class MobileBridge(Bridge):
    def __init__(self) -> None:
        super().__init__(MobileSettings.frame_rate_hz)
        self._settings = Parameters(self, MobileSettings)
        settings = self._settings.current
        self.set_pace(settings.frame_rate_hz, settings.speed)
        self._rng = np.random.default_rng(settings.seed)
        self._world = MobileWorld(draw_objects(self._rng))
        self._command, self._command_expires_s = Twist(), 0.0

        pitch = math.radians(settings.camera_pitch_deg)
        self._T_base_link = from_xyz_rpy((0, 0, settings.camera_height_m), (0, pitch, 0))
        self.publish_static_transform(self._T_base_link, "base_footprint", "camera_link")
        camera = D435.scaled(settings.width_px / D435.width)
        self._depth = CameraStream(self, "camera", "depth", camera)
        self._odometry = self.create_publisher(Odometry, "/odom", 10)
        self.create_subscription(Twist, "/cmd_vel", self._on_command, 1)

    def step(self) -> None:
        settings = self._settings.current
        command = self._command if self.time_s <= self._command_expires_s else Twist()
        self._world.show(settings.objects_at(self.time_s))
        self._world.drive(command.linear.x, command.angular.z, self.period_s)
        self._publish_pose()
        self._publish_depth(settings)

    def _on_command(self, command: Twist) -> None:
        if not (math.isfinite(command.linear.x) and math.isfinite(command.angular.z)):
            self._command = Twist()
            raise InputError("/cmd_vel is not finite; stopping")
        self._command = command
        self._command_expires_s = self.time_s + max(COMMAND_TIMEOUT_S, self.period_s)

    def _publish_pose(self) -> None:
        T_odom_base = self._world.T_world_base
        self.publish_transforms({("odom", "base_footprint"): T_odom_base})
        header = Header(stamp=self.stamp, frame_id="odom")
        odometry = Odometry(header=header, child_frame_id="base_footprint")
        odometry.pose.pose = to_pose(T_odom_base)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = self._world.velocity
        self._odometry.publish(odometry)

    def _publish_depth(self, settings: MobileSettings) -> None:
        braking = -self._world.acceleration_m_s2 / MAX_ACCELERATION_M_S2
        nod = from_xyz_rpy((0, 0, 0), (0, braking * math.radians(settings.nod_deg), 0))
        depth_m = self._world.depth(self._depth.intrinsics, nod @ self._T_base_link)
        if settings.noise:
            depth_m = StereoNoise().apply(depth_m, self._rng)
        self._depth.publish(to_depth_image(depth_m, self._depth.header))


def main() -> int:
    return run_node(MobileBridge)
