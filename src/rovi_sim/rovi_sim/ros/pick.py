"""The pick scene on the ROS graph, with what a real arm's driver and two cameras would offer."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from rovi_msgs.srv import ResetScene
from sensor_msgs.msg import Image, JointState, PointCloud2
from std_msgs.msg import Header, String

from rovi_core.arm import file as arm_file
from rovi_core.arm.settings import GRIPPER_SERVICES
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.config.settings import Settings, setting
from rovi_core.errors import InputError
from rovi_core.readers.messages import points_of
from rovi_core.transforms import T_LINK_OPTICAL, invert
from rovi_ros.convert import to_depth_image, to_image
from rovi_ros.gripper_controller import ACTION
from rovi_ros.parameters import Parameters
from rovi_ros.qos import LATCHED
from rovi_ros.run import run_node
from rovi_ros.state import StateReporter
from rovi_sim.pick import cameras
from rovi_sim.pick.cases import CASES, draw_case
from rovi_sim.pick.drivers import Driver, JointReports, driver_named, gripper_driver
from rovi_sim.pick.scene import Layout
from rovi_sim.pick.world import JOINT_RATE_HZ, World
from rovi_sim.ros.bridge import Bridge, CameraStream
from rovi_sim.ros.controllers import GripperActionServer, TrajectoryController, serve_switches

_STEPS_A_FRAME = JOINT_RATE_HZ // cameras.FRAME_RATE_HZ
_STEPS_A_WRIST_FRAME = 4 * _STEPS_A_FRAME


@dataclass(frozen=True)
class PickSceneSettings(Settings):
    seed: int = setting(0, "Draws the object, its pose and the obstacles.", 0, live=False)
    object_name: str = setting(
        "", "A YCB scan such as `025_mug`, in place of the seed's.", live=False
    )
    speed: float = setting(1.0, "The most simulated seconds in a real one.", 0.01, 10, live=False)
    arm: str = setting("panda", "A shipped arm, or an arm file that has a `urdf`.", live=False)
    case: str = setting("spheres", "What is in the way.", choices=tuple(CASES), live=False)
    arm_interface: str = setting(
        "topic",
        "`action` serves FollowJointTrajectory beside the topic.",
        choices=("topic", "action"),
        live=False,
    )
    gripper_interface: str = setting(
        "topic",
        "An action is served in place of the topic.",
        choices=("topic", "gripper_command", "parallel_gripper_command"),
        live=False,
    )
    own_driver: bool = setting(
        False,
        "Behave as the arm file's `driver`, under its names, in place of the two above.",
        live=False,
    )
    cameras: str = setting(
        "both", "Which cameras there are.", choices=("both", "fixed", "wrist"), live=False
    )


class PickBridge(Bridge):
    def __init__(self) -> None:
        super().__init__(JOINT_RATE_HZ)
        self._settings = settings = Parameters(self, PickSceneSettings).current
        self.set_pace(JOINT_RATE_HZ, settings.speed)
        layout = self._draw(settings.seed, settings.object_name)
        self._world, self._robot = World(layout), layout.robot
        self._steps, rng, robot = 0, np.random.default_rng(settings.seed), layout.robot
        self._fixed = _RgbdCamera(self, "camera", cameras.FIXED, layout.latency_s, rng)
        self._wrist = _RgbdCamera(self, "wrist_camera", cameras.WRIST, layout.latency_s, rng)
        self._reports = JointReports(layout.driver)
        for T_mount_optical, mount, link in (
            (robot.T_world_fixed @ layout.T_fixed_believed, robot.base, "camera_link"),
            (robot.T_hand_wrist @ layout.T_wrist_believed, robot.hand, "wrist_camera_link"),
        ):
            self.publish_static_transform(T_mount_optical @ invert(T_LINK_OPTICAL), mount, link)
        self._joints = self.create_publisher(JointState, "joint_states", 10)
        self._truth = StateReporter(self, "sim/state")
        self._description = self.create_publisher(String, "robot_description", LATCHED)
        self._description.publish(String(data=robot.urdf))
        self._serve_controllers()
        self.create_subscription(PointCloud2, "pick/object", self._on_choice, LATCHED)
        self.create_service(ResetScene, "sim/reset", self._on_reset)

    def step(self) -> None:
        world, robot = self._world, self._robot
        world.advance(self.period_s)
        self._steps += 1
        states = world.joint_states()
        if report := self._reports.at(self.time_s, *states):
            names = [*robot.joints, *(robot.fingers if robot.mount.joint else ())]
            position, velocity, effort = (each[: len(names)].tolist() for each in report)
            header = Header(stamp=self.stamp)
            self._joints.publish(
                JointState(
                    header=header, name=names, position=position, velocity=velocity, effort=effort
                )
            )
        self._arm.update(self.time_s, states[0][: len(robot.joints)], world.arm.setpoint)
        if self._gripper:
            self._gripper.update(self.time_s, world.finger_position)
        if self._steps % _STEPS_A_FRAME == 0:
            self._shoot()
        self._fixed.deliver()
        self._wrist.deliver()

    def _on_choice(self, cloud: PointCloud2) -> None:
        """The object of the latest plan is the one that is judged. The arm's base is the world."""
        with suppress(InputError):
            if len(points := points_of(cloud, "pick/object").reshape(-1, 3)):
                self._world.choose(np.nanmean(points, axis=0))

    def _shoot(self) -> None:
        world, robot, poses = self._world, self._robot, self._world.link_poses()
        self.publish_transforms(
            {
                (parent, link): invert(poses[parent]) @ poses[link]
                for link, parent in world.parents.items()
            }
        )
        present = self._settings.cameras
        if present != "wrist":
            self._fixed.shoot(world, robot.T_world_fixed)
        if present == "wrist" or (present == "both" and self._steps % _STEPS_A_WRIST_FRAME == 0):
            self._wrist.shoot(world, poses[robot.hand] @ robot.T_hand_wrist)
        if world.collided:
            self._truth.set(
                "COLLIDED", f"it touched {world.touched or 'a_mover'}".replace("_", " ")
            )
        else:
            self._truth.set("IN_BASKET" if world.object_in_basket else "NOT_IN_BASKET")

    def _draw(self, seed: int, object_name: str) -> Layout:
        settings = self._settings
        layout = draw_case(settings.case, seed, object_name, settings.arm)
        driver = Driver(gripper=settings.gripper_interface)
        if settings.own_driver:
            driver = driver_named(layout.robot.file.driver.name)
        return replace(layout, driver=driver, cameras=settings.cameras)

    def _serve_controllers(self) -> None:
        def move_arm(times_s: Array, positions: Array, velocities: Array | None) -> None:
            self._world.arm.follow(times_s, positions, velocities)

        def move_fingers(position: float) -> None:
            self._world.move_fingers(position)

        def switch(word: str) -> None:
            ends = {"open": robot.open, "close": robot.closed}
            move_fingers(ends.get(word, self._world.finger_position))

        robot, driver, as_shipped = (
            self._robot,
            self._world.layout.driver,
            self._settings.own_driver,
        )
        names = robot.file.driver if as_shipped else arm_file.Driver()
        self._arm = TrajectoryController(
            self,
            names.arm_controller or "arm_controller",
            robot.joints,
            move_arm,
            ("topic", "action" if as_shipped else self._settings.arm_interface),
            driver.path_tolerance_rad,
        )
        self._gripper: GripperActionServer | None = None
        if not robot.mount.joint:
            serve_switches(self, names.gripper_services or GRIPPER_SERVICES, switch)
        elif names.gripper_topic or driver.gripper == "topic":
            TrajectoryController(
                self,
                names.gripper_topic.rpartition("/")[0] or "gripper_controller",
                [robot.mount.joint],
                lambda _, positions, __: move_fingers(positions[-1, 0]),
                ["topic"],
            )
        else:
            self._gripper = GripperActionServer(
                self,
                names.gripper_action or ACTION,
                gripper_driver(driver, move_fingers, abs(robot.open - robot.closed)),
                parallel=driver.gripper == "parallel_gripper_command",
            )

    def _on_reset(
        self, request: ResetScene.Request, reply: ResetScene.Response
    ) -> ResetScene.Response:
        try:
            world = World(self._draw(request.seed, request.object_name))
        except InputError as error:
            reply.message = str(error)
            return reply
        self._world.close()
        self._world = world
        reply.success, reply.message = True, f"scene {request.seed} has begun"
        return reply


class _RgbdCamera:
    def __init__(
        self,
        bridge: Bridge,
        name: str,
        intrinsics: Intrinsics,
        latency_s: float,
        rng: np.random.Generator,
    ) -> None:
        self._bridge, self._latency_s = bridge, latency_s
        self._camera = cameras.Camera(intrinsics, rng)
        self._streams = [
            CameraStream(bridge, name, stream, intrinsics)
            for stream in ("color", "depth", "segmentation")
        ]
        self._delayed_images: deque[tuple[float, list[Image]]] = deque()

    def shoot(self, world: World, T_world_optical: Array) -> None:
        shot, (color, depth, labels) = self._camera.shoot(world, T_world_optical), self._streams
        images = [
            to_image(shot.color, "bgr8", color.header),
            to_depth_image(shot.depth_m, depth.header),
            to_image(shot.labels, "mono8", labels.header),
        ]
        self._delayed_images.append((self._bridge.time_s + self._latency_s, images))

    def deliver(self) -> None:
        while self._delayed_images and self._delayed_images[0][0] <= self._bridge.time_s + 1e-6:
            for stream, image in zip(self._streams, self._delayed_images.popleft()[1], strict=True):
                stream.publish(image)


def main() -> int:
    return run_node(PickBridge)
