"""Whether an arm file's gripper is the one that the URDF has."""

import numpy as np

from rovi_core.arm.file import GripperMount
from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_objects import Gripper

_TIP_M = 0.02  # of a finger's length: the part that meets the object
_SHORT_M = 0.01  # by which the tips may fall short of the tool point, as shapes are rough
_SKEW_DEG = 20.0  # the largest angle between the fingers' travel and y
_TRAVEL_SHARE = 0.6  # of the gripper file's opening, which the URDF's fingers must reach


def check_fingers(
    opened: Array, closed: Array, mount: GripperMount, gripper: Gripper, where: str
) -> None:
    """`opened` and `closed` are the same corners of the fingers' shapes, in the tool frame.

    For fingers that have no joint, they are those of the whole hand.
    """
    reach = closed[:, 2].max()
    if not -_SHORT_M < reach < gripper.finger_length:
        raise InputError(
            f"{where}: gripper: the URDF's fingers end {1000 * reach:+.0f} mm along the tool's z; "
            "`xyz` must be between the fingertips, and `rpy` must turn z out of the hand"
        )
    tips = closed[:, 2] > reach - _TIP_M
    if mount.joint:
        travel = (opened - closed)[tips]
        along_x, along_y, along_z = np.abs(travel).mean(axis=0)
        if along_z > along_x + along_y:
            raise InputError(f"{where}: gripper: the URDF's fingers close along z; set `rpy`")
    else:
        along_x, along_y = np.ptp(opened[tips, :2], axis=0) - gripper.finger_width * np.array(
            [1, 0]
        )
    if (skew_deg := np.degrees(np.arctan2(along_x, along_y))) > _SKEW_DEG:
        raise InputError(
            f"{where}: gripper: the URDF's fingers close {skew_deg:.0f}° "
            "from the tool's y; turn it about z with `rpy`"
        )
    if not mount.joint:
        return
    sides = np.sign(opened[tips, 1])
    if np.abs(opened[tips, 1]).mean() < np.abs(closed[tips, 1]).mean():
        raise InputError(f"{where}: gripper: `closed` and `open` are the wrong way round")
    if mount.fixed_finger and sides.mean() < 0:
        raise InputError(f"{where}: gripper: the finger that moves is towards -y; turn `rpy` by pi")
    if not mount.fixed_finger and abs(sides.mean()) == 1 and _is_lone_finger(opened[tips], gripper):
        raise InputError(f"{where}: gripper: only one finger moves; see `fixed_finger`")


def _is_lone_finger(tips: Array, gripper: Gripper) -> bool:
    """One finger that goes most of the opening alone. A URDF may merely lack a `mimic`."""
    return bool(np.abs(tips[:, 1]).min() > _TRAVEL_SHARE * gripper.max_width)
