"""Hands each step's command to the arm's and the gripper's controllers."""

import numpy as np
from rclpy.node import Node

from rovi_pick.execution.task import Command
from rovi_pick.robot.arm import Arm
from rovi_pick.robot.control import LOOKAHEAD_S
from rovi_pick.settings import PickSettings
from rovi_ros.arm_controller import ArmController
from rovi_ros.gripper_controller import GripperController


class Commander:
    def __init__(self, node: Node, arm: Arm, settings: PickSettings) -> None:
        self._arm = arm
        self._opening: float | None = None
        self._is_driving = False
        self.joints = ArmController(
            node, arm.joints, settings.arm_topic, settings.arm_action, settings.arm_interface
        )
        self.fingers = GripperController(
            node,
            arm.mount.joint,
            settings.gripper_topic,
            settings.gripper_action,
            settings.gripper_interface,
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
        if command.joints is None:
            if self._is_driving:
                self._is_driving = False
                self.joints.stop()
            return
        self._is_driving = True
        self.joints.send(np.array([LOOKAHEAD_S]), command.joints[None])
        if opening is not None and opening != self._opening:
            self._opening, grips_from = opening, arm.mount.open if opening == 0 else None
            self.fingers.send(arm.finger_position(opening), arm.gripper.force, grips_from)
