"""Where the arm ends, if nobody says: at the hand, and not at one of its fingers."""

import re

import numpy as np

from rovi_core.arm.urdf import TIP_FRAME, Urdf
from rovi_core.arrays import Array

_FINGER_JOINT = re.compile(r"finger|jaw|grip|knuckle|claw|thumb", re.IGNORECASE)
_FINGER_LINK = re.compile(r"finger|(?<!fixed_)jaw|knuckle|claw|thumb|mover", re.IGNORECASE)
_NOT_THE_TIP = re.compile(r"finger|jaw|camera|optical|sensor", re.IGNORECASE)
_TIP_NAMES = (TIP_FRAME, "tcp", "grasp_?target", "tool0", "tool", "eef?", "end_effector", "flange")


def last_arm_joint(urdf: Urdf, joints: list[str], parents: list[int]) -> int:
    """By Pinocchio's index, as `parents` is: the last before the fingers, or another fork."""

    def is_finger(joint: int) -> bool:
        name, is_leaf = joints[joint - 1], joint not in parents[1:]
        by_link = is_leaf and _FINGER_LINK.search(urdf.child_of(name))
        # A wrist that turns the gripper may be named after it.
        turns_hand = re.search("roll|wrist|rotat", name, re.IGNORECASE)
        return bool((by_link or _FINGER_JOINT.search(name)) and not turns_hand)

    def depth(joint: int) -> int:
        return 1 + max((depth(each) for each in children(joint)), default=0)

    def children(joint: int) -> list[int]:
        return [j for j in range(1, len(parents)) if parents[j] == joint and not is_finger(j)]

    joint = 0
    while following := sorted(children(joint), key=depth):
        *others, deepest = following
        # The rods of a parallel linkage branch off too, and are shorter than the arm.
        if any(depth(j) == depth(deepest) or not _coupled(urdf, joints[j - 1]) for j in others):
            break
        joint = deepest
    return joint


def tip_link(mounts: dict[str, Array]) -> str:
    """Of the links that one joint carries, by `T_joint_link`: a tool frame, or the farthest."""
    for word in _TIP_NAMES:
        for link in mounts:
            if re.search(rf"(^|_){word}($|_)", link, re.IGNORECASE) and not _NOT_THE_TIP.search(
                link
            ):
                return link
    links = [link for link in mounts if not _NOT_THE_TIP.search(link)] or list(mounts)
    return max(links, key=lambda link: float(np.linalg.norm(mounts[link] - np.eye(4))))


def _coupled(urdf: Urdf, joint: str) -> bool:
    return joint in urdf.mimics or any(each.source == joint for each in urdf.mimics.values())
