"""A simulated arm from its arm file, in a room for its reach. The world frame is its base."""

import xml.etree.ElementTree as ET
from dataclasses import dataclass
from functools import cache, reduce
from pathlib import Path

import numpy as np
import trimesh

from rovi_core.arm.file import ArmFile, GripperMount, load_arm_file, locate
from rovi_core.arrays import Array
from rovi_core.config.documents import read_text
from rovi_core.errors import InputError
from rovi_core.transforms import look_at, transform_points
from rovi_sim.pick.urdf import (
    collision_mesh,
    end_of,
    from_base,
    joints_beyond,
    joints_up_to,
    origin_of,
)

_BASKET = np.array([(0.30, 0.24, 0.0), (0.62, 0.56, 0.08)])  # the pick's default
_MOST_GRIP_N = 40.0
_CAMERA_AT_TOOL_M = np.array([0.05, 0.0, -0.07])
_LENS_AHEAD_M, _CAMERA_AIMS_AT_M = 0.015, np.array([0.0, 0.0, 0.2])
_FR3_LIMITS = (
    (-2.7437, 2.7437),
    (-1.7837, 1.7837),
    (-2.9007, 2.9007),
    (-3.0421, -0.1518),
    (-2.8065, 2.8065),
    (0.5445, 4.5169),
    (-3.0159, 3.0159),
)


@dataclass(frozen=True, eq=False)
class Room:
    reach_m: float
    """Of the arm that it was laid out for: its links' lengths from the shoulder on."""
    camera: Array
    """Where the fixed camera is, and what it looks at."""
    object_area: Array
    """The least and greatest x and y of an object."""
    lanes: Array
    """For each thing that flies, the least and the greatest of its two ends."""

    def scaled_to(self, reach_m: float) -> "Room":
        factor = reach_m / self.reach_m
        if 0.95 < factor < 1.25:
            return self
        return Room(reach_m, factor * self.camera, factor * self.object_area, factor * self.lanes)


_ROOMS = (
    Room(
        0.88,
        np.array([(1.12, 0.0, 1.08), (0.43, 0.0, 0.35)]),
        np.array([(0.38, -0.42), (0.60, -0.22)]),
        np.array(
            [
                ([(0.34, 0.02, 0.27), (0.75, -0.02, 0.27)], [(0.38, 0.12, 0.3), (0.85, 0.18, 0.3)]),
                ([(0.52, -0.5, 0.42), (0.52, 0.4, 0.42)], [(0.68, -0.4, 0.45), (0.68, 0.5, 0.45)]),
            ]
        ),
    ),
    Room(
        0.5,
        np.array([(0.82, 0.0, 0.88), (0.24, 0.0, 0.28)]),
        np.array([(0.16, -0.28), (0.27, -0.2)]),
        np.array(
            [([(0.33, -0.04, 0.18), (0.6, -0.05, 0.18)], [(0.36, 0.02, 0.24), (0.7, 0.1, 0.24)])]
        ),
    ),
    Room(
        0.315,
        np.array([(0.62, 0.0, 0.58), (0.17, 0.0, 0.11)]),
        np.array([(0.16, -0.17), (0.22, -0.08)]),
        np.empty((0, 2, 2, 3)),
    ),
)


@dataclass(frozen=True, eq=False)
class Robot:
    file: ArmFile
    mount: GripperMount
    model: str
    """The URDF that is simulated, with absolute paths."""
    urdf: str
    """As its driver would publish it: fingers that report nothing have no joints there."""
    joints: tuple[str, ...]
    fingers: dict[str, float]
    """Each joint of the hand, with its multiple of the first, which drives them."""
    closed: float
    open: float
    lever_m: float
    """How far a fingertip goes for one unit of that joint."""
    grip_force_n: float
    room: Room

    @property
    def stroke_m(self) -> float:
        return abs(self.open - self.closed) * self.lever_m * (2 - self.mount.fixed_finger)

    @property
    def base(self) -> str:
        return self.file.base

    @property
    def hand(self) -> str:
        return self.mount.link

    @property
    def basket(self) -> Array:
        """Its lowest and highest corner."""
        return np.array([box.min, box.max]) if (box := self.file.basket) else _BASKET

    @property
    def T_world_fixed(self) -> Array:
        return look_at(*self.room.camera)

    @property
    def T_hand_wrist(self) -> Array:
        """In the hand's first attachment, if it has one."""
        T_hand_tool = self.mount.T_link_tool
        lenses = (
            each.xyz + _LENS_AHEAD_M * T_hand_tool[:3, 2]
            for each in self.file.attachments
            if each.link == self.hand
        )
        eye = next(lenses, transform_points(T_hand_tool, _CAMERA_AT_TOOL_M))
        return look_at(eye, transform_points(T_hand_tool, _CAMERA_AIMS_AT_M), T_hand_tool[:3, 0])


