"""The true Z1: its URDF with planted errors, posed by PyBullet."""

import os
import sys
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import open3d as o3d
import pybullet
from pybullet_utils.bullet_client import BulletClient

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_quaternion

JOINTS = ("joint1", "joint2", "joint3", "joint4", "joint5", "joint6")
GRIPPER_JOINT = "jointGripper"
TIP_LINK, TIP_XYZ = "gripperStator", (0.149, 0.0, 0.0)
_URDF = "share/example-robot-data/robots/z1_description/urdf/z1.urdf"


def z1_urdf() -> Path:
    wheels = (f"{folder}/cmeel.prefix" for folder in sys.path)
    for prefix in (*wheels, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if Path(prefix, _URDF).is_file():
            return Path(prefix, _URDF)
    raise InputError("the workcell needs the Z1's URDF; install example-robot-data")


@dataclass(frozen=True)
class PlantedErrors:
    offsets: dict[str, float]
    """True angle minus reported angle, in radians."""
    stretches: dict[str, float]
    """True over nominal length of the link that ends at each joint."""

    @classmethod
    def random(
        cls, rng: np.random.Generator, offset_deg: float = 3.0, length_share: float = 0.03
    ) -> "PlantedErrors":
        return cls(
            {name: float(np.radians(rng.uniform(-offset_deg, offset_deg))) for name in JOINTS},
            {name: 1 + rng.uniform(-length_share, length_share) for name in JOINTS},
        )


class BulletChain:
    """Forward kinematics of any URDF. Its shapes are not loaded."""

    def __init__(self, urdf_text: str) -> None:
        robot = ET.fromstring(urdf_text)
        for link in robot.findall("link"):
            link[:] = [ET.fromstring(_UNIT_INERTIA)]
        self._client = BulletClient(pybullet.DIRECT)
        with tempfile.TemporaryDirectory() as folder:
            ET.ElementTree(robot).write(path := f"{folder}/chain.urdf")
            self._body = self._client.loadURDF(path, useFixedBase=True)
        count = self._client.getNumJoints(self._body)
        joints = [self._client.getJointInfo(self._body, index) for index in range(count)]
        self._joints = {info[1].decode(): info[0] for info in joints}
        self._links = {info[12].decode(): info[0] for info in joints}

    def link_poses(self, angles: Mapping[str, float]) -> dict[str, Array]:
        """`T_world_link` of every link but the root."""
        for name, angle in angles.items():
            self._client.resetJointState(self._body, self._joints[name], angle)
        states = self._client.getLinkStates(
            self._body, list(self._links.values()), computeForwardKinematics=True
        )
        poses = (from_xyz_quaternion(*state[:2]) for state in states)
        return dict(zip(self._links, poses, strict=True))


_UNIT_INERTIA = (
    '<inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/>'
    "</inertial>"
)


class TrueArm:
    def __init__(self, errors: PlantedErrors) -> None:
        self.errors = errors
        self.lengths: dict[str, float] = {}
        self._growth: dict[str, tuple[Array, float]] = {}
        robot = ET.parse(z1_urdf()).getroot()
        for name, stretch in errors.stretches.items():
            (origin,) = robot.findall(f"joint[@name='{name}']/origin")
            (parent,) = robot.findall(f"joint[@name='{name}']/parent")
            xyz = np.array(origin.attrib["xyz"].split(), float)
            origin.set("xyz", " ".join(map(str, xyz * stretch)))
            self.lengths[name] = float(np.linalg.norm(xyz)) * stretch
            self._growth[parent.attrib["link"]] = xyz, stretch - 1
        self._mesh_names = {
            link.attrib["name"]: Path(mesh.attrib["filename"]).stem
            for link in robot.findall("link")
            for mesh in link.findall("visual/geometry/mesh")
        }
        self._chain = BulletChain(ET.tostring(robot, encoding="unicode"))

    def link_poses(self, reported: Mapping[str, float]) -> dict[str, Array]:
        """Where each link truly is while the encoders report these angles."""
        offsets = self.errors.offsets
        return self._chain.link_poses({j: q + offsets.get(j, 0.0) for j, q in reported.items()})

    def tip(self, reported: Mapping[str, float]) -> Array:
        return (self.link_poses(reported)[TIP_LINK] @ (*TIP_XYZ, 1))[:3]

    def meshes(self) -> dict[str, tuple[Array, Array]]:
        """Vertices and triangles by link. A link grows at its middle; its ends keep their shape."""
        meshes = {}
        for link, name in self._mesh_names.items():
            vertices, triangles = _read_mesh(name)
            if link in self._growth:
                xyz, growth = self._growth[link]
                vertices = vertices + np.outer(vertices @ xyz > xyz @ xyz / 2, xyz * growth)
            meshes[link] = vertices, triangles
        return meshes


@cache
def _read_mesh(name: str) -> tuple[Array, Array]:
    path = z1_urdf().parent.parent / "meshes" / "collision" / f"{name}.STL"
    mesh = o3d.io.read_triangle_mesh(str(path)).remove_duplicated_vertices()
    return np.array(mesh.vertices), np.array(mesh.triangles)
