"""Align the model with the frames, from a wide search down to a narrow one."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rovi_arm_calibration.alignment.edges import image_edges, mask_edges
from rovi_arm_calibration.alignment.outline import Outline, OutlinePoints
from rovi_arm_calibration.alignment.surface import depths_in
from rovi_arm_calibration.detection.evidence import CameraFrame, Evidence
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.least_squares import fit
from rovi_arm_calibration.fitting.observations import Depths, Observations, Pixels, joined_by_camera
from rovi_core.arrays import Array

Checkpoint = Callable[[], None]

# How far edges are looked for at each stage, as a share of the image's width.
WIDE = (0.06, 0.04, 0.02, 0.01)
NARROW = (0.008, 0.005, 0.004)  # ends at twice the tolerance, where few wrong edges are in reach
_UNGUIDED = 0.008  # within this reach, the nearest edge is most often the arm's
_MIN_REACH_PX = 3  # in a small image, an edge's own blur is that wide
_CHECK_REACH = 0.012  # six tolerances, so that a stray edge seldom fits by chance
_TOLERANCE_PX, _TOLERANCE = 1.5, 0.002  # four in five of a real arm's edges are this near
_MASK_TOLERANCE = 0.005  # a segmentation model's edges are that much coarser than the image's
_MIN_POINTS = 20  # with fewer, their share means little
_MIN_TESTED = 0.4  # of the outline in the image; a model on a blank wall finds few edges
_ITERATIONS_A_ROUND = 2  # the edges are looked for again, so a round need not converge
_SETTLED = 0.03  # of the reach: edges that change places alone move the outline by a third of it
_MAX_REPEATS = 12  # over all reaches; from a wrong pose the outline never settles


@dataclass(frozen=True, eq=False)
class Agreement:
    share: float
    """IoU with a given mask. In a photograph, the share of the edges found that fit."""
    visible: bool
    fitting: Array
    """By joint: the points of its link's outline that lie on an edge."""
    tested: Array
    """By joint: those that have an edge near them."""


def align(
    estimate: Estimate,
    evidence: Evidence,
    views: Sequence[CameraFrame],
    others: Sequence[Observations],
    reaches: Sequence[float],
    checkpoint: Checkpoint,
    ignored_joints: Collection[int] = (),
) -> tuple[Estimate, list[Observations]]:
    """The estimate, and the observations that it was last fitted to.

    The search narrows only once the outline has settled. A link that was still on its way would
    be left out of reach of its edges, and its frames would be rejected as wrong.
    """
    observations, unknowns, repeats = list(others), estimate.unknowns, 0
    for reach in reaches:
        # Far from the answer, lens and meshes would bend to fit the wrong edges.
        fitted = unknowns.holding("lens", "mesh", "parts") if reach > _UNGUIDED else unknowns
        estimate = replace(estimate, unknowns=fitted)
        while True:
            checkpoint()
            edges = _edges(estimate, evidence, views, reach, ignored_joints)
            depths = _depths(estimate, evidence, views) if reach <= _UNGUIDED else []
            observations = [*others, *edges, *depths]
            before, estimate = estimate, fit(estimate, observations, _ITERATIONS_A_ROUND)
            motion = max((_motion(each, before, estimate) for each in edges), default=0.0)
            if motion < _SETTLED * reach or repeats == _MAX_REPEATS:
                break
            repeats += 1
    return replace(estimate, unknowns=unknowns), observations


def outline_in(estimate: Estimate, evidence: Evidence, view: CameraFrame) -> Outline:
    return Outline(estimate, view.capture, view.camera, evidence.pinholes[view.camera])


def overlap(outline: Outline, view: CameraFrame) -> float:
    """IoU with the frame's mask."""
    model = outline.mask()
    return np.count_nonzero(model & view.mask) / max(np.count_nonzero(model | view.mask), 1)


def agreement(estimate: Estimate, evidence: Evidence, view: CameraFrame) -> Agreement:
    outline, width = outline_in(estimate, evidence, view), evidence.pinholes[view.camera].width
    points, count = _points(outline, view, 0), len(estimate.arm.joints) + 1
    offsets = _offsets(view, points, _CHECK_REACH, guided=False)
    tolerance = max(_TOLERANCE_PX, (_MASK_TOLERANCE if view.masked else _TOLERANCE) * width)
    fits = np.abs(offsets - estimate[f"edge {view.camera}"]) < tolerance
    found = np.isfinite(offsets) | view.masked
    fitting, tested = (np.bincount(points.joints[each], minlength=count) for each in (fits, found))
    if view.masked:
        return Agreement(overlap(outline, view), bool(view.mask.any()), fitting, tested)
    visible = found.sum() >= max(_MIN_POINTS, _MIN_TESTED * len(found))
    return Agreement(float(fits.sum() / max(found.sum(), 1)), bool(visible), fitting, tested)


def _edges(
    estimate: Estimate,
    evidence: Evidence,
    views: Sequence[CameraFrame],
    reach: float,
    ignored_joints: Collection[int],
) -> list[Pixels]:
    found = (_edges_in(estimate, evidence, view, reach, ignored_joints) for view in views)
    return joined_by_camera([each for each in found if each])


def _depths(estimate: Estimate, evidence: Evidence, views: Sequence[CameraFrame]) -> list[Depths]:
    found = (depths_in(estimate, view, evidence.pinholes[view.camera]) for view in views)
    return joined_by_camera([each for each in found if each])


def _motion(edges: Pixels, before: Estimate, after: Estimate) -> float:
    """RMS across the outline, as a share of the image's width."""
    shifts = ((edges.projected(after) - edges.projected(before)) * edges.normals).sum(1)
    return float(np.sqrt(np.mean(shifts**2))) / edges.pinhole.width


def _edges_in(
    estimate: Estimate,
    evidence: Evidence,
    view: CameraFrame,
    reach: float,
    ignored_joints: Collection[int],
) -> Pixels | None:
    points = _points(outline_in(estimate, evidence, view), view, reach)
    offsets = _offsets(view, points, reach, guided=reach > _UNGUIDED)
    kept = np.isfinite(offsets) & ~np.isin(points.joints, list(ignored_joints))
    if not kept.any():
        return None
    points, pinhole = points.subset(kept), evidence.pinholes[view.camera]
    return Pixels(
        "edge",
        view.camera,
        pinhole,
        np.full(kept.sum(), view.capture),
        points.joints,
        points.xyz,
        points.pixels + offsets[kept, None] * points.normals,
        points.normals,
        # Or else the links that fit first would make outliers of the others.
        noise_px=reach * pinhole.width / 8 if reach > _UNGUIDED else 0.0,
    )


def _points(outline: Outline, view: CameraFrame, reach: float) -> OutlinePoints:
    """Those in the image, less the base's. That is the same in every frame, so its errors would
    neither average out nor show in a held-out frame, and it would vouch for any angles.
    """
    size = view.mask.shape[::-1]
    points = outline.points(max(round(size[0] * max(reach / 5, 0.003)), 2))
    return points.subset(
        ((points.pixels >= 0) & (points.pixels < size)).all(1) & (points.joints > 0)
    )


def _offsets(view: CameraFrame, points: OutlinePoints, reach: float, guided: bool) -> Array:
    reach_px = max(round(reach * view.mask.shape[1]), _MIN_REACH_PX)
    if not len(points.pixels):
        return np.empty(0)
    if view.masked:
        return mask_edges(view, points, 2 * reach_px if reach <= _UNGUIDED else reach_px)
    return image_edges(view, points, reach_px, guided)
