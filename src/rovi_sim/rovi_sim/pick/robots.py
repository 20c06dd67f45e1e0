"""The simulated arms, each with the room that suits its reach. The world frame is its base."""

import xml.etree.ElementTree as ET
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pybullet_data
import trimesh

from rovi_core.arm.file import load_arm_file
from rovi_core.arrays import Array
from rovi_core.errors import InputError, unknown_name
from rovi_core.transforms import from_xyz_rpy, look_at

ARMS = ("panda", "fr3", "lite6")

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
class Robot:
    name: str
    urdf: str
    """The text, with absolute paths."""
    base: str
    hand: str
    joints: tuple[str, ...]
    fingers: tuple[str, str]
    start: Array
    grip_force_n: float
    T_world_fixed: Array
    T_hand_wrist: Array
    basket: Array
    """Its lowest and highest corner."""
    object_area: Array
    """The least and greatest x and y of an object."""


@cache
def load_robot(name: str) -> Robot:
    if name not in ARMS:
        raise InputError(unknown_name("simulated arm", name, ARMS))
    return {"panda": _panda, "fr3": _fr3, "lite6": _lite6}[name]()


@cache
def link_meshes(robot: Robot) -> dict[str, trimesh.Trimesh]:
    """The collision shapes, which are also what the cameras see."""
    meshes = {}
    for link in ET.fromstring(robot.urdf).findall("link"):
        if parts := [_mesh(each) for each in link.findall("collision")]:
            meshes[link.attrib["name"]] = trimesh.util.concatenate(parts)
    return meshes


def _panda() -> Robot:
    path = Path(pybullet_data.getDataPath(), "franka_panda", "panda.urdf")
    return Robot(
        "panda",
        path.read_text().replace("package://", f"file://{path.parent}/"),
        "panda_link0",
        "panda_hand",
        tuple(f"panda_joint{number}" for number in range(1, 8)),
        ("panda_finger_joint1", "panda_finger_joint2"),
        np.array([0.0, -0.85, 0.0, -2.3, 0.0, 1.45, 0.785]),
        40.0,
        look_at((1.12, 0.0, 1.08), (0.43, 0.0, 0.35)),
        look_at((0.05, 0.0, 0.035), (0.0, 0.0, 0.3), up=(1, 0, 0)),
        np.array([(0.30, 0.24, 0.0), (0.62, 0.56, 0.08)]),
        np.array([(0.38, -0.42), (0.60, -0.22)]),
    )


def _fr3() -> Robot:
    """The Panda's kinematics, which it shares, and shapes, with the FR3's names and limits."""
    panda = _panda()
    root = ET.fromstring(panda.urdf.replace('"panda_', '"fr3_'))
    for number, (lower, upper) in enumerate(_FR3_LIMITS, 1):
        for limit in root.findall(f"joint[@name='fr3_joint{number}']/limit"):
            limit.attrib.update(lower=str(lower), upper=str(upper))
    return replace(
        panda,
        name="fr3",
        urdf=ET.tostring(root, encoding="unicode"),
        base="fr3_link0",
        hand="fr3_hand",
        joints=tuple(f"fr3_joint{number}" for number in range(1, 8)),
        fingers=("fr3_finger_joint1", "fr3_finger_joint2"),
    )


def _lite6() -> Robot:
    arm = load_arm_file("lite6")
    return Robot(
        "lite6",
        Path(arm.urdf).read_text(),
        "link_base",
        "link_eef",
        tuple(arm.park),
        ("finger_joint1", "finger_joint2"),
        np.array([*arm.park.values()]),
        20.0,
        look_at((0.82, 0.0, 0.88), (0.24, 0.0, 0.28)),
        look_at((0.045, 0.0, 0.03), (0.0, 0.0, 0.3), up=(1, 0, 0)),
        np.array([(0.08, 0.14, 0.0), (0.34, 0.4, 0.06)]),
        np.array([(0.16, -0.28), (0.27, -0.2)]),
    )


def _mesh(collision: ET.Element) -> trimesh.Trimesh:
    shape, origin = collision.findall("geometry/*")[0], collision.find("origin")
    pose = {} if origin is None else origin.attrib
    xyz, rpy = (np.array(pose.get(key, "0 0 0").split(), float) for key in ("xyz", "rpy"))
    if shape.tag == "mesh":
        mesh = trimesh.load(shape.attrib["filename"].removeprefix("file://"), force="mesh")
    elif shape.tag == "box":
        mesh = trimesh.creation.box(np.array(shape.attrib["size"].split(), float))
    else:
        mesh = trimesh.creation.cylinder(*(float(shape.attrib[k]) for k in ("radius", "length")))
    return trimesh.Trimesh(mesh.vertices, mesh.faces).apply_transform(from_xyz_rpy(xyz, rpy))