@cache
def load_robot(name: str) -> Robot:
    """A shipped arm by its name, or any arm file that has a `urdf`."""
    file = load_arm_file(name)
    if not (file.base and (mount := file.gripper)):
        raise InputError(f"{file.source}: the pick needs the keys `base` and `gripper`")
    robot = _model_of(file)
    chain = joints_up_to(robot, mount.link)
    moving = [each for each in chain if each.get("type") != "fixed"]
    joints = tuple(each.attrib["name"] for each in moving)
    if len(joints) < 3 or set(joints) - file.park.keys():
        raise InputError(
            f"{file.source}: home: give each of the URDF's joints from {file.base} to {mount.link}"
        )
    leader, *followers = hand = _finger_joints(robot, moving[-1], file)
    fingers = {leader.attrib["name"]: 1.0} | {
        each.attrib["name"]: float(each.findall("mimic")[0].get("multiplier", 1))
        for each in followers
    }
    model, closed, opened = ET.tostring(robot, encoding="unicode"), mount.closed, mount.open
    limits = {key: float(value) for each in leader.findall("limit") for key, value in each.items()}
    lever_m = 1.0
    if leader.get("type") != "prismatic":
        pivot = reduce(np.matmul, map(origin_of, joints_up_to(robot, end_of(leader, "child"))))
        tool = reduce(np.matmul, map(origin_of, chain)) @ mount.T_link_tool
        lever_m = float(abs((tool - pivot)[:3, 3] @ tool[:3, 2]))
    force_n = min(limits.get("effort", np.inf) / lever_m, _MOST_GRIP_N) or _MOST_GRIP_N
    if not mount.joint:
        closed, opened = limits.get("lower", 0.0), limits.get("upper", 0.0)
        for each in hand:
            _fix_slide(each, opened * fingers[each.attrib["name"]])
    outer = chain[chain.index(moving[1]) + 1 : chain.index(moving[-1]) + 1]
    reach_m = float(sum(np.linalg.norm(origin_of(each)[:3, 3]) for each in outer))
    room = min(_ROOMS, key=lambda each: abs(np.log(each.reach_m / reach_m))).scaled_to(reach_m)
    urdf = ET.tostring(robot, encoding="unicode")
    return Robot(file, mount, model, urdf, joints, fingers, closed, opened, lever_m, force_n, room)


@cache
def link_meshes(robot: Robot) -> dict[str, trimesh.Trimesh]:
    """The collision shapes, which are also what the cameras see."""
    meshes = {}
    for link in ET.fromstring(robot.model).findall("link"):
        if parts := [collision_mesh(each) for each in link.findall("collision")]:
            meshes[link.attrib["name"]] = trimesh.util.concatenate(parts)
    return meshes


def _model_of(file: ArmFile) -> ET.Element:
    if not file.urdf and file.base == "fr3_link0":
        return _fr3()
    if not (path := locate(file.urdf)):
        raise InputError(f"{file.source}: the simulator needs `urdf`, with a file that exists")
    robot = from_base(read_text(path), file.base, Path(path).parent)
    for limit in robot.findall("joint[@name='panda_finger_joint1']/limit"):
        limit.set("effort", "70")  # as Franka gives it; PyBullet's file has 20
    return robot


def _fr3() -> ET.Element:
    """The Panda's kinematics, which it shares, and shapes, with the FR3's names and limits."""
    robot = ET.fromstring(load_robot("panda").model.replace('"panda_', '"fr3_'))
    for number, (lower, upper) in enumerate(_FR3_LIMITS, 1):
        for limit in robot.findall(f"joint[@name='fr3_joint{number}']/limit"):
            limit.attrib.update(lower=str(lower), upper=str(upper))
    return robot


def _finger_joints(robot: ET.Element, wrist: ET.Element, file: ArmFile) -> list[ET.Element]:
    """The one that drives first."""
    beyond = joints_beyond(robot, end_of(wrist, "child"))
    moving = [each for each in beyond if each.get("type") != "fixed"]
    leaders = [each for each in moving if each.find("mimic") is None]
    if len(leaders) != 1 or (
        file.gripper and file.gripper.joint not in ("", leaders[0].get("name"))
    ):
        raise InputError(
            f"{file.source}: the simulator needs fingers in the URDF that one joint moves, "
            "and that the others mimic"
        )
    return [*leaders, *(each for each in moving if each is not leaders[0])]


def _fix_slide(joint: ET.Element, position: float) -> None:
    if joint.get("type") != "prismatic":
        raise InputError("the simulator needs sliding fingers for a gripper that has no `joint`")
    axis = np.array(joint.findall("axis")[0].attrib["xyz"].split(), float)
    xyz = transform_points(origin_of(joint), position * axis)
    joint.set("type", "fixed")
    for each in [*joint.findall("mimic"), *joint.findall("limit"), *joint.findall("axis")]:
        joint.remove(each)
    origin = (joint.findall("origin") or [ET.SubElement(joint, "origin")])[0]
    origin.set("xyz", " ".join(f"{each:.6f}" for each in xyz))
