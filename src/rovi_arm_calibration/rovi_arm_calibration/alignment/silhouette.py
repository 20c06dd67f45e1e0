"""Align the model's outline with the views, from a wide search down to a narrow one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rovi_arm_calibration.alignment.edges import find_edges
from rovi_arm_calibration.alignment.outline import Outline
from rovi_arm_calibration.detection.evidence import CameraFrame, Evidence
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.least_squares import fit
from rovi_arm_calibration.fitting.observations import Observations, Pixels
from rovi_core.arrays import Array

# How far edges are looked for in each round, as a share of the image's width.
WIDE_TO_NARROW = (0.04, 0.04, 0.02, 0.01)
NARROW = (0.008,)
_CHECK_REACH = 0.02
_TOLERANCE_PX, _TOLERANCE = 1.5, 0.002
_MIN_POINTS = 20
_ITERATIONS_A_ROUND = 3


@dataclass(frozen=True)
class Agreement:
    share: float
    """IoU with a given mask. In a photograph, the share of the visible outline that fits."""
    visible: bool


def align(
    estimate: Estimate,
    evidence: Evidence,
    views: Sequence[CameraFrame],
    others: Sequence[Observations],
    reaches: Sequence[float],
    checkpoint: Callable[[], None],
) -> tuple[Estimate, list[Observations]]:
    """The estimate, and the observations that it was last fitted to."""
    observations = list(others)
    for reach in reaches:
        checkpoint()
        observations = list(others)
        for camera in evidence.pinholes:
            own = [view for view in views if view.camera == camera]
            observations += _edges_in(estimate, evidence, own, reach)
        estimate = fit(estimate, observations, _ITERATIONS_A_ROUND)
    return estimate, observations


def outline_in(estimate: Estimate, evidence: Evidence, view: CameraFrame) -> Outline:
    return Outline(estimate, view.capture, view.camera, evidence.pinholes[view.camera])


def agreement(estimate: Estimate, evidence: Evidence, view: CameraFrame) -> Agreement:
    outline, width = outline_in(estimate, evidence, view), evidence.pinholes[view.camera].width
    if view.difference is None:
        model = outline.mask()
        overlap = (model & view.mask).sum() / max((model | view.mask).sum(), 1)
        return Agreement(float(overlap), bool(view.mask.any()))
    edges = find_edges(view, outline.points(_spacing(width, 0)), round(_CHECK_REACH * width))
    fitting = np.abs(edges.offsets - estimate[f"edge {view.camera}"]) < max(
        _TOLERANCE_PX, _TOLERANCE * width
    )
    tested = int((np.isfinite(edges.offsets) | edges.bare).sum())
    return Agreement(float(fitting.sum() / max(tested, 1)), tested >= _MIN_POINTS)


def _edges_in(
    estimate: Estimate, evidence: Evidence, views: Sequence[CameraFrame], reach: float
) -> list[Pixels]:
    """Of one camera's views."""
    parts: list[list[Array]] = []
    for view in views:
        width = view.mask.shape[1]
        points = outline_in(estimate, evidence, view).points(_spacing(width, reach))
        offsets = find_edges(view, points, max(round(reach * width), 4)).offsets
        pixels = points.pixels + offsets[:, None] * points.normals
        columns = (
            np.full(len(pixels), view.capture),
            points.joints,
            points.xyz,
            pixels,
            points.normals,
        )
        parts.append([column[np.isfinite(offsets)] for column in columns])
    if not sum(len(part[0]) for part in parts):
        return []
    camera = views[0].camera
    return [
        Pixels(
            "edge",
            camera,
            evidence.pinholes[camera],
            *map(np.concatenate, zip(*parts, strict=True)),
        )
    ]


def _spacing(width: int, reach: float) -> int:
    return max(round(width * max(reach / 4, 0.003)), 2)
