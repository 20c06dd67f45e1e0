"""The pick scene on the ROS graph, with what a real arm's driver and two cameras would offer."""

from dataclasses import dataclass

import numpy as np
from rovi_msgs.srv import ResetScene
from sensor_msgs.msg import JointState
from std_msgs.msg import Header, String
from trajectory_msgs.msg import JointTrajectory

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError
from rovi_core.settings import Settings, setting
from rovi_core.transforms import T_LINK_OPTICAL, invert
from rovi_ros.convert import seconds_of, to_depth_image, to_image
from rovi_ros.parameters import Parameters
from rovi_ros.qos import LATCHED
from rovi_ros.run import run_node
from rovi_ros.state import StateReporter
from rovi_sim.bridge import Bridge, CameraStream
from rovi_sim.pick import cameras
from rovi_sim.pick.drive import Drive
from rovi_sim.pick.scene import draw_layout
from rovi_sim.pick.world import ARM_JOINTS, FINGER_JOINTS, JOINT_RATE_HZ, URDF, World

_BASE, _HAND = "panda_link0", "panda_hand"
_STEPS_A_FRAME = JOINT_RATE_HZ // cameras.FRAME_RATE_HZ
_STEPS_A_WRIST_FRAME = 4 * _STEPS_A_FRAME


@dataclass(frozen=True)
class PickSceneSettings(Settings):
    seed: int = setting(0, "Draws the object, its pose and the spheres' flights.", 0, live=False)
    object_name: str = setting(
        "", "A YCB scan such as `025_mug`, in place of the seed's.", live=False
    )
    speed: float = setting(1.0, "The most simulated seconds in a real one.", 0.01, 10, live=False)


class PickBridge(Bridge):
    def __init__(self) -> None:
        super().__init__(JOINT_RATE_HZ)
        settings = Parameters(self, PickSceneSettings).current
        self.set_pace(JOINT_RATE_HZ, settings.speed)
        self._world = World(draw_layout(settings.seed, settings.object_name))
        self._steps, rng = 0, np.random.default_rng(settings.seed)
        self._fixed = _RgbdCamera(self, "camera", cameras.FIXED, _BASE, cameras.T_WORLD_FIXED, rng)
        self._wrist = _RgbdCamera(
            self, "wrist_camera", cameras.WRIST, _HAND, cameras.T_HAND_WRIST, rng
        )
        self._joints = self.create_publisher(JointState, "/joint_states", 10)
        self._truth = StateReporter(self, "/sim/state")
        self._description = self.create_publisher(String, "/robot_description", LATCHED)
        self._description.publish(
            String(data=URDF.read_text().replace("package://", f"file://{URDF.parent}/"))
        )
        self.create_subscription(
            JointTrajectory, "/arm_controller/joint_trajectory", self._on_arm, 1
        )
        self.create_subscription(
            JointTrajectory, "/gripper_controller/joint_trajectory", self._on_gripper, 1
        )
        self.create_service(ResetScene, "/sim/reset", self._on_reset)

    def step(self) -> None:
        world = self._world
        world.advance(self.period_s)
        self._steps += 1
        positions, velocities = world.joint_states()
        self._joints.publish(
            JointState(
                header=Header(stamp=self.stamp),
                name=[*ARM_JOINTS, *FINGER_JOINTS],
                position=positions.tolist(),
                velocity=velocities.tolist(),
            )
        )
        if self._steps % _STEPS_A_FRAME:
            return
        poses = world.link_poses()
        self.publish_transforms(
            {
                (parent, link): invert(poses[parent]) @ poses[link]
                for link, parent in world.parents.items()
            }
        )
        self._fixed.publish(world, poses[_BASE])
        if self._steps % _STEPS_A_WRIST_FRAME == 0:
            self._wrist.publish(world, poses[_HAND])
        if world.least_clearance_m <= 0 or world.hit_fixture:
            self._truth.set("COLLIDED")
        else:
            self._truth.set("IN_BASKET" if world.object_in_basket else "NOT_IN_BASKET")

    def _on_arm(self, trajectory: JointTrajectory) -> None:
        _follow(self._world.arm, trajectory, ARM_JOINTS)

    def _on_gripper(self, trajectory: JointTrajectory) -> None:
        _follow(self._world.gripper, trajectory, FINGER_JOINTS[:1])

    def _on_reset(
        self, request: ResetScene.Request, reply: ResetScene.Response
    ) -> ResetScene.Response:
        try:
            world = World(draw_layout(request.seed, request.object_name))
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
        mount: str,
        T_mount_optical: Array,
        rng: np.random.Generator,
    ) -> None:
        self._camera, self._T_mount_optical = cameras.Camera(intrinsics, rng), T_mount_optical
        self._color, self._depth, self._labels = (
            CameraStream(bridge, name, stream, intrinsics)
            for stream in ("color", "depth", "segmentation")
        )
        bridge.publish_static_transform(
            T_mount_optical @ invert(T_LINK_OPTICAL), mount, f"{name}_link"
        )

    def publish(self, world: World, T_world_mount: Array) -> None:
        shot = self._camera.shoot(world, T_world_mount @ self._T_mount_optical)
        self._color.publish(to_image(shot.color, "bgr8", self._color.header))
        self._depth.publish(to_depth_image(shot.depth_m, self._depth.header))
        self._labels.publish(to_image(shot.labels, "mono8", self._labels.header))


def _follow(drive: Drive, trajectory: JointTrajectory, joints: tuple[str, ...]) -> None:
    names = list(trajectory.joint_names)
    if sorted(names) != sorted(joints) or any(
        len(p.positions) != len(names) for p in trajectory.points
    ):
        raise InputError(f"a trajectory needs a position for each of {', '.join(joints)}")
    positions = [
        [point.positions[names.index(joint)] for joint in joints] for point in trajectory.points
    ]
    times_s = [seconds_of(point.time_from_start) for point in trajectory.points]
    drive.follow(np.array(times_s), np.array(positions))


def main() -> int:
    return run_node(PickBridge)
