"""The ways to take a box, a cylinder or a sphere, in the table frame, before any is checked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import basis_around, normalized
from rovi_objects.geometry.solids import Box, Cylinder, Solid
from rovi_objects.grasping.gripper import Grasp, Gripper
from rovi_objects.shapes.classification import Shape
from rovi_objects.shapes.containers import Bottle, Rim
from rovi_objects.shapes.fitting import UP
from rovi_objects.shapes.table_frame import TableFrame

WIDTH_MARGIN_M = 0.002
"""The fingers must open this much wider than the object."""
PALM_GAP_M = 0.004
"""Between palm and object, for the error in the fitted surface."""

_MIN_OVERLAP_M = 0.002
"""Tips that pass a face by less than the depth's noise may close on nothing."""
_BACK_OFF_M = (0.007, 0.014)
"""Two steps, which leave the Lite6's fingers over half of their length on the object."""
_RIM_DEPTHS_M = (0.025, 0.015)
"""Of the tips under the rim. The deeper holds better, and the other suits a curved wall."""
_RIM_WIDTH_M = 0.006
"""A crockery wall. No depth camera measures one."""
_MAX_RIM_TILT = np.radians(45)
"""Leaning further along a flat bowl's wall brings the palm down to the table."""
_RIM_COST = 4.0
"""More than any grasp across the body, since a finger goes into what the container holds."""
_NECK_COST = 2.5
"""A bottle swings from its neck, and the cap may come off."""
_HANDLE_M = 0.008
"""What is this far outside the rim is a handle."""


@dataclass(frozen=True, eq=False)
class GraspCandidate:
    grasp: Grasp
    cost: float
    """Lower is better. One is about the gap between a first choice and a poor one."""
    must_see_fingers: bool = False


def fits(width: float, gripper: Gripper) -> bool:
    return gripper.min_width <= width <= gripper.max_width - WIDTH_MARGIN_M


def candidates_on(solid: Solid, frame: TableFrame, gripper: Gripper) -> list[GraspCandidate]:
    if isinstance(solid, Box):
        return list(_box_candidates(solid, frame, gripper))
    if isinstance(solid, Cylinder):
        return [
            *_cylinder_candidates(solid, frame, gripper),
            *_end_candidates(solid, frame, gripper),
        ]
    return list(_sphere_candidates(solid, frame, gripper))


def backed_off(
    candidates: list[GraspCandidate], solid: Solid, gripper: Gripper
) -> list[GraspCandidate]:
    """Shallower copies of those that put the palm right over a flat face, which may bulge."""
    found = []
    for each, back in product(candidates, _BACK_OFF_M):
        grasp = each.grasp
        is_flat = solid.kind != "sphere" and (
            solid.kind == "box" or abs(grasp.approach @ solid.axes[:, 2]) > 0.8
        )
        depth = (grasp.point - solid.centre) @ grasp.approach + solid.reach(grasp.approach)
        if is_flat and depth > max(gripper.palm_distance - PALM_GAP_M - _BACK_OFF_M[0], back):
            moved = replace(grasp, point=grasp.point - back * grasp.approach)
            found.append(GraspCandidate(moved, each.cost + 40 * back))
    return found


def candidates_on_rim(rim: Rim, gripper: Gripper) -> list[GraspCandidate]:
    """One finger inside and one outside, going down along the wall."""
    if not fits(width := max(_RIM_WIDTH_M, gripper.min_width), gripper):
        return []
    found = []
    flares = {min(rim.flare, _MAX_RIM_TILT), min(rim.flare, _MAX_RIM_TILT) / 2 * (rim.flare > 0.3)}
    for turn, wanted, tilt in product(np.radians(np.arange(0, 360, 20)), _RIM_DEPTHS_M, flares):
        outward = np.array([np.cos(turn), np.sin(turn), 0])
        depth = min(wanted, 0.6 * rim.centre[2], gripper.finger_length - PALM_GAP_M)
        down_wall = -np.cos(rim.flare) * UP - np.sin(rim.flare) * outward
        approach = -np.cos(tilt) * UP - np.sin(tilt) * outward
        point = (
            rim.centre + outward * (rim.radius - 0.001) + down_wall * (depth - gripper.tip_reach)
        )
        closing = np.cos(tilt) * outward - np.sin(tilt) * UP
        if point[2] >= gripper.table_clearance:
            grasp = Grasp(point, approach, closing, width, gripper.max_width, part="rim")
            cost = _RIM_COST - 30 * depth + abs(rim.flare - tilt)
            found.append(GraspCandidate(grasp, cost, must_see_fingers=True))
    return found


