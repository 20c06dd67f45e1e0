"""Rooms with cameras around their walls, and errors to plant in the cameras' poses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import open3d as o3d

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import from_xyz_rotation_vector, from_xyz_rpy, look_at, normalized
from rovi_sim.raycast import Body, Scene

FIELD_OF_VIEW_DEG = 87
_WALL_HEIGHT_M = 2.6


@dataclass(frozen=True, eq=False)
class Room:
    bodies: Sequence[Body]
    poses: dict[str, Array]
    """The true `T_world_optical` by camera."""

    def render(self, intrinsics: Intrinsics) -> dict[str, Array]:
        """Each camera's exact depth."""
        scene = Scene(self.bodies)
        return {name: scene.render(intrinsics, pose).depth_m for name, pose in self.poses.items()}


def box(x: float, y: float, size: Sequence[float], yaw: float = 0, bottom: float = 0) -> Body:
    mesh = o3d.geometry.TriangleMesh.create_box(*size).translate((-size[0] / 2, -size[1] / 2, 0))
    return _placed(mesh, from_xyz_rpy((x, y, bottom), (0, 0, yaw)))


def cylinder(x: float, y: float, radius: float, height: float) -> Body:
    mesh = o3d.geometry.TriangleMesh.create_cylinder(radius, height, resolution=64, split=1)
    return _placed(mesh, from_xyz_rpy((x, y, height / 2)))


def floor() -> Body:
    return box(0, 0, (40, 40, 0.1), bottom=-0.1)


def random_room(
    rng: np.random.Generator, cameras: int = 4, objects: int = 6, walls: int = 4
) -> Room:
    """3.5 to 5 m a side, with boxes and bins on the floor, and cameras 1.5 to 2.2 m up."""
    half = rng.uniform(1.75, 2.5, 2)
    bodies = [floor()]
    for side in range(walls):
        angle, distance = side * math.pi / 2, half[side % 2] + 0.05
        x, y = distance * math.cos(angle), distance * math.sin(angle)
        bodies.append(box(x, y, (0.1, 40, _WALL_HEIGHT_M), angle))
    for x, y in rng.uniform(-0.6, 0.6, (objects, 2)) * half:
        height = rng.uniform(0.2, 0.7)
        if rng.random() < 0.25:
            bodies.append(cylinder(x, y, rng.uniform(0.12, 0.22), height))
        else:
            bodies.append(box(x, y, (*rng.uniform(0.25, 0.6, 2), height), rng.uniform(0, math.pi)))

    poses = {}
    for index in range(cameras):
        angle = math.pi / 4 + 2 * math.pi * (index + rng.uniform(-0.15, 0.15)) / cameras
        outward = np.array([math.cos(angle), math.sin(angle)])
        eye = (*(outward / np.abs(outward).max() * (half - 0.15)), rng.uniform(1.5, 2.2))
        poses[f"camera{index}"] = look_at(eye, (*rng.uniform(-0.3, 0.3, 2), 0))
    return Room(bodies, poses)


def plant_errors(
    poses: dict[str, Array], rng: np.random.Generator, shift_m: float = 0.05, turn_deg: float = 2
) -> dict[str, Array]:
    """Each pose shifted and turned by just that much, in a random direction.

    The first camera says where the world is on the floor, so only its height and tilt can be wrong.
    """
    rough = {}
    for index, (name, pose) in enumerate(poses.items()):
        shift, turn = rng.standard_normal((2, 3))
        if index == 0:
            shift[:2] = turn[2] = 0
        turn = normalized(turn) * math.radians(turn_deg)
        rough[name] = from_xyz_rotation_vector((0, 0, 0), turn) @ pose
        rough[name][:3, 3] = pose[:3, 3] + shift_m * normalized(shift)
    return rough


def _placed(mesh: o3d.geometry.TriangleMesh, T_world_body: Array) -> Body:
    return Body(np.array(mesh.vertices), np.array(mesh.triangles), T_world_body)
