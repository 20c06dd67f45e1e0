"""What lies between a robot and its goal, and a hall with five such hazards."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import from_xyz_rpy, rigid
from rovi_sim.raycast import Solid

HALL = Solid("box", (6.25, 2.5, 1.5), rigid(translation=(5.25, 0, 1.5)))
CABLE_DIAMETER_M = 0.03
"""A site's power cable, or a hose."""

_STATIONS_X_M = (1.9, 3.7, 5.5, 7.3, 9.1)
_GOAL_X_M = 10.7
_RISE_M, _TREAD_M, _STEPS = 0.17, 0.28, 4
_LIP_M = 0.001
"""A pit reaches this far over the floor, to cut through it."""
_PERSONAL_SPACE_M, _PATIENCE_S = 0.75, 1.0


@dataclass
class Person:
    """Walks to and fro, and does not dodge: waits for a robot that is near, then turns back."""

    ends: Array
    speed_m_s: float
    share: float
    waited_s: float = 0.0

    @property
    def position(self) -> Array:
        return np.asarray(self.ends[0] + self.share * (self.ends[1] - self.ends[0]))

    def walk(self, duration_s: float, robot: Array) -> None:
        share, before_m = self.share, math.dist(self.position, robot)
        self.share += self.speed_m_s * duration_s / math.dist(*self.ends)
        if math.dist(self.position, robot) < min(before_m, _PERSONAL_SPACE_M):
            self.share, self.waited_s = share, self.waited_s + duration_s
        if not 0 <= self.share <= 1 or self.waited_s > _PATIENCE_S:
            self.share, self.speed_m_s, self.waited_s = share, -self.speed_m_s, 0.0

    def solids(self) -> list[Solid]:
        path, length_m = self.ends[1] - self.ends[0], math.dist(*self.ends)
        ahead, stride = path / length_m, 0.15 * math.sin(5 * self.share * length_m)
        solids = [upright_cylinder(self.position, 0.19, 0.9, bottom_m=0.85)]
        for side in (-1, 1):
            foot = self.position + side * (stride * ahead + 0.09 * np.array([ahead[1], -ahead[0]]))
            solids.append(upright_cylinder(foot, 0.06, 0.85))
            solids.append(box(foot, (0.26, 0.09, 0.07), math.atan2(ahead[1], ahead[0])))
        return solids


@dataclass
class Course:
    """The robot starts at the origin, facing along x."""

    goal: Array
    things: dict[str, list[Solid]] = field(default_factory=dict)
    stairs: list[Solid] = field(default_factory=list)
    """Pits, each a step deeper. The first is the whole opening."""
    stairs_return_depth: bool = True
    person: Person | None = None
    room: Solid = HALL
    """The outer walls, along x and y."""
    walls: list[Solid] = field(default_factory=list)
    """The inner ones. A map of the place shows them, and none of the things."""
    sills: list[Solid] = field(default_factory=list)
    """Low enough to drive over."""
    dark_mats: list[Solid] = field(default_factory=list)
    """Safe floor that returns no depth."""
    glossy: bool = True

    def standing(self) -> dict[str, list[Solid]]:
        return self.things | ({"person": self.person.solids()} if self.person else {})

    def gaps_m(self, points: Array, height_m: float = math.inf) -> dict[str, Array]:
        """From points on the floor to the walls and to each hazard, seen from above.

        What a robot of `height_m` passes under is left out.
        """
        hazards = self.standing() | {"stairs": self.stairs[:1], "wall": self.walls}
        gaps = {
            name: np.min([gap_m(solid, points) for solid in low], axis=0)
            for name, solids in hazards.items()
            if (low := [solid for solid in solids if heights_of(solid)[0] < height_m])
        }
        inside = np.abs(points - self.room.T_world_solid[:2, 3])
        outer = np.min(self.room.half_size_m[:2] - inside, axis=-1)
        return gaps | {"wall": np.minimum(outer, gaps.get("wall", math.inf))}


def draw_course(rng: np.random.Generator, cable_diameter_m: float = CABLE_DIAMETER_M) -> Course:
    """The hazards come in any order, each across the straight line, with room to pass beside."""
    shoes, cable, shelf, person, stairs = (
        np.array([x, rng.uniform(-0.3, 0.3)]) for x in rng.permutation(_STATIONS_X_M)
    )
    ends = np.array([(person[0] + rng.uniform(-0.2, 0.2), y) for y in (-2.1, 2.1)])
    return Course(
        goal=np.array([_GOAL_X_M, rng.uniform(-1, 1)]),
        things={
            "shoes": _shoes(rng, shoes),
            "cable": _cable(rng, cable, cable_diameter_m),
            "shelf": _shelf(rng, shelf),
        },
        stairs=draw_stairs(rng, stairs),
        stairs_return_depth=rng.random() < 0.5,
        person=Person(ends, rng.uniform(0.6, 1.2) * rng.choice((-1, 1)), rng.random()),
    )


