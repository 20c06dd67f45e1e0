"""A furnished flat of four rooms. The way to the goal leads through all, and each has a hazard."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from rovi_core.arrays import Array
from rovi_core.transforms import rigid
from rovi_sim.mobile.course import (
    Course,
    Person,
    box,
    draw_stairs,
    gap_m,
    points_of,
    upright_cylinder,
)
from rovi_sim.raycast import Solid

PASSAGE_M = 0.76
"""Every flat has a way to its goal that is at least this wide, and keeps off the mat."""

_CEILING_M, _WALL_M = 2.5, 0.1
_ROOM_M, _DOOR_M, _SILL_M = (3.9, 4.5), (0.85, 0.95), (0.01, 0.015)
"""The least and the most: a room's side, a doorway's width and a sill's height."""
_FROM_CORNER_M = 0.8
"""Of the start and the goal."""
_ROOM_TO_PAUSE_M = 0.75
"""Nothing is this near the start, the goal or the middle of a doorway."""
_FURNITURE = {
    # Length, depth and height, and how far its legs lift it.
    "sofa": (1.8, 0.85, 0.75, 0.1),
    "cupboard": (1.2, 0.45, 1.8, 0.0),
    "bed": (1.9, 0.9, 0.5, 0.18),
    "table": (1.1, 0.7, 0.74, 0.7),
}
_GRID_M = 0.05


def draw_flat(rng: np.random.Generator) -> Course:
    """Low things, an overhang, a dark mat and stairs lie across the lines between the doors."""
    flat, stops = _empty_flat(rng)
    while True:
        furnished = _furnished(rng, flat, stops)
        if _is_passable(furnished, stops):
            return furnished


def _empty_flat(rng: np.random.Generator) -> tuple[Course, Array]:
    """With the start, the three doorways and the goal. They make a U, to the left or the right."""
    west, east, south, north = rng.uniform(*_ROOM_M, 4)
    side = rng.choice((-1, 1))
    middle = np.array([west, south]) - _FROM_CORNER_M  # where the inner walls cross

    low, high = middle - (west, south), np.add(middle, (east, north))
    walls, sills, doors = [], [], []
    for angle, length_m in ((-90, south), (0, east), (90, north), (180, west)):
        yaw = side * math.radians(angle)
        along, origin = np.array([math.cos(yaw), math.sin(yaw)]), middle * (1, side)
        pieces = [(0.0, length_m)]
        if angle != 180:
            at_m, half_m = rng.uniform(0.5, 0.7) * length_m, rng.uniform(*_DOOR_M) / 2
            pieces = [(0.0, at_m - half_m), (at_m + half_m, length_m)]
            doors.append(origin + at_m * along)
            sills.append(box(doors[-1], (2 * half_m, 0.06, rng.uniform(*_SILL_M)), yaw))
        for start, end in pieces:
            walls.append(
                box(origin + (start + end) / 2 * along, (end - start, _WALL_M, _CEILING_M), yaw)
            )
    goal = np.array([0, side * (high[1] - _FROM_CORNER_M - rng.uniform(0, 2))])
    (x, y), centre = (high - low) / 2, (low + high) / 2 * (1, side)
    room = Solid("box", (x, y, _CEILING_M / 2), rigid(translation=(*centre, _CEILING_M / 2)))
    flat = Course(goal, room=room, walls=walls, sills=sills, glossy=rng.random() < 0.5)
    return flat, np.array([(0, 0), *doors, goal])


def _furnished(rng: np.random.Generator, empty: Course, stops: Array) -> Course:
    flat = replace(empty, things={}, stairs_return_depth=rng.random() < 0.5)
    legs = [np.array(leg) for leg in pairwise(stops)]
    low, overhang, mat, stairs = (legs[index] for index in rng.permutation(4))

    def across(leg: Array) -> tuple[Array, float]:
        """A place about the middle of the leg, and the leg's direction."""
        place = leg.mean(axis=0) + rng.uniform(-0.25, 0.25, 2)
        return place, math.atan2(*(leg[1] - leg[0])[::-1]) + rng.uniform(-0.3, 0.3)

    flat.things["low things"] = _low_things(rng, *across(low))
    flat.things["overhang"] = _overhang(rng, *across(overhang))
    place, yaw = across(mat)
    flat.dark_mats = [box(place, (0.6, 0.9, 0.0), yaw)]
    flat.stairs = draw_stairs(rng, across(stairs)[0])
    place, yaw = across(mat)
    crossing = place + 0.9 * np.array([math.cos(yaw), math.sin(yaw)]) * rng.choice((-1, 1))
    ends = crossing + np.outer((-1, 1), (-math.sin(yaw), math.cos(yaw)))
    flat.person = Person(ends, rng.uniform(0.4, 0.9), rng.random())
    for name, size in _FURNITURE.items():
        flat.things[name] = _against_a_wall(rng, flat, stops, size)
    return flat


