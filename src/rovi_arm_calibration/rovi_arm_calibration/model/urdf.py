"""URDF files: finding them and their meshes, and writing one with other joint origins."""

import copy
import os
import sys
import warnings
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from rovi_core.arrays import Array
from rovi_core.documents import read_text
from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_rpy

TIP_FRAME = "calibrated_tip"


def locate(name: str, near: Iterable[Path] = ()) -> Path | None:
    """The file at a path, `file://` or `package://` address, looked for first in `near`."""
    folders = [*near]
    if name.startswith("package://"):
        prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
        folders += [Path(prefix, "share") for prefix in prefixes if prefix]
        # Robot descriptions also come as Python packages.
        folders += [Path(each, sub) for each in sys.path for sub in ("", "cmeel.prefix/share")]
    relative = os.path.expanduser(name.removeprefix("package://").removeprefix("file://"))
    candidates = (folder / relative for folder in folders or [Path()])
    return next((path.absolute() for path in candidates if os.path.isfile(path)), None)


class Urdf:
    def __init__(self, name: str | Path) -> None:
        path = locate(str(name))
        if path is None and str(name).startswith("package://"):
            raise InputError(f"{name}: no such URDF; install or source its package, or give a path")
        self.path = path or Path(name)
        parser = ET.XMLParser(target=ET.TreeBuilder(insert_comments=True))
        try:
            self.robot = ET.fromstring(read_text(self.path).lstrip(), parser)
        except ET.ParseError as error:
            raise InputError(f"{self.path}: truncated or not XML ({error}); give a URDF") from None
        if any("xacro" in str(element.tag) for element in self.robot.iter()):
            raise InputError(f"{self.path}: is a xacro file; run xacro on it, and give the result")
        if self.robot.tag != "robot":
            raise InputError(f"{self.path}: has no <robot> element; give a URDF")

    @property
    def text(self) -> str:
        return ET.tostring(self.robot, encoding="unicode")

    def names(self, kind: str) -> list[str]:
        """Of each `link` or `joint`."""
        return [element.get("name", "") for element in self.robot.findall(kind)]

    def with_meshes_located(self, kind: str) -> str:
        """The text, with the absolute path of each `visual` or `collision` mesh."""
        robot = copy.deepcopy(self.robot)
        for mesh in robot.findall(f"link/{kind}/geometry/mesh"):
            name = mesh.get("filename", "")
            if not (path := locate(name, self.path.parents)):
                raise InputError(f"{self.path}: the mesh {name} is missing; source its package")
            mesh.set("filename", str(path))
        return ET.tostring(robot, encoding="unicode")

    def corrected(self, changes: Mapping[str, Array], tip_link: str, tip_xyz: Array) -> str:
        """The text with each named joint's origin multiplied on the right, and a tip frame."""
        robot = copy.deepcopy(self.robot)
        for stale in robot.findall(f"*[@name='{TIP_FRAME}']"):
            robot.remove(stale)
        for joint in robot.findall("joint"):
            if (name := joint.get("name", "")) in changes:
                _move_origin(joint, changes[name])
        for mesh in robot.iter("mesh"):
            # A mesh that was found beside the original would not be found beside the copy.
            name = mesh.get("filename", "")
            portable = name.startswith(("/", "file:///", "package://")) and locate(name)
            if not portable and (path := locate(name, self.path.parents)):
                mesh.set("filename", str(path))
        ET.SubElement(robot, "link", name=TIP_FRAME).tail = "\n"
        joint = ET.SubElement(robot, "joint", name=TIP_FRAME, type="fixed")
        ET.SubElement(joint, "origin", xyz=_words(tip_xyz))
        ET.SubElement(joint, "parent", link=tip_link)
        ET.SubElement(joint, "child", link=TIP_FRAME)
        ET.indent(robot)
        return f'<?xml version="1.0"?>\n{ET.tostring(robot, encoding="unicode")}\n'


def _move_origin(joint: ET.Element, change: Array) -> None:
    origin = joint.find("origin")
    if origin is None:
        origin = ET.SubElement(joint, "origin")
    xyz, rpy = (np.array(origin.get(key, "0 0 0").split(), float) for key in ("xyz", "rpy"))
    moved = from_xyz_rpy(xyz, rpy) @ change
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # at gimbal lock, any of the equal answers will do
        origin.set("rpy", _words(Rotation.from_matrix(moved[:3, :3]).as_euler("xyz")))
    origin.set("xyz", _words(moved[:3, 3]))


def _words(numbers: Array) -> str:
    return " ".join(f"{round(number, 10) + 0.0:.10g}" for number in numbers)
