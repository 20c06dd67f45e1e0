"""The probability that a grasp lifts its object alone, and holds it while the hand shakes.

It is a logistic regression on the terms below. `python -m benchmarks.objects.fit_lifts` fits
`lift_weights.json` to simulated lifts. What the simulator cannot show caps the result.
"""

import json
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from scipy.special import expit

from rovi_core.arrays import Array
from rovi_objects.geometry.points import depth_inside, lengths, outline, tree_of
from rovi_objects.grasping.clearance import FINGER_GAP_M, ClearGrasp
from rovi_objects.grasping.gripper import Grasp, Gripper
from rovi_objects.shapes.classification import Shape
from rovi_objects.shapes.table_frame import TableFrame

WEIGHTS_FILE = Path(__file__).with_name("lift_weights.json")

_WEIGHT_N_M3 = 2500.0
"""Of the box around a typical grocery, which fills two thirds of it at 400 kg/m³."""
_HEAVIEST_N = 5.0
"""The simulator's heaviest object, so the weights say nothing of more."""
_TOUCH_M = 0.012
"""Surfaces that touch look this far apart, since the points nearest a crease go to neither."""


class LiftRisks:
    """What speaks against the grasps of one object. Takes the table frame."""

    def __init__(self, shape: Shape, frame: TableFrame, gripper: Gripper) -> None:
        self._shape, self._frame, self._gripper = shape, frame, gripper
        self._points = frame.points[:: len(frame.points) // 4000 + 1]
        self._neighbours = frame.neighbours[:: len(frame.neighbours) // 4000 + 1]

    def terms(self, clear: ClearGrasp) -> dict[str, float]:
        """Each is about 0 to 1."""
        grasp = clear.grasp
        is_part = float(grasp.part not in ("body", "rim") or not self._shape.solid)
        return {
            "bias": 1.0,
            "part": is_part,
            "rim": float(grasp.part == "rim"),
            "neck": float(grasp.part == "neck"),
            **self._load_terms(grasp, is_part),
            **self._contact_terms(grasp, is_part),
            **self._approach_terms(clear, is_part),
            **self._object_terms,
        }

    def _load_terms(self, grasp: Grasp, is_part: float) -> dict[str, float]:
        """The object turns about the fingers, under its weight and when the hand shakes."""
        shape, box = self._shape, self._shape.box
        volume = np.prod(box.extents.clip(0.01)) * (0.3 if shape.hollow else 1)
        load = float(min(volume * _WEIGHT_N_M3, _HEAVIEST_N)) / self._gripper.force
        seen_centre = self._frame.surface.points.mean(axis=0)
        offset = grasp.point - (box.centre if shape.solid else (box.centre + seen_centre) / 2)
        lever = float(np.hypot(*offset[:2]))
        swing = min(2.0, 50 * load * abs(float(offset[2])))
        return {
            "load": 4 * load,
            "torque": min(2.0, 100 * load * lever),
            "lever": min(2.0, lever / 0.04),
            "far_end": float(np.clip(lever / 0.04 - 2, 0, 2)),
            "swing": swing * is_part,
            "sideways_swing": swing * float(1 + grasp.approach[2]),
        }

    def _contact_terms(self, grasp: Grasp, is_part: float) -> dict[str, float]:
        """The object squeezes out from between the fingers."""
        gripper, surface = self._gripper, self._frame.surface
        local = _in_grasp_frame(surface.points, grasp)
        held = (np.abs(local[:, 0]) < gripper.finger_width / 2 + 0.003) & (
            local[:, 2] < gripper.tip_reach
        )
        held &= np.abs(local[:, 1]) < grasp.opening / 2
        bite, seen_width, slope = _contact(
            local[held], surface.normals[held] @ grasp.closing, gripper
        )
        flare, taper = _flare_and_taper(_in_grasp_frame(self._points, grasp), grasp, gripper)
        return {
            "width": grasp.width / gripper.max_width,
            "wide_part": is_part * (grasp.width / gripper.max_width) ** 2,
            "shallow_bite": float(np.exp(-bite / 0.008)),
            "unseen_width": float(np.clip(1 - seen_width / max(grasp.width, 0.012), 0, 1)),
            "sloping_contact": slope,
            "sloping_part": slope * is_part,
            "flare": is_part * float(np.clip(flare / 0.008, 0, 2)),
            "taper": is_part * min(2.0, taper / 0.008),
        }

    def _approach_terms(self, clear: ClearGrasp, is_part: float) -> dict[str, float]:
        """A finger lands on the object or on a neighbour, where it was not seen to be."""
        grasp, gripper, frame = clear.grasp, self._gripper, self._frame
        tight_fit = float(np.exp(-(grasp.opening - grasp.width) / 0.006))
        blind_depth = 0.0
        if frame.visibility is not None:
            tips = grasp.point + gripper.tip_reach * grasp.approach
            tips = tips + np.outer((-1, 1), grasp.closing) * (grasp.width / 2 + FINGER_GAP_M)
            blind_depth = float(frame.visibility.behind_body(tips).max())
        nearest = lengths(self._neighbours - grasp.point).min(initial=1.0)
        return {
            "tight_fit": tight_fit,
            "blind_fit": tight_fit * abs(float(grasp.closing @ frame.towards_camera)),
            "narrow_opening": float(grasp.opening < gripper.max_width),
            "blind_finger": clear.blind_share,
            "blind_tip": is_part * float(np.clip(blind_depth / 0.03, 0, 2)),
            "tilt": float(1 + grasp.approach[2]),
            "grazing": float(np.exp(-_finger_gap(frame.surface.points, grasp, gripper) / 0.003)),
            "brushing": float(np.exp(-_finger_gap(self._neighbours, grasp, gripper) / 0.008)),
            "crowded": float(np.exp(-nearest / 0.03)),
        }

    @cached_property
    def _object_terms(self) -> dict[str, float]:
        """It is pinned down, or it is only a piece of something larger."""
        frame, samples = self._frame, self._frame.surface.points
        is_irregular = float(not self._shape.solid)
        touching, covered = _touching_and_covered(samples, self._neighbours)
        few_points = float(np.exp(-len(frame.points) / 400))
        low, high = samples[:, 2].min(), samples[:, 2].max()
        return {
            "irregular": is_irregular,
            "few_points": few_points,
            "noise": min(2.0, frame.surface.noise / 0.003),
            "low": frame.on_table * float(np.exp(-max(high, 0) / 0.01)),
            "afloat": frame.on_table * is_irregular * float(np.clip(low / 0.02, 0, 2)),
            "hidden": frame.hidden_share,
            "touching": touching,
            "fragment": is_irregular * touching * float(np.exp(-len(frame.points) / 1500)),
            "covered": covered,
            "stacked": float(frame.is_stacked),
            "carries": float(frame.carries),
        }


def lift_probability(terms: dict[str, float]) -> float:
    return float(expit(sum(weight * terms[name] for name, weight in _weights().items())))


def _contact(held: Array, facing: Array, gripper: Gripper) -> tuple[float, float, float]:
    """Of what was seen between the fingers: how deep they reach, its width, and its slope."""
    if len(held) < 3:
        return 0.0, 0.0, 1.0
    low, high = held[:, 1].min(), held[:, 1].max()
    sides = (held[:, 1] < low + 0.003) | (held[:, 1] > high - 0.003)
    squarest = np.quantile(np.abs(facing[sides]), 0.75)
    return float(gripper.tip_reach - held[:, 2].min()), float(high - low), float(1 - squarest)


def _flare_and_taper(local: Array, grasp: Grasp, gripper: Gripper) -> tuple[float, float]:
    """How much wider it gets just beyond the tips, and from one edge of a finger to the other."""
    x, y, z = local[np.abs(local[:, 1]) < grasp.width / 2 + 2 * FINGER_GAP_M].T
    in_lane, past_tips = np.abs(x) < gripper.finger_width / 2, z - gripper.tip_reach
    held = in_lane & (past_tips < 0) & (past_tips > -gripper.finger_length)
    beyond = in_lane & (past_tips > 0) & (past_tips < gripper.tip_reach)

    def outward(first: Array, second: Array) -> Array:
        """On each side, how far the second set of points stands out from the first."""
        if min(first.sum(), second.sum()) < 5:
            return np.zeros(2)
        one, other = (np.sort(y[each])[[1, -2]] for each in (first, second))
        return np.asarray((other - one) * (-1, 1))

    taper = abs(outward(held & (x < 0), held & (x > 0)).sum())
    return float(outward(held, beyond).max()), float(taper)


def _finger_gap(points: Array, grasp: Grasp, gripper: Gripper) -> float:
    """From the open fingers to the nearest of the points."""
    centres, halves = gripper.boxes(grasp.opening)
    local = _in_grasp_frame(points, grasp)
    local[:, 1] = np.abs(local[:, 1])
    return float(lengths(np.maximum(np.abs(local - centres[1]) - halves[1], 0)).min(initial=1.0))


def _touching_and_covered(samples: Array, neighbours: Array) -> tuple[float, float]:
    """From 0 to 1: whether a neighbour touches the object, and whether one is over it."""
    if not len(neighbours):
        return 0.0, 0.0
    gaps = tree_of(samples).query(neighbours, distance_upper_bound=2 * _TOUCH_M)[0]
    inside = depth_inside(outline(samples[:, :2]), neighbours[:, :2]) > -_TOUCH_M / 2
    over = inside & (neighbours[:, 2] > np.median(samples[:, 2]))
    return float(np.clip(2 - gaps.min() / _TOUCH_M, 0, 1)), min(1.0, np.count_nonzero(over) / 20)


def _in_grasp_frame(points: Array, grasp: Grasp) -> Array:
    return np.asarray((points - grasp.point) @ grasp.pose[:3, :3])


@cache
def _weights() -> dict[str, float]:
    return dict(json.loads(WEIGHTS_FILE.read_text()))
