"""What a seed puts on the table. The world frame is the arm's base, on the table top."""

from dataclasses import dataclass, field

import numpy as np
import trimesh
from scipy.interpolate import CubicSpline

from rovi_core.arrays import Array
from rovi_core.transforms import from_xyz_rpy
from rovi_sim.pick.robots import Robot, load_robot
from rovi_sim.ycb import Model, load_ycb

TABLE = np.array([(-0.25, -0.7, -0.04), (0.95, 0.7, 0.0)])
"""Boxes are their lowest and highest corners."""
_BASKET_WALL_M = 0.008

_RED, _YELLOW, _BLUE = (35, 30, 210), (50, 205, 235), (190, 110, 40)
OBJECT_COLORS = {
    "011_banana": _YELLOW,
    "005_tomato_soup_can": _RED,
    "004_sugar_box": _YELLOW,
    "025_mug": _RED,
    "056_tennis_ball": (60, 220, 190),
    "006_mustard_bottle": _YELLOW,
    "010_potted_meat_can": _BLUE,
    "012_strawberry": _RED,
    "014_lemon": _YELLOW,
    "016_pear": (70, 190, 140),
    "018_plum": _RED,
    "055_baseball": (235, 235, 235),
    "061_foam_brick": _RED,
    "077_rubiks_cube": _BLUE,
}
"""The scans that a seed chooses from, in BGR. The red ones tempt the tracker."""
SPHERE_COLOR = _RED
_TOO_WIDE_FOR_LITE6 = ("005_tomato_soup_can", "056_tennis_ball", "016_pear", "055_baseball")

_JITTER_M = 0.005
_JITTER_STEP_S = 0.5
_JITTER_STEPS = 240
_TURN_SHARPNESS = 0.99


@dataclass(frozen=True, eq=False)
class Flight:
    """A thing that shuttles along a straight line at an even speed, with jitter."""

    radius: float
    ends: Array
    speed: float
    phase: float
    jitter: CubicSpline
    color: tuple[int, int, int] = SPHERE_COLOR
    mesh: trimesh.Trimesh | None = None
    """Convex. Without one, it is a sphere of `radius`."""

    @classmethod
    def draw(cls, ends: Array, rng: np.random.Generator) -> "Flight":
        knots = rng.normal(0, _JITTER_M, (_JITTER_STEPS + 1, 3))
        knots[-1] = knots[0]
        jitter = CubicSpline(np.arange(len(knots)) * _JITTER_STEP_S, knots, bc_type="periodic")
        radius, speed, phase = rng.uniform((0.04, 0.10, 0), (0.06, 0.20, 2 * np.pi))
        return cls(radius, ends, speed, phase, jitter)

    def position(self, time_s: float) -> Array:
        start, end = self.ends
        angle = self.phase + np.pi * self.speed * time_s / np.linalg.norm(end - start)
        # A triangle wave with rounded corners.
        along = np.arcsin(_TURN_SHARPNESS * np.sin(angle)) / np.arcsin(_TURN_SHARPNESS)
        return np.asarray((start + end) / 2 + along * (end - start) / 2 + self.jitter(time_s))


@dataclass(frozen=True, eq=False)
class Layout:
    robot: Robot
    model: Model
    """The object to pick."""
    color: tuple[int, int, int]
    T_world_model: Array
    flights: tuple[Flight, ...]
    others: tuple[tuple[Model, Array], ...] = ()
    """Objects to leave alone, each with its pose."""
    standing: tuple[Array, ...] = ()
    """Fixed boxes."""
    T_fixed_believed: Array = field(default_factory=lambda: np.eye(4))
    T_wrist_believed: Array = field(default_factory=lambda: np.eye(4))
    """Where TF says that each camera is, from where it is."""
    latency_s: float = 0.0
    """Of the images, whose stamps are true."""
    finger_travel_m: float = np.inf
    """The gripper dies once a finger has moved this far in all."""


def object_names(arm: str = "panda") -> list[str]:
    """The scans that fit this arm's gripper."""
    return [name for name in OBJECT_COLORS if arm != "lite6" or name not in _TOO_WIDE_FOR_LITE6]


def draw_layout(seed: int, object_name: str = "", arm: str = "panda") -> Layout:
    """Red spheres cross the way from object to basket, and none touches the resting arm."""
    rng, robot = np.random.default_rng(seed), load_robot(arm)
    drawn = str(rng.choice(object_names(arm)))
    name = object_name or drawn
    x, y, yaw = rng.uniform((*robot.object_area[0], -np.pi), (*robot.object_area[1], np.pi))
    if arm == "lite6":
        lanes = [
            ([(0.33, -0.04, 0.18), (0.6, -0.05, 0.18)], [(0.36, 0.02, 0.24), (0.7, 0.1, 0.24)])
        ]
    else:
        lanes = [
            ([(0.34, 0.02, 0.27), (0.75, -0.02, 0.27)], [(0.38, 0.12, 0.3), (0.85, 0.18, 0.3)]),
            ([(0.52, -0.5, 0.42), (0.52, 0.4, 0.42)], [(0.68, -0.4, 0.45), (0.68, 0.5, 0.45)]),
        ]
    ends = [rng.uniform(low, high) for low, high in lanes]
    return Layout(
        robot,
        load_ycb(name),
        OBJECT_COLORS.get(name, _BLUE),
        from_xyz_rpy((x, y, 0), (0, 0, yaw)),
        tuple(Flight.draw(each, rng) for each in ends),
    )


def basket_walls(basket: Array) -> list[Array]:
    """Four boxes; the table is the basket's floor."""
    walls = []
    for axis in (0, 1):
        for side, inward in ((0, _BASKET_WALL_M), (1, -_BASKET_WALL_M)):
            wall = basket.copy()
            wall[1 - side, axis] = wall[side, axis] + inward
            walls.append(wall)
    return walls
