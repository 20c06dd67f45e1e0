"""The parameters that say how a node reaches an arm's trajectory controller."""

from dataclasses import dataclass

from rovi_core.config.settings import Settings, setting

GRIPPER_SERVICES = "gripper/*"
"""Of fingers that are only switched. The star stands for `open`, `close` and `stop`."""


@dataclass(frozen=True)
class ArmControllerSettings(Settings):
    arm_interface: str = setting(
        "auto",
        "How to command the arm. `auto` takes the action where it is served.",
        choices=("auto", "action", "topic"),
        live=False,
    )
    arm_action: str = setting(
        "arm_controller/follow_joint_trajectory", "The controller's action.", live=False
    )
    arm_topic: str = setting(
        "arm_controller/joint_trajectory", "The controller's topic.", live=False
    )
