"""The arm of a driver's robot description, checked against its arm file as the pick needs it."""

import numpy as np

from rovi_core.arm.file import ArmFile, GripperMount, load_arm_file, locate, shipped_arms
from rovi_core.arm.model import Arm
from rovi_core.arm.urdf import Urdf
from rovi_core.errors import InputError

_NAME = "the robot description"
_FEWEST_JOINTS = 5  # to bring the fingers down on any place, at any turn


def choose_arm_file(name: str, urdf_xml: str) -> ArmFile:
    """The named arm file or, for `auto`, the shipped one whose names are all in the URDF."""
    urdf = Urdf(urdf_xml, _NAME)
    if name != "auto":
        _require_names(arm_file := load_arm_file(name), urdf)
        return arm_file
    shipped = {each: load_arm_file(each) for each in shipped_arms()}
    usable = {each: arm_file for each, arm_file in shipped.items() if arm_file.gripper}
    for arm_file in usable.values():
        if not _missing(arm_file, urdf):
            return arm_file
    raise InputError(
        f"the robot description is of no shipped arm ({', '.join(usable)}); "
        "set the parameter `arm` to an arm file"
    )


def gripper_mount(arm_file: ArmFile) -> GripperMount:
    if arm_file.gripper is None or not arm_file.base:
        raise InputError(f"{arm_file.source}: the pick needs the keys `base` and `gripper`")
    return arm_file.gripper


def described_arm(urdf_xml: str, arm_file: ArmFile) -> Arm:
    """Its chain is the joints that move the gripper."""
    file = locate(arm_file.urdf)
    urdf = Urdf(urdf_xml, _NAME, [file.parent] if file else [])
    _require_names(arm_file, urdf)
    for joint in urdf.robot.findall("joint"):
        if joint.get("type") == "continuous" and (limit := joint.find("limit")) is not None:
            joint.set("type", "revolute")
            limit.attrib.update(lower=str(-2 * np.pi), upper=str(2 * np.pi))
        elif joint.get("type") in ("floating", "planar"):
            joint.set("type", "continuous")  # held at zero beside the chain, and refused in it
    # Without the calibration's keys, which may name links that a driver's description lacks.
    arm = Arm(ArmFile(arm_file.source), urdf, tip=gripper_mount(arm_file).link)
    _check(arm, arm_file)
    return arm


def _check(arm: Arm, arm_file: ArmFile) -> None:
    source, base, mount = arm_file.source, arm_file.base, gripper_mount(arm_file)
    types = {kind for name, kind in arm.urdf.joint_types.items() if name in arm.chain_names}
    if arm.mount(base)[0] != 0:
        raise InputError(f"{source}: base: {base} must be fixed to the URDF's root")
    if len(arm.chain) < _FEWEST_JOINTS or types != {"revolute"}:
        raise InputError(
            f"the pick needs {_FEWEST_JOINTS} or more revolute joints with limits, and no "
            f"others, between {base} and {mount.link}"
        )
    beyond = [name for name, moved in zip(arm.joints, arm.moved_by[1:, -1], strict=True) if moved]
    if mount.joint and (mount.joint not in beyond or mount.joint in arm.chain_names):
        raise InputError(f"{source}: gripper: joint: {mount.joint} moves no finger of {mount.link}")
    if unplaced := [name for name in arm.chain_names if name not in arm_file.park]:
        raise InputError(f"{source}: home: give a position for {unplaced[0]}")


def _require_names(arm_file: ArmFile, urdf: Urdf) -> None:
    if missing := _missing(arm_file, urdf):
        raise InputError(f"{_NAME} lacks {missing[0]}, which {arm_file.source} names")


def _missing(arm_file: ArmFile, urdf: Urdf) -> list[str]:
    mount, known = gripper_mount(arm_file), {*urdf.names("link"), *urdf.names("joint")}
    links = [arm_file.base, mount.link, *(each.link for each in arm_file.attachments)]
    return [name for name in (*arm_file.survey, mount.joint, *links) if name and name not in known]
