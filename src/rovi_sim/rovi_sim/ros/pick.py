"""The pick scene on the ROS graph, with what a real arm's driver and two cameras would offer."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from rovi_msgs.srv import ResetScene
from sensor_msgs.msg import Image, JointState
from std_msgs.msg import Header, String

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError
from rovi_core.settings import Settings, setting
from rovi_core.transforms import T_LINK_OPTICAL, invert
from rovi_ros.convert import to_depth_image, to_image
from rovi_ros.parameters import Parameters
from rovi_ros.qos import LATCHED
from rovi_ros.run import run_node
from rovi_ros.state import StateReporter
from rovi_sim.pick import cameras
from rovi_sim.pick.cases import CASES, draw_case
from rovi_sim.pick.robots import ARMS
from rovi_sim.pick.world import JOINT_RATE_HZ, World
from rovi_sim.ros.bridge import Bridge, CameraStream
from rovi_sim.ros.controllers import GripperActionController, TrajectoryController

_STEPS_A_FRAME = JOINT_RATE_HZ // cameras.FRAME_RATE_HZ
_STEPS_A_WRIST_FRAME = 4 * _STEPS_A_FRAME


@dataclass(frozen=True)
class PickSceneSettings(Settings):
    seed: int = setting(0, "Draws the object, its pose and the obstacles.", 0, live=False)
    object_name: str = setting(
        "", "A YCB scan such as `025_mug`, in place of the seed's.", live=False
    )
    speed: float = setting(1.0, "The most simulated seconds in a real one.", 0.01, 10, live=False)
    arm: str = setting("panda", "The arm.", choices=ARMS, live=False)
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


class PickBridge(Bridge):
    def __init__(self) -> None:
        super().__init__(JOINT_RATE_HZ)
        self._settings = settings = Parameters(self, PickSceneSettings).current
        self.set_pace(JOINT_RATE_HZ, settings.speed)
        layout = draw_case(settings.case, settings.seed, settings.object_name, settings.arm)
        self._world, self._robot = World(layout), layout.robot
        self._steps, rng, robot = 0, np.random.default_rng(settings.seed), layout.robot
        self._fixed = _RgbdCamera(self, "camera", cameras.FIXED, layout.latency_s, rng)
        self._wrist = _RgbdCamera(self, "wrist_camera", cameras.WRIST, layout.latency_s, rng)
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
        self.create_service(ResetScene, "sim/reset", self._on_reset)

    def step(self) -> None:
        world, robot = self._world, self._robot
        world.advance(self.period_s)
        self._steps += 1
        positions, velocities, efforts = world.joint_states()
        self._joints.publish(
            JointState(
                header=Header(stamp=self.stamp),
                name=[*robot.joints, *robot.fingers],
                position=positions.tolist(),
                velocity=velocities.tolist(),
                effort=efforts.tolist(),
            )
        )
        self._arm.update(self.time_s, positions[:-2])
        if self._gripper:
            self._gripper.update(self.time_s, positions[-2])
        if self._steps % _STEPS_A_FRAME == 0:
            self._shoot()
        self._fixed.deliver()
        self._wrist.deliver()

    def _shoot(self) -> None:
        world, robot, poses = self._world, self._robot, self._world.link_poses()
        self.publish_transforms(
            {
                (parent, link): invert(poses[parent]) @ poses[link]
                for link, parent in world.parents.items()
            }
        )
        self._fixed.shoot(world, robot.T_world_fixed)
        if self._steps % _STEPS_A_WRIST_FRAME == 0:
            self._wrist.shoot(world, poses[robot.hand] @ robot.T_hand_wrist)
        if world.collided:
            self._truth.set("COLLIDED")
        else:
            self._truth.set("IN_BASKET" if world.object_in_basket else "NOT_IN_BASKET")

    def _serve_controllers(self) -> None:
        def move_arm(times_s: Array, positions: Array, _: Array | None) -> None:
            self._world.arm.follow(times_s, positions)

        def move_fingers(times_s: Array, positions: Array, _: Array | None = None) -> None:
            self._world.gripper.follow(times_s, positions)

        robot, hand = self._robot, self._settings.gripper_interface
        interfaces = ("topic", self._settings.arm_interface)
        self._arm = TrajectoryController(self, "arm_controller", robot.joints, move_arm, interfaces)
        self._gripper: GripperActionController | None = None
        if hand == "topic":
            TrajectoryController(
                self, "gripper_controller", robot.fingers[:1], move_fingers, [hand]
            )
        else:
            self._gripper = GripperActionController(
                self,
                "gripper_controller",
                lambda position: move_fingers(np.zeros(1), np.array([[position]])),
                parallel=hand == "parallel_gripper_command",
            )

    def _on_reset(
        self, request: ResetScene.Request, reply: ResetScene.Response
    ) -> ResetScene.Response:
        case, arm = self._settings.case, self._settings.arm
        try:
            world = World(draw_case(case, request.seed, request.object_name, arm))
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
        self._on_the_way: deque[tuple[float, list[Image]]] = deque()

    def shoot(self, world: World, T_world_optical: Array) -> None:
        shot, (color, depth, labels) = self._camera.shoot(world, T_world_optical), self._streams
        images = [
            to_image(shot.color, "bgr8", color.header),
            to_depth_image(shot.depth_m, depth.header),
            to_image(shot.labels, "mono8", labels.header),
        ]
        self._on_the_way.append((self._bridge.time_s + self._latency_s, images))

    def deliver(self) -> None:
        while self._on_the_way and self._on_the_way[0][0] <= self._bridge.time_s + 1e-6:
            for stream, image in zip(self._streams, self._on_the_way.popleft()[1], strict=True):
                stream.publish(image)


def main() -> int:
    return run_node(PickBridge)