def box(centre: Array | tuple, size: tuple, yaw: float = 0.0, bottom_m: float = 0.0) -> Solid:
    x, y, z = (float(each) / 2 for each in size)
    return Solid("box", (x, y, z), from_xyz_rpy((*centre, bottom_m + z), (0, 0, yaw)))


def upright_cylinder(
    centre: Array, radius_m: float, height_m: float, bottom_m: float = 0.0
) -> Solid:
    pose = rigid(translation=(*centre, bottom_m + height_m / 2))
    return Solid("cylinder", (radius_m, radius_m, height_m / 2), pose)


def points_of(solid: Solid, step_m: float = 0.04) -> Array:
    """All over an upright box, seen from above."""
    sides = (np.linspace(-half, half, 2 + int(2 * half / step_m)) for half in solid.half_size_m[:2])
    T = solid.T_world_solid
    return np.asarray(np.stack(np.meshgrid(*sides), -1).reshape(-1, 2) @ T[:2, :2].T + T[:2, 3])


def heights_of(solid: Solid) -> tuple[float, float]:
    """Of its bottom and its top."""
    row = solid.T_world_solid[2]
    half_m = np.abs(row[:3]) @ solid.half_size_m
    return row[3] - half_m, row[3] + half_m


def _shoes(rng: np.random.Generator, place: Array) -> list[Solid]:
    return [
        box(
            place + rng.uniform(-1, 1, 2) * (0.4, 0.15) + (0, across),
            (rng.uniform(0.22, 0.3), 0.09, rng.uniform(0.05, 0.11)),
            rng.uniform(0, math.pi),
        )
        for across in np.linspace(-1, 1, 4)
    ]


def _cable(rng: np.random.Generator, place: Array, diameter_m: float) -> list[Solid]:
    bends = place + np.column_stack([rng.uniform(-0.25, 0.25, 4), np.linspace(-1, 1, 4)])
    radius, pieces = diameter_m / 2, []
    for start, end in pairwise(bends):
        yaw = math.atan2(*(end - start)[::-1])
        pose = from_xyz_rpy((*(start + end) / 2, radius), (0, math.pi / 2, yaw))
        pieces.append(Solid("cylinder", (radius, radius, math.dist(start, end) / 2), pose))
    return pieces


def _shelf(rng: np.random.Generator, place: Array) -> list[Solid]:
    """Its board is over the lidar and under the camera, with free floor beneath."""
    length, clear_m, yaw = rng.uniform(1.4, 1.9), rng.uniform(0.24, 0.34), rng.uniform(-0.25, 0.25)
    half = (length / 2 - 0.015) * np.array([-math.sin(yaw), math.cos(yaw)])
    sides = [box(place + side * half, (0.35, 0.03, clear_m), yaw) for side in (-1, 1)]
    return [box(place, (0.35, length, 0.03), yaw, clear_m), *sides]


def draw_stairs(rng: np.random.Generator, place: Array) -> list[Solid]:
    """A flight with no railing, which goes down in any direction."""
    yaw, width = rng.integers(4) * math.pi / 2 + rng.uniform(-0.2, 0.2), rng.uniform(1.0, 1.3)
    down, pits = np.array([math.cos(yaw), math.sin(yaw)]), []
    for step in range(_STEPS):
        depth = (step + 1) * _RISE_M
        size = (_STEPS - step) * _TREAD_M, width, depth + _LIP_M
        pits.append(box(place + down * step * _TREAD_M / 2, size, yaw, -depth))
    return pits


def gap_m(solid: Solid, points: Array) -> Array:
    """0 inside. A cylinder that lies down is a box from above."""
    rotation, offsets = solid.T_world_solid[:3, :3], points - solid.T_world_solid[:2, 3]
    if solid.shape == "cylinder" and rotation[2, 2] > 0.5:
        return np.maximum(np.linalg.norm(offsets, axis=-1) - solid.half_size_m[0], 0)
    return np.linalg.norm(
        np.maximum(np.abs(offsets @ rotation[:2]) - solid.half_size_m, 0), axis=-1
    )
