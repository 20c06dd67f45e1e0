"""URDF files: finding them and their meshes, and writing one with other joint origins."""

import copy
import re
import warnings
import xml.etree.ElementTree as ET
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from rovi_core.arm.file import locate
from rovi_core.arm.xacro_files import expand_xacro
from rovi_core.arrays import Array
from rovi_core.config.documents import as_number, read_text
from rovi_core.config.packages import package_near
from rovi_core.errors import InputError, unknown_name
from rovi_core.limits import MAX_DOCUMENT_DEPTH
from rovi_core.transforms import from_xyz_rpy

TIP_FRAME = "calibrated_tip"


@dataclass(frozen=True)
class Mimic:
    source: str
    multiplier: float
    offset: float


class Urdf:
    def __init__(self, text: str, name: str, near: Sequence[Path] = ()) -> None:
        """`name` stands in errors. Meshes that no sourced package has are looked for `near`."""
        self.name = self.source = name
        self._near = near
        parser = ET.XMLParser(target=ET.TreeBuilder(insert_comments=True))
        try:
            self.robot = ET.fromstring(text.lstrip(), parser)
        except ET.ParseError as error:
            raise InputError(f"{self.name}: truncated or not XML ({error}); give a URDF") from None
        if self.robot.find("/".join("*" * MAX_DOCUMENT_DEPTH)) is not None:
            raise InputError(f"{self.name}: is nested over {MAX_DOCUMENT_DEPTH} deep; give a URDF")
        if self.robot.tag != "robot":
            raise InputError(f"{self.name}: has no <robot> element; give a URDF")

    @property
    def text(self) -> str:
        return ET.tostring(self.robot, encoding="unicode")

    def names(self, kind: str) -> list[str]:
        """Of each `link` or `joint`."""
        return [element.get("name", "") for element in self.robot.findall(kind)]

    @property
    def joint_types(self) -> dict[str, str]:
        return {each.get("name", ""): each.get("type", "") for each in self.robot.findall("joint")}

    def child_of(self, joint: str) -> str:
        children = (each for each in self.robot.findall("joint") if each.get("name") == joint)
        return next(children).findall("child")[0].get("link", "")

    @cached_property
    def mimics(self) -> dict[str, Mimic]:
        """By the joint that follows. No source is itself a follower."""
        found, names = {}, self.names("joint")
        for joint in self.robot.findall("joint[mimic]"):
            tag, name = joint.findall("mimic")[0], joint.get("name", "")
            where = f"{self.name}: {name}: mimic"
            if tag.get("joint") not in names:
                raise InputError(f"{where}: {unknown_name('joint', tag.get('joint'), names)}")
            numbers = tag.get("multiplier", "1"), tag.get("offset", "0")
            if joint.get("type") != "fixed":
                found[name] = Mimic(tag.get("joint", ""), *(as_number(n, where) for n in numbers))
        for name in found:
            for _ in found:
                if inner := found.get((outer := found[name]).source):
                    offset = outer.multiplier * inner.offset + outer.offset
                    found[name] = Mimic(inner.source, outer.multiplier * inner.multiplier, offset)
            if found[name].source in found:
                raise InputError(f"{self.name}: {name} mimics itself, through other joints")
        return found

    def with_meshes_located(self, kind: str, in_millimetres: Container[str] = ()) -> str:
        """The text, with the absolute path of each `visual` or `collision` mesh."""
        robot = copy.deepcopy(self.robot)
        for mesh in robot.findall(f"link/{kind}/geometry/mesh"):
            name = mesh.get("filename", "")
            if not (path := self._mesh_path(name)):
                raise InputError(f"{self.name}: the mesh {name} is missing; source its package")
            mesh.set("filename", str(path))
            if str(path) in in_millimetres:
                mesh.set(
                    "scale", _words(np.array(mesh.get("scale", "1 1 1").split(), float) / 1000)
                )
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
            if not portable and (path := self._mesh_path(name)):
                mesh.set("filename", str(path))
        ET.SubElement(robot, "link", name=TIP_FRAME).tail = "\n"
        joint = ET.SubElement(robot, "joint", name=TIP_FRAME, type="fixed")
        ET.SubElement(joint, "origin", xyz=_words(tip_xyz))
        ET.SubElement(joint, "parent", link=tip_link)
        ET.SubElement(joint, "child", link=TIP_FRAME)
        ET.indent(robot)
        return f'<?xml version="1.0"?>\n{ET.tostring(robot, encoding="unicode")}\n'

    def _mesh_path(self, name: str) -> Path | None:
        return locate(name) or locate(name, self._near)


class UrdfFile(Urdf):
    def __init__(self, name: str | Path) -> None:
        """`name` is a URDF's, or a xacro file's with any `argument:=value` after it."""
        name, *assignments = re.split(r"\s+(?=\w+:=)", str(name))
        path = locate(name)
        if path is None and name.startswith("package://"):
            raise InputError(f"{name}: no such URDF; install or source its package, or give a path")
        self.path = path or Path(name)
        text = read_text(self.path)
        if re.search(r"<xacro:|\$\(find ", re.sub(r"(?s)<!--.*?-->", "", text)):
            text = expand_xacro(self.path, dict(each.split(":=", 1) for each in assignments))
        super().__init__(text, str(self.path))
        self.source = " ".join([self.name, *assignments])

    def _mesh_path(self, name: str) -> Path | None:
        """A maker's repository works as cloned, with nothing built or sourced."""
        if found := re.fullmatch(r"package://([^/]+)/(.+)", name):
            folder = package_near(found[1], self.path)
            if folder and (folder / found[2]).is_file():
                return folder / found[2]
        return locate(name, self.path.parents)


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
