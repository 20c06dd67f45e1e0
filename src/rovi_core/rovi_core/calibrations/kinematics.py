"""The calibrated joint origins: in a robot's own description, and as forward kinematics."""

import xml.etree.ElementTree as ET
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rovi_core.arm.urdf import Urdf, UrdfFile
from rovi_core.arrays import Array
from rovi_core.calibrations.arm import JOB, StoredArm, in_force
from rovi_core.config.values import as_array, as_number
from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_rotation_vector, from_xyz_rpy, normalized, pose_difference
from rovi_core.writers.storage import calibration_folder

_SAME_LENGTH_M = 0.001  # a maker's own calibration, or a rounded copy of the URDF
_SAME_ZERO = np.radians(30)  # more than any offset, and less than another convention's quarter turn


class Chain:
    """The joints of a URDF from its root to one link. It needs no Pinocchio, as `Arm` does."""

    def __init__(self, robot: ET.Element, link: str, where: object) -> None:
        if link not in (each.get("name") for each in robot.findall("link")):
            raise InputError(f"{where}: has no link '{link}'")
        by_child = {_named(each, "child", "link"): each for each in robot.findall("joint")}
        self.joints: list[ET.Element] = []
        while (joint := by_child.pop(link, None)) is not None:
            self.joints.insert(0, joint)
            link = _named(joint, "parent", "link")
        self.root, self._where = link, where
        self._origins = [_origin(each, where) for each in self.joints]
        self._axes = [
            normalized(as_array((_named(each, "axis", "xyz") or "1 0 0").split(), where, (3,)))
            for each in self.joints
        ]

    @property
    def driven(self) -> set[str]:
        """The joints whose positions `pose` needs."""
        moving = (each for each in self.joints if each.get("type") != "fixed")
        return {_named(each, "mimic", "joint") or each.get("name", "") for each in moving}

    def pose(self, positions: Mapping[str, float]) -> Array:
        """`T_root_link` at these positions, in rad or m."""
        pose, still = np.eye(4), np.zeros(3)
        for joint, origin, axis in zip(self.joints, self._origins, self._axes, strict=True):
            pose = pose @ origin
            if (kind := joint.get("type")) != "fixed":
                motion = axis * self._position(joint, positions)
                pair = (motion, still) if kind == "prismatic" else (still, motion)
                pose = pose @ from_xyz_rotation_vector(*pair)
        return pose

    def placements(self) -> dict[str, tuple[Array, Array]]:
        """Each moving joint's pose in the frame of the one before it, and its axis."""
        found, pose = {}, np.eye(4)
        for joint, origin, axis in zip(self.joints, self._origins, self._axes, strict=True):
            pose = pose @ origin
            if joint.get("type") != "fixed":
                found[joint.get("name", "")], pose = (pose, axis), np.eye(4)
        return found

    def _position(self, joint: ET.Element, positions: Mapping[str, float]) -> float:
        if not (source := _named(joint, "mimic", "joint")):
            return positions[joint.get("name", "")]
        factor = as_number(_named(joint, "mimic", "multiplier") or 1, self._where)
        offset = as_number(_named(joint, "mimic", "offset") or 0, self._where)
        return factor * positions[source] + offset


def calibrated_chain(arm: StoredArm, link: str) -> Chain:
    return Chain(UrdfFile(arm.urdf).robot, link, arm.urdf)


def calibrated_description(urdf_xml: str, folder: Path | None = None) -> tuple[str, str]:
    """The description with the stored joint origins, and a sentence on what was done.

    It comes back as it was if nothing is stored, or if the calibration is another arm's.
    `folder` is by default this stack's own.
    """
    try:
        if (arm := in_force(folder or calibration_folder(JOB)).arm) is None:
            return urdf_xml, ""
        return with_calibrated_origins(urdf_xml, arm), f"using {arm.urdf}: {arm}"
    except (InputError, OSError) as error:
        return urdf_xml, f"the stored arm calibration is not used: {error}"


def with_calibrated_origins(urdf_xml: str, arm: StoredArm) -> str:
    """Raises InputError unless this is the arm that was calibrated, before or after."""
    where = "the robot description"
    robot, stored = Urdf(urdf_xml, where).robot, UrdfFile(arm.urdf).robot
    described, calibrated = _chain_of(robot, arm, where), _chain_of(stored, arm, arm.urdf)
    before, wanted = described.placements(), calibrated.placements()
    if list(before) != list(wanted):
        raise InputError(f"{where} has other joints than {arm.urdf}")
    origins = {each.get("name"): each.findall("origin") for each in calibrated.joints}
    for joint in (each for each in described.joints if each.get("name") in wanted):
        joint[:] = [*origins[joint.get("name")], *(each for each in joint if each.tag != "origin")]
    after = _chain_of(robot, arm, where).placements()
    for index, (name, (pose, axis)) in enumerate(wanted.items()):
        known = arm.nominal_lengths.get(name, 0.0), np.linalg.norm(pose[:3, 3])
        gap_m = np.abs(np.linalg.norm(before[name][0][:3, 3]) - np.array(known)).min()
        # What lies before the first joint only says where the arm stands.
        same_link = gap_m < _SAME_LENGTH_M and np.allclose(after[name][0], pose, atol=1e-4)
        turn = pose_difference(before[name][0], after[name][0])[1]
        if (index and not same_link) or turn > _SAME_ZERO or not np.allclose(before[name][1], axis):
            raise InputError(f"{name} of {where} is not as in the URDF that was calibrated")
    return ET.tostring(robot, encoding="unicode")


def _chain_of(robot: ET.Element, arm: StoredArm, where: object) -> Chain:
    children = {each.get("name"): _named(each, "child", "link") for each in robot.findall("joint")}
    if (last := next(reversed(arm.offsets), "")) not in children:
        raise InputError(f"{where} lacks the calibrated joint '{last}'")
    return Chain(robot, children[last], where)


def _named(joint: ET.Element, tag: str, key: str) -> str:
    element = joint.find(tag)
    return "" if element is None else element.get(key, "")


def _origin(joint: ET.Element, where: object) -> Array:
    words = ((_named(joint, "origin", key) or "0 0 0").split() for key in ("xyz", "rpy"))
    return from_xyz_rpy(*(as_array(each, where, (3,)) for each in words))