def candidates_on_bottle(
    bottle: Bottle, frame: TableFrame, gripper: Gripper
) -> list[GraspCandidate]:
    """By a round body, or else by the neck."""
    body = _cylinder_candidates(bottle.body, frame, gripper) if bottle.is_round else ()
    return [
        *(each for each in body if fits(each.grasp.width + WIDTH_MARGIN_M, gripper)),
        *(
            GraspCandidate(replace(each.grasp, part="neck"), each.cost + _NECK_COST)
            for each in _cylinder_candidates(bottle.neck, frame, gripper)
        ),
    ]


def named(candidate: GraspCandidate, shape: Shape) -> GraspCandidate:
    """A narrow place with the name and the cost of the part that it is on."""
    grasp, part, cost = candidate.grasp, "part", 0.0
    if rim := shape.rim:
        beyond = np.hypot(*(grasp.point - rim.centre)[:2]) - rim.radius
        part = "handle" if beyond > _HANDLE_M else "rim" if grasp.width < rim.radius else "body"
        cost = _RIM_COST * (part != "body")
    elif bottle := shape.bottle:
        part = (
            "neck" if grasp.point[2] > (bottle.body.height + bottle.neck.centre[2]) / 2 else "body"
        )
        cost = _NECK_COST * (part == "neck")
    return GraspCandidate(replace(grasp, part=part), candidate.cost + cost + bool(shape.solid))


def _box_candidates(box: Box, frame: TableFrame, gripper: Gripper) -> Iterator[GraspCandidate]:
    """By a face that was seen, across its shorter side if that can be done."""
    for (inward, across, along), sign in product(permutations(range(3)), (1, -1)):
        approach, width = sign * box.axes[:, inward], box.extents[across]
        face = box.centre - approach * box.extents[inward] / 2
        unseen = (
            frame.visibility is not None
            and approach @ normalized(frame.visibility.eye - face) > -0.1
        )
        from_below = frame.on_table and abs(box.axes[2, across]) > 0.8
        if unseen or from_below or not fits(width, gripper):
            continue
        base = 4 * (width > box.extents[along] + 0.003) + 5 * width + 0.3 * (1 + approach[2])
        for shift in _shifts(box.extents[along], gripper):
            centre = box.centre + shift * box.axes[:, along]
            point = _as_deep_as_possible(centre, approach, box.extents[inward] / 2, frame, gripper)
            if point is not None and (point - face) @ approach + gripper.tip_reach > _MIN_OVERLAP_M:
                lever = np.hypot(*(point - box.centre)[:2])
                grasp = Grasp(point, approach, box.axes[:, across], width, gripper.max_width)
                yield GraspCandidate(grasp, base + 10 * lever + 5 * abs(shift))


