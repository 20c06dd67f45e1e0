"""The robot's own links, from its URDF, so that they are obstacles and never objects."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError, RoviError
from rovi_core.readers.clouds.meshes import parse_mesh
from rovi_core.transforms import from_xyz_rpy, invert, transform_points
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


def read_link_shapes(
    urdf: str, file_of: Callable[[str], Path]
) -> tuple[list[LinkShape], list[str]]:
    """The shapes of the links that move and of their bases, and why any was passed over.

    A table that the description also holds is left out. `file_of` finds a mesh by its URI.
    """
    try:
        root = ElementTree.fromstring(urdf)
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"the robot description is not XML: {error}") from None
    shapes, problems, wanted = [], [], _moving_links(root)
    for link in root.findall("link"):
        if (name := link.get("name", "")) in wanted:
            for element in link.findall("collision") or link.findall("visual"):
                try:
                    shapes.append(_shape_of(name, element, file_of))
                except (RoviError, OSError, ValueError) as error:
                    problems.append(f"link '{name}': {error}")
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


def _shape_of(link: str, element: ElementTree.Element, file_of: Callable[[str], Path]) -> LinkShape:
    def numbers(path: str, name: str, count: int, default: str = "") -> Array:
        values = np.array((_attribute(element, path, name) or default).split(), float)
        if len(values) != count or not np.isfinite(values).all():
            raise InputError(f"its '{name}' needs {count} number{'s' * (count > 1)}")
        return values

    kind = next((each.tag for each in element.findall("geometry/*")), "")
    path = f"geometry/{kind}"
    if kind == "box":
        reaches = np.abs(_DIRECTIONS) @ numbers(path, "size", 3) / 2
    elif kind == "sphere":
        reaches = np.ones(len(_DIRECTIONS)) * numbers(path, "radius", 1)
    elif kind == "cylinder":
        reaches = lengths(_DIRECTIONS[:, :2]) * numbers(path, "radius", 1)
        reaches += np.abs(_DIRECTIONS[:, 2]) * numbers(path, "length", 1) / 2
    elif kind == "mesh":
        file = file_of(_attribute(element, path, "filename"))
        if not file.is_file() or file.stat().st_size > _MOST_MESH_BYTES:
            raise InputError(f"{file} is missing or too large")
        corners = parse_mesh(file.read_bytes(), file)["points"] * numbers(path, "scale", 3, "1 1 1")
        reaches = np.array([(corners @ each).max() for each in _DIRECTIONS])
    else:
        raise InputError(f"'{kind}' is not a box, cylinder, sphere or mesh")
    xyz, rpy = (numbers("origin", name, 3, "0 0 0") for name in ("xyz", "rpy"))
    return LinkShape(link, from_xyz_rpy(xyz, rpy), reaches)


def _attribute(element: ElementTree.Element, path: str, name: str) -> str:
    return next((each.get(name, "") for each in element.findall(path)), "")
