"""The robot's own links, from its URDF, so that they are obstacles and never objects."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import cv2
import numpy as np

from rovi_core.arm.urdf import Urdf
from rovi_core.arm.urdf_shapes import load_shapes, shape_triangles
from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.transforms import invert, transform_points
from rovi_objects.geometry.points import lengths
from rovi_objects.geometry.visibility import sphere_directions

_PADDING_M = 0.02
"""It covers the depth's noise, and a camera pose that is a little off."""
_DIRECTIONS = np.vstack([np.eye(3), -np.eye(3), sphere_directions(60)])
_STRIDE = 3
"""Pixels. It bounds the time, and is small against the padding."""
_MOST_MESH_BYTES = 100_000_000


@dataclass(frozen=True, eq=False)
class LinkShape:
    link: str
    T_link_shape: Array
    reaches: Array
    """How far it extends along each of `_DIRECTIONS`, which makes it convex."""


def read_link_shapes(urdf_xml: str) -> tuple[list[LinkShape], list[str]]:
    """The shapes of the links that move and of their bases, and why any was passed over.

    A table that the description also holds is left out.
    """
    robot = Urdf(urdf_xml, "the robot description").robot
    shapes, problems, wanted = [], [], _moving_links(robot)
    for link in (each for each in robot.findall("link") if each.get("name") in wanted):
        try:
            shapes += _shapes_of(link)
        except InputError as error:
            problems.append(str(error))
    return shapes, problems


def robot_mask(grid: Array, shapes: list[LinkShape], poses: Mapping[str, Array]) -> Array:
    """True for the points (rows, columns, 3) on the robot. `poses` are `T_cloud_link` by link."""
    coarse = grid[_STRIDE // 2 :: _STRIDE, _STRIDE // 2 :: _STRIDE]
    points, mask = coarse.reshape(-1, 3), np.zeros(coarse.shape[:2], np.uint8)
    for shape in (each for each in shapes if each.link in poses):
        T_cloud_shape = poses[shape.link] @ shape.T_link_shape
        radius = 1.3 * (shape.reaches.max() + _PADDING_M)
        near = np.flatnonzero(lengths(points - T_cloud_shape[:3, 3]) < radius)
        local = transform_points(invert(T_cloud_shape), points[near])
        mask.ravel()[near[(local @ _DIRECTIONS.T < shape.reaches + _PADDING_M).all(axis=1)]] = 1
    if not mask.any():
        return np.zeros(grid.shape[:2], bool)
    mask = cv2.dilate(mask, np.ones((3, 3), np.uint8))
    return np.asarray(cv2.resize(mask, grid.shape[1::-1], interpolation=cv2.INTER_NEAREST) > 0)


def _moving_links(root: ElementTree.Element) -> set[str]:
    joints = [
        (_attribute(each, "parent", "link"), _attribute(each, "child", "link"), each.get("type"))
        for each in root.findall("joint")
    ]
    moving = {child for _, child, kind in joints if kind != "fixed"}
    while more := {child for parent, child, _ in joints if parent in moving} - moving:
        moving |= more
    return moving | {parent for parent, _, kind in joints if kind != "fixed"}


def _shapes_of(link: ElementTree.Element) -> list[LinkShape]:
    """It is loaded as a robot of one link, so that a missing mesh loses no other."""
    name = link.get("name", "")
    kind = "collision" if link.findall("collision") else "visual"
    if not link.findall(kind):
        return []
    alone = f"<robot name='link'>{ElementTree.tostring(link, encoding='unicode')}</robot>"
    text = Urdf(alone, where := f"link '{name}'").with_meshes_located(kind)
    for mesh in ElementTree.fromstring(text).iterfind(f"link/{kind}/geometry/mesh"):
        if (file := Path(mesh.get("filename", ""))).stat().st_size > _MOST_MESH_BYTES:
            raise InputError(f"{where}: {file} is too large")
    shapes = []
    geometry = load_shapes(text, kind, where)
    try:
        for each in geometry.geometryObjects:
            corners = _corners_of(each.geometry)
            reaches = np.array([(corners @ direction).max() for direction in _DIRECTIONS])
            shapes.append(LinkShape(name, each.placement.homogeneous.copy(), reaches))
    except (ValueError, RuntimeError) as error:  # one has no size, or no vertices
        raise InputError(f"{where}: {' '.join(str(error).split())[-200:]}") from None
    if not shapes:
        raise InputError(f"{where}: its {kind} shapes cannot be read")
    return shapes


def _corners_of(geometry: Any) -> Array:
    """A mesh's triangles would take seconds to list, and its hull needs only the vertices."""
    is_mesh = hasattr(geometry, "vertices")
    return np.array(geometry.vertices()) if is_mesh else shape_triangles(geometry).reshape(-1, 3)


def _attribute(element: ElementTree.Element, path: str, name: str) -> str:
    return next((each.get(name, "") for each in element.findall(path)), "")
