"""The workcell on the ROS graph: a Z1 behind a trajectory controller, and two colour cameras.

With `wrist_camera`, it has that one camera instead, over a ChArUco board.

It publishes what a real one would, and so no TF for the cameras' mounts and none of its errors.
"""

from dataclasses import dataclass

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from rovi_core.camera import rectify_depth
from rovi_core.config.settings import Settings, setting
from rovi_core.depth import to_millimetres
from rovi_ros.convert import to_image
from rovi_ros.parameters import Parameters
from rovi_ros.run import run_node
from rovi_sim.arm_calibration.arm import GRIPPER_JOINT, JOINTS, BulletChain, z1_urdf
from rovi_sim.arm_calibration.board import FIRST_VIEW, BoardCell
from rovi_sim.arm_calibration.world import Workcell
from rovi_sim.pick.drive import Drive
from rovi_sim.ros.bridge import Bridge, CameraStream
from rovi_sim.ros.controllers import TrajectoryController

_JOINT_RATE_HZ = 20
_SWAY_HZ, _SWAY_DAMPING, _SWAY_SUBSTEPS = 3.0, 0.4, 10
_ENCODER_STEP = 2 * np.pi / 2**15


@dataclass(frozen=True)
class BridgeSettings(Settings):
    seed: int = setting(0, "Draws the workcell and the arm's errors.", 0, live=False)
    speed: float = setting(1.0, "The most simulated seconds in a real one.", 0.1, 50, live=False)
    camera_rate_hz: float = setting(2.0, "Photographs a second, from each camera.", 0.2, 20)
    tape: bool = setting(False, "Put green tape round the wrist.", live=False)
    figure: bool = setting(True, "Someone walks round the bench.", live=False)
    depth: bool = setting(False, "The cameras measure depth too.", live=False)
    wrist_camera: bool = setting(False, "One camera on the wrist, and a board.", live=False)


class ArmCalibrationBridge(Bridge):
    def __init__(self) -> None:
        super().__init__(_JOINT_RATE_HZ)
        self._settings = Parameters(self, BridgeSettings)
        start = self._settings.current
        self.set_pace(_JOINT_RATE_HZ, start.speed)
        self._workcell = Workcell(start.seed, tape=start.tape, figure=start.figure)
        self._board = BoardCell(start.seed) if start.wrist_camera else None
        lenses = {} if self._board else self._workcell.layout.lenses
        self._streams = {
            n: CameraStream(self, n, "color", lens.intrinsics) for n, lens in lenses.items()
        }
        self._depth_streams = {
            name: CameraStream(self, name, "depth", lens.intrinsics.pinhole)
            for name, lens in lenses.items()
            if start.depth
        }
        self._nominal = BulletChain(z1_urdf().read_text())
        self._position, self._velocity = np.zeros((2, len(JOINTS)))
        if self._board:
            self._wrist = CameraStream(self, "wrist_camera", "color", self._board.intrinsics)
            self._position[:] = [FIRST_VIEW[name] for name in JOINTS]
        far = np.full(len(JOINTS), np.inf)
        self._drive = Drive(
            self._position, -far, far, far, measure=lambda: (self._position, self._velocity)
        )
        self._next_photograph_s = 0.0
        self._joint_states = self.create_publisher(JointState, "joint_states", 10)
        self._controller = TrajectoryController(self, "arm_controller", JOINTS, self._drive.follow)

    def step(self) -> None:
        self._follow()
        self._controller.update(self.time_s, self._position)
        names, angles = [*JOINTS, GRIPPER_JOINT], np.append(self._position, 0.0)
        reported = np.round(angles / _ENCODER_STEP) * _ENCODER_STEP
        self._joint_states.publish(
            JointState(header=Header(stamp=self.stamp), name=names, position=reported.tolist())
        )
        # As robot_state_publisher would, from the URDF.
        links = self._nominal.link_poses(dict(zip(names, reported, strict=True)))
        self.publish_transforms({("world", link): pose for link, pose in links.items()})
        if self.time_s >= self._next_photograph_s:
            self._next_photograph_s = self.time_s + 1 / self._settings.current.camera_rate_hz - 1e-6
            if self._board:
                image = self._board.photograph(dict(zip(names, angles, strict=True)))
                self._wrist.publish(to_image(image[..., ::-1], "rgb8", self._wrist.header))
            for name, stream in self._streams.items():
                image, depth_m = self._workcell.color_and_depth(
                    name, dict(zip(names, angles, strict=True)), self.time_s
                )
                stream.publish(to_image(image[..., ::-1], "rgb8", stream.header))
                if depth := self._depth_streams.get(name):
                    millimetres = to_millimetres(rectify_depth(depth_m, stream.intrinsics))
                    depth.publish(to_image(millimetres, "16UC1", depth.header))

    def _follow(self) -> None:
        """The joints lag behind their setpoints, and sway a little when they stop."""
        rate, step_s = 2 * np.pi * _SWAY_HZ, self.period_s / _SWAY_SUBSTEPS
        for _ in range(_SWAY_SUBSTEPS):
            pull = rate**2 * (self._drive.advance(step_s) - self._position)
            self._velocity += step_s * (pull - 2 * _SWAY_DAMPING * rate * self._velocity)
            self._position += step_s * self._velocity


def main() -> int:
    return run_node(ArmCalibrationBridge)