def _cylinder_candidates(
    cylinder: Cylinder, frame: TableFrame, gripper: Gripper
) -> Iterator[GraspCandidate]:
    """Across the axis from the side that was seen, leaning towards an end where it must."""
    width = 2 * cylinder.radius
    if not fits(width, gripper):
        return
    axis = cylinder.axes[:, 2] * (1 if cylinder.axes[2, 2] >= 0 else -1)
    seen_side = _square_to(axis, frame.towards_camera)
    first_choice = _square_to(axis, UP) if frame.on_table and axis[2] < 0.5 else seen_side
    for turn in np.radians([0, 25, -25, 50, -50, 75, -75]):
        side = np.cos(turn) * first_choice + np.sin(turn) * np.cross(axis, first_choice)
        for lean, shift in product(np.radians([0, 30, 60, 90]), _shifts(cylinder.height, gripper)):
            approach = -np.cos(lean) * side - np.sin(lean) * axis
            if (frame.visibility and approach @ frame.towards_camera > -0.1) or (lean and shift):
                continue
            # Slide along the axis, not along the approach, to keep the fingers on the diameter.
            spare = gripper.palm_distance - PALM_GAP_M - cylinder.reach(approach)
            rise = max(0.0, -spare) / np.sin(lean) if lean else shift
            centre = cylinder.centre + rise * axis
            reach = cylinder.reach(approach) - rise * np.sin(lean)
            point = _as_deep_as_possible(centre, approach, reach, frame, gripper)
            if (
                point is not None
                and rise < cylinder.height / 2
                and _straddles(centre, point, gripper)
            ):
                grasp = Grasp(point, approach, np.cross(axis, side), width, gripper.max_width)
                yield GraspCandidate(
                    grasp, 0.5 * abs(turn) + (0.8 + lean / 2) * (lean > 0) + 12 * abs(shift)
                )


def _end_candidates(
    cylinder: Cylinder, frame: TableFrame, gripper: Gripper
) -> Iterator[GraspCandidate]:
    """A wheel on its edge can be taken by its two ends."""
    axis = cylinder.axes[:, 2]
    if not fits(cylinder.height, gripper) or (frame.on_table and abs(axis[2]) > 0.8):
        return
    for side in (UP, frame.towards_camera):
        approach = -_square_to(axis, side)
        point = _as_deep_as_possible(cylinder.centre, approach, cylinder.radius, frame, gripper)
        if point is not None:
            yield GraspCandidate(
                Grasp(point, approach, axis, cylinder.height, gripper.max_width), 4
            )


def _sphere_candidates(
    sphere: Solid, frame: TableFrame, gripper: Gripper
) -> Iterator[GraspCandidate]:
    """From above, or as near to that as there is room for."""
    if not fits(width := sphere.extents[0], gripper):
        return
    ahead = _square_to(UP, frame.towards_camera)
    left = np.cross(UP, ahead)
    tilts = [(0, 0), *product((30, 60), (0, 45, -45, 90, -90))]
    for tilt, bearing in np.radians(tilts):
        side = np.cos(bearing) * ahead + np.sin(bearing) * left
        approach = -np.cos(tilt) * UP - np.sin(tilt) * side
        point = _as_deep_as_possible(sphere.centre, approach, width / 2, frame, gripper)
        if point is None or not _straddles(sphere.centre, point, gripper):
            continue
        level = np.cross(UP, side)
        for turn in np.radians([0] if tilt else [0, 30, -30, 60, -60, 90]):
            closing = np.cos(turn) * level + np.sin(turn) * np.cross(approach, level)
            cost = 2 * tilt + 0.2 * abs(bearing) + 0.2 * abs(turn)
            yield GraspCandidate(Grasp(point, approach, closing, width, gripper.max_width), cost)


def _as_deep_as_possible(
    centre: Array, approach: Array, reach: float, frame: TableFrame, gripper: Gripper
) -> Array | None:
    """The point nearest `centre`, on the way in, that the palm and the table allow."""
    point = centre - approach * max(0.0, reach + PALM_GAP_M - gripper.palm_distance)
    if frame.on_table and (short := gripper.table_clearance - point[2]) > 0:
        return point + approach * short / approach[2] if approach[2] < -0.4 else None
    return np.asarray(point)


def _straddles(centre: Array, point: Array, gripper: Gripper) -> bool:
    """Tips that stop short of a round thing's widest part squeeze it out."""
    return bool(np.linalg.norm(centre - point) < gripper.tip_reach + 0.001)


def _shifts(length: float, gripper: Gripper) -> list[float]:
    room = (length - gripper.finger_width) / 2
    return [0.0] + [
        sign * share * room for share in (0.45, 0.9) for sign in (1, -1) if room > 0.004
    ]


def _square_to(axis: Array, direction: Array) -> Array:
    rest: Array = direction - (direction @ axis) * axis
    return normalized(rest) if np.linalg.norm(rest) > 1e-3 else basis_around(axis)[:, 0]
