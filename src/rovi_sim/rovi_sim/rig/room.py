"""Rooms with cameras around their walls, and errors to plant in the cameras' poses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import open3d as o3d

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import from_xyz_rotation_vector, from_xyz_rpy, look_at, normalized
from rovi_sim.raycast import Body, Scene

FIELD_OF_VIEW_DEG = 87
_WALL_HEIGHT_M = 2.6
# Legs, trunk, arms and head, as cylinders: across, ahead, radius, bottom and top.
_FIGURE = (
    (-0.12, 0, 0.08, 0, 0.85),
    (0.12, 0.1, 0.08, 0, 0.85),
    (-0.07, 0, 0.13, 0.85, 1.45),
    (0.07, 0, 0.13, 0.85, 1.45),
    (-0.29, 0, 0.05, 0.8, 1.4),
    (0.28, 0.15, 0.05, 1.0, 1.4),
    (0, 0.03, 0.1, 1.45, 1.72),
)


@dataclass(frozen=True, eq=False)
class Room:
    bodies: Sequence[Body]
    poses: dict[str, Array]
    """The true `T_world_optical` by camera."""

    def render(self, intrinsics: Intrinsics) -> dict[str, Array]:
        """Each camera's exact depth."""
        scene = Scene(self.bodies)
        return {name: scene.render(intrinsics, pose).depth_m for name, pose in self.poses.items()}


def box(
    x: float, y: float, size: Sequence[float] | Array, yaw: float = 0, bottom: float = 0
) -> Body:
    mesh = o3d.geometry.TriangleMesh.create_box(*size).translate((-size[0] / 2, -size[1] / 2, 0))
    return _placed(mesh, from_xyz_rpy((x, y, bottom), (0, 0, yaw)))


def cylinder(x: float, y: float, radius: float, height: float, bottom: float = 0) -> Body:
    mesh = o3d.geometry.TriangleMesh.create_cylinder(radius, height, resolution=64, split=1)
    return _placed(mesh, from_xyz_rpy((x, y, bottom + height / 2)))


def floor() -> Body:
    return box(0, 0, (40, 40, 0.1), bottom=-0.1)


def random_room(
    rng: np.random.Generator, cameras: int = 4, objects: int = 6, walls: int = 4
) -> Room:
    """3.5 to 5 m a side, with boxes and bins on the floor, and cameras 1.5 to 2.2 m up."""
    half = rng.uniform(1.75, 2.5, 2)
    bodies = [floor(), *_walls(half, walls)]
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


def small_boxes(rng: np.random.Generator, count: int = 7) -> Room:
    """A room with nothing in it but boxes of 0.2 to 0.4 m a side."""
    room = random_room(rng, objects=0)
    spots = rng.uniform(-1.2, 1.2, (count, 2))
    boxes = [
        box(x, y, rng.uniform(0.2, 0.4, 3).tolist(), rng.uniform(0, math.pi)) for x, y in spots
    ]
    return Room([*room.bodies, *boxes], room.poses)


def studio(rng: np.random.Generator, cameras: int = 6) -> Room:
    """A figure amid a ring of cameras, some on their side, and furniture by the walls."""
    half = rng.uniform(2.8, 4, 2)
    bodies = [floor(), *_walls(half, 4)]
    for angle in rng.uniform(0, 2 * math.pi, 8):
        outward = np.array([math.cos(angle), math.sin(angle)])
        x, y = outward / np.abs(outward).max() * (half - 0.4)
        bodies.append(box(x, y, rng.uniform((0.4, 0.4, 0.4), (1, 0.8, 1.9)), rng.uniform(0, 0.3)))
    heading = rng.uniform(0, 2 * math.pi)
    for across, ahead, radius, bottom, top in _FIGURE:
        x, y, _ = from_xyz_rpy((0, 0, 0), (0, 0, heading))[:3, :2] @ (across, ahead)
        bodies.append(cylinder(x, y, radius, top - bottom, bottom))
    for angle in heading + rng.uniform((0.5, 3), (2, 5)):
        size = rng.uniform((0.3, 0.3, 0.4), (0.6, 0.6, 0.9))
        bodies.append(box(0.9 * math.cos(angle), 0.9 * math.sin(angle), size, rng.uniform(0, 3)))

    poses = {}
    for index in range(cameras):
        angle, radius = (
            2 * math.pi * (index + rng.uniform(-0.2, 0.2)) / cameras,
            rng.uniform(1.9, 2.2),
        )
        eye = (radius * math.cos(angle), radius * math.sin(angle), rng.uniform(1.1, 2.0))
        roll = from_xyz_rpy((0, 0, 0), (0, 0, rng.choice([0, 0, 0, 0, math.pi / 2])))
        poses[f"camera{index}"] = look_at(eye, (*rng.uniform(-0.2, 0.2, 2), 0.8)) @ roll
    return Room(bodies, poses)


def made_symmetric(room: Room, walls: int = 4) -> Room:
    """With a twin of each object across the middle, so that it looks alike from both ends."""
    half_turn = from_xyz_rpy((0, 0, 0), (0, 0, math.pi))
    twins = [replace(b, T_world_body=half_turn @ b.T_world_body) for b in room.bodies[1 + walls :]]
    return Room([*room.bodies, *twins], room.poses)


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


def _walls(half: Array, count: int) -> list[Body]:
    walls = []
    for side in range(count):
        angle, distance = side * math.pi / 2, half[side % 2] + 0.05
        x, y = distance * math.cos(angle), distance * math.sin(angle)
        walls.append(box(x, y, (0.1, 40, _WALL_HEIGHT_M), angle))
    return walls


def _placed(mesh: o3d.geometry.TriangleMesh, T_world_body: Array) -> Body:
    return Body(np.array(mesh.vertices), np.array(mesh.triangles), T_world_body)
