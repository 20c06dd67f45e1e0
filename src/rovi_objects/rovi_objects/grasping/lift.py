"""The probability that a grasp lifts its object alone, and holds it while the hand shakes.

It is a logistic regression on the terms below. `python -m benchmarks.objects.fit_lifts` fits
`lift_weights.json` to simulated lifts. What the simulator cannot show caps the result.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from rovi_core.arrays import Array
from rovi_objects.geometry.points import lengths
from rovi_objects.grasping.clearance import ClearGrasp
from rovi_objects.grasping.gripper import Gripper
from rovi_objects.shapes.classification import Shape
from rovi_objects.shapes.table_frame import TableFrame

WEIGHTS_FILE = Path(__file__).with_name("lift_weights.json")

_WEIGHT_N_M3 = 2500.0
"""Of the box around a typical grocery, which fills two thirds of it at 400 kg/m³."""
_HEAVIEST_N = 5.0


def lift_terms(
    clear: ClearGrasp, shape: Shape, frame: TableFrame, gripper: Gripper
) -> dict[str, float]:
    """Each is about 0 to 1. Takes the table frame."""
    grasp, box = clear.grasp, shape.box
    volume = np.prod(box.extents.clip(0.01)) * (0.3 if shape.hollow else 1)
    load = min(volume * _WEIGHT_N_M3, _HEAVIEST_N) / gripper.force
    centre = box.centre if shape.solid else (box.centre + frame.surface.points.mean(axis=0)) / 2
    lever = float(np.hypot(*(grasp.point - centre)[:2]))
    local = (frame.surface.points - grasp.point) @ grasp.pose[:3, :3]
    held = (np.abs(local[:, 0]) < gripper.finger_width / 2 + 0.003) & (
        local[:, 2] < gripper.tip_reach
    )
    held &= np.abs(local[:, 1]) < grasp.opening / 2
    bite, seen_width, slope = _contact(
        local[held], frame.surface.normals[held] @ grasp.closing, gripper
    )
    is_part = float(grasp.part not in ("body", "rim") or not shape.solid)
    return {
        "bias": 1.0,
        "load": 4 * load,
        "torque": min(2.0, 100 * load * lever),
        "lever": min(2.0, lever / 0.04),
        "tight_fit": float(np.exp(-(grasp.opening - grasp.width) / 0.006)),
        "width": grasp.width / gripper.max_width,
        "narrow_opening": float(grasp.opening < gripper.max_width),
        "shallow_bite": float(np.exp(-bite / 0.008)),
        "unseen_width": float(np.clip(1 - seen_width / max(grasp.width, 0.012), 0, 1)),
        "sloping_contact": slope,
        "sloping_part": slope * is_part,
        "blind_finger": clear.blind_share,
        "tilt": float(1 + grasp.approach[2]),
        "irregular": float(not shape.solid),
        "part": is_part,
        "rim": float(grasp.part == "rim"),
        "neck": float(grasp.part == "neck"),
        "few_points": float(np.exp(-len(frame.points) / 400)),
        "noise": min(2.0, frame.surface.noise / 0.003),
        "crowded": float(np.exp(-_distance_to_neighbours(grasp.point, frame) / 0.03)),
        "hidden": frame.hidden_share,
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


def _distance_to_neighbours(point: Array, frame: TableFrame) -> float:
    return float(lengths(frame.neighbours[::5] - point).min(initial=1.0))


@cache
def _weights() -> dict[str, float]:
    return dict(json.loads(WEIGHTS_FILE.read_text()))
