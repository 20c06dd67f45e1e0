"""What a seed puts on the table. The world frame is the arm's base, on the table top."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from rovi_core.arrays import Array
from rovi_core.transforms import from_xyz_rpy
from rovi_sim.ycb import Model, load_ycb

TABLE = np.array([(-0.25, -0.7, -0.04), (0.95, 0.7, 0.0)])
"""Boxes are their lowest and highest corners."""
BASKET = np.array([(0.30, 0.24, 0.0), (0.62, 0.56, 0.08)])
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

_JITTER_M = 0.005
_JITTER_STEP_S = 0.5
_JITTER_STEPS = 240
_TURN_SHARPNESS = 0.99


@dataclass(frozen=True, eq=False)
class Flight:
    """A sphere that shuttles along a straight line at an even speed, with jitter."""

    radius: float
    ends: Array
    speed: float
    phase: float
    jitter: CubicSpline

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
    model: Model
    color: tuple[int, int, int]
    T_world_model: Array
    flights: tuple[Flight, ...]


def draw_layout(seed: int, object_name: str = "") -> Layout:
    """Both flights cross the way from object to basket, and neither touches the resting arm."""
    rng = np.random.default_rng(seed)
    drawn = str(rng.choice(list(OBJECT_COLORS)))
    name = object_name or drawn
    x, y, yaw = rng.uniform((0.38, -0.42, -np.pi), (0.60, -0.22, np.pi))
    outward = rng.uniform(
        [(0.34, 0.02, 0.27), (0.75, -0.02, 0.27)], [(0.38, 0.12, 0.30), (0.85, 0.18, 0.30)]
    )
    across = rng.uniform(
        [(0.52, -0.50, 0.42), (0.52, 0.40, 0.42)], [(0.68, -0.40, 0.45), (0.68, 0.50, 0.45)]
    )
    return Layout(
        load_ycb(name),
        OBJECT_COLORS.get(name, _BLUE),
        from_xyz_rpy((x, y, 0), (0, 0, yaw)),
        (Flight.draw(outward, rng), Flight.draw(across, rng)),
    )


def basket_walls() -> list[Array]:
    """Four boxes; the table is the basket's floor."""
    walls = []
    for axis in (0, 1):
        for side, inward in ((0, _BASKET_WALL_M), (1, -_BASKET_WALL_M)):
            wall = BASKET.copy()
            wall[1 - side, axis] = wall[side, axis] + inward
            walls.append(wall)
    return walls