def _low_things(rng: np.random.Generator, place: Array, yaw: float) -> list[Solid]:
    """Two shoes and a book."""
    sizes = [(0.27, 0.09, rng.uniform(0.06, 0.11)) for _ in range(2)]
    sizes.append((0.24, 0.17, rng.uniform(0.04, 0.06)))
    aside = np.array([-math.sin(yaw), math.cos(yaw)])
    return [
        box(place + offset_m * aside + rng.uniform(-0.1, 0.1, 2), size, rng.uniform(0, math.pi))
        for offset_m, size in zip(rng.permutation((-0.45, 0, 0.45)), sizes, strict=True)
    ]


def _overhang(rng: np.random.Generator, place: Array, yaw: float) -> list[Solid]:
    """A low table. Its board is just under or just over the lidar, and its legs are set back."""
    clear_m = rng.uniform(*[(0.1, 0.15), (0.21, 0.3)][rng.integers(2)])
    return _on_legs(place, (0.5, rng.uniform(1.0, 1.3), clear_m + 0.04), yaw, clear_m)


def _on_legs(place: Array, size: tuple[float, ...], yaw: float, clear_m: float) -> list[Solid]:
    length, depth, height = size
    body = box(place, (length, depth, height - clear_m), yaw, clear_m)
    corners = [(a * (length / 2 - 0.08), b * (depth / 2 - 0.08)) for a in (-1, 1) for b in (-1, 1)]
    feet = place + corners @ body.T_world_solid[:2, :2].T if clear_m else []
    return [body, *(upright_cylinder(foot, 0.02, clear_m) for foot in feet)]


def _against_a_wall(
    rng: np.random.Generator, flat: Course, stops: Array, size: tuple[float, ...]
) -> list[Solid]:
    """Anywhere along the outer walls where it touches nothing."""
    centre, half = flat.room.T_world_solid[:2, 3], np.array(flat.room.half_size_m[:2])
    assert flat.person
    taken = np.vstack([stops, _path_of(flat.person)])
    for _ in range(30):
        axis = rng.integers(2)
        offset = (half - size[0] / 2) * rng.uniform(-1, 1, 2)
        offset[axis] = rng.choice((-1, 1)) * (half[axis] - size[1] / 2 - 0.02)
        solids = _on_legs(centre + offset, size[:3], (1 - axis) * math.pi / 2, size[3])
        gaps_m = flat.gaps_m(points_of(solids[0])).values()
        if min(map(np.min, gaps_m)) > 0 and gap_m(solids[0], taken).min() > _ROOM_TO_PAUSE_M:
            return solids
    return []


def _path_of(person: Person) -> Array:
    return np.linspace(person.ends[0], person.ends[1], 20)


def _is_passable(flat: Course, stops: Array) -> bool:
    """Also that the hazards keep clear of the doorways, and the person's way of everything."""
    assert flat.person
    still = replace(flat, person=None)
    barred = replace(still, things=flat.things | {"mat": flat.dark_mats})
    at_stops = barred.gaps_m(stops)
    walk = _path_of(flat.person)
    if (
        min(gaps.min() for name, gaps in at_stops.items() if name != "wall") < _ROOM_TO_PAUSE_M
        or min(map(np.min, still.gaps_m(walk).values())) < 0.3
        or np.linalg.norm(walk - stops[:, None], axis=-1).min() < _ROOM_TO_PAUSE_M
    ):
        return False
    half = np.array(flat.room.half_size_m[:2])
    low = flat.room.T_world_solid[:2, 3] - half
    points = low + _GRID_M * np.moveaxis(np.indices(np.ceil(2 * half / _GRID_M).astype(int)), 0, -1)
    regions = ndimage.label(np.min(list(barred.gaps_m(points).values()), axis=0) > PASSAGE_M / 2)[0]
    start, goal = regions[tuple(np.rint((stops[[0, -1]] - low) / _GRID_M).astype(int).T)]
    return bool(start == goal != 0)
