"""Hands each step's command to the arm's and the gripper's controllers."""

from rclpy.node import Node

from rovi_pick.execution.task import Command
from rovi_pick.robot.manipulator import Manipulator
from rovi_pick.robot.state import RobotState
from rovi_pick.settings import PickSettings
from rovi_ros.arm_controller import ArmController
from rovi_ros.gripper_controller import GripperController, SwitchedGripper


class Commander:
    def __init__(self, node: Node, arm: Manipulator, settings: PickSettings) -> None:
        self._arm = arm
        self._opening: float | None = None
        self._is_driving = False
        self.joints = ArmController(
            node, arm.joints, settings.arm_topic, settings.arm_action, settings.arm_interface
        )
        names = settings.gripper_topic, settings.gripper_action, settings.gripper_interface
        self.fingers = (
            GripperController(node, arm.mount.joint, *names)
            if arm.mount.joint
            else SwitchedGripper(node, settings.gripper_services)
        )

    @property
    def failure(self) -> str:
        return self.joints.failure or self.fingers.failure

    def connect(self) -> None:
        """Raises ControllerError if either controller is absent."""
        self._opening = None
        self.joints.connect()
        self.fingers.connect()

    def send(self, command: Command) -> None:
        arm, opening = self._arm, command.opening
        if command.joints is None or command.trajectory is None:
            if self._is_driving:
                self._is_driving = False
                self.joints.stop(command.trajectory)
            return
        self._is_driving = True
        self.joints.stream(command.trajectory)
        if opening is not None and opening != self._opening:
            self._opening = opening
            object_at = None if opening else arm.finger_position(command.object_width)
            self.fingers.request(arm.finger_position(opening), arm.gripper.force, object_at)

    def follow_up(self, state: RobotState) -> None:
        """After each step, also once the arm has stopped: a grip may have to be made again."""
        self.fingers.update(self._arm.finger_position(state.opening))
