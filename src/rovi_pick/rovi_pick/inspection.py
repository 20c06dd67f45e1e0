"""An arm file, checked against its URDF as the pick will check it."""

from dataclasses import dataclass

from rovi_core.arm.file import ArmFile
from rovi_core.errors import InputError
from rovi_pick.planning.collision import CollisionChecker
from rovi_pick.robot.manipulator import Manipulator
from rovi_pick.robot.postures import Postures
from rovi_pick.settings import PickSettings


@dataclass(frozen=True)
class ArmReport:
    joints: list[str]
    reach_m: float
    tool_at_home_m: list[float]
    opening_m: float
    has_finger_joint: bool


def inspect_arm(file: ArmFile, urdf_xml: str) -> ArmReport:
    """Raises InputError for the first thing that would keep the pick from using it."""
    arm = Manipulator(urdf_xml, file)
    table_height = float(file.table.max[2]) if file.table else 0.0
    Postures(arm, table_height)
    centres, radii = arm.spheres(arm.park[None])
    if CollisionChecker(arm, PickSettings(), table_height).declared_gaps(centres, radii).min() < 0:
        raise InputError(f"{file.source}: at home, the arm is in the table or in a `keep_out` box")
    tool = arm.pose(arm.park)[:3, 3].tolist()
    return ArmReport(arm.joints, arm.reach, tool, arm.gripper.max_width, bool(arm.mount.joint))
