"""From a shape to ranked grasps, or to the reason why there are none."""

from dataclasses import dataclass, replace
from enum import Enum
from itertools import compress

import numpy as np

from rovi_objects.grasping.candidates import GraspCandidate, candidates_on, fits
from rovi_objects.grasping.clearance import Clearance
from rovi_objects.grasping.gripper import Grasp, Gripper
from rovi_objects.grasping.parts import candidates_on_parts
from rovi_objects.shapes.classification import Shape
from rovi_objects.shapes.table_frame import TableFrame

MAX_GRASPS = 5

_MAX_BLIND_SHARE = 0.15
_NARROW_OPENING_COST = 0.5
_STICKING_OUT_M = 0.008


class Obstacle(Enum):
    """Why an object cannot be picked up, in the words that its user reads."""

    TOO_LARGE = "Too large for gripper"
    TOO_SMALL = "Too small to grasp"
    NO_ROOM = "No room to grasp"


@dataclass(frozen=True, eq=False)
class GraspPlan:
    grasps: tuple[Grasp, ...] = ()
    """Best first."""
    obstacle: Obstacle | None = None
    detail: str = ""


def grasp_confidence(shape: Shape, point_count: int) -> float:
    return 0.4 * shape.confidence + 0.2 * min(1.0, point_count / 1000) + 0.4 * shape.seen_share


def plan_grasps(
    shape: Shape, frame: TableFrame, gripper: Gripper, max_tilt_deg: float
) -> GraspPlan:
    """The shape's own grasps, or else those on a part. Takes and gives the table frame."""
    if detail := _why_too_small(shape, frame, gripper):
        return GraspPlan((), Obstacle.TOO_SMALL, detail)
    clearance = Clearance(frame, gripper)
    candidates = candidates_on(shape.solid, frame, gripper) if shape.solid else []
    candidates = [
        candidate
        for candidate in candidates
        if fits(candidate.grasp.width + _bulge(shape, frame), gripper)
    ]
    candidates = _within_tilt(candidates, max_tilt_deg)
    grasps = _best_clear(candidates, clearance, gripper, blind_cost=0.2)
    if not grasps:
        parts = _within_tilt(_candidates_on_parts(shape, frame, gripper), max_tilt_deg)
        grasps, candidates = (
            _best_clear(parts, clearance, gripper, blind_cost=0.7),
            candidates + parts,
        )
    if grasps:
        confidence = grasp_confidence(shape, len(frame.points))
        return GraspPlan(tuple(replace(grasp, confidence=confidence) for grasp in grasps))
    width = _least_width(shape, frame)
    if width > 0.85 * gripper.max_width and not (candidates and len(frame.neighbours)):
        tight = ", which is too tight a fit" * (width < gripper.max_width)
        detail = f"{_mm(width)} across, and the fingers open {_mm(gripper.max_width)}{tight}"
        return GraspPlan((), Obstacle.TOO_LARGE, detail)
    return GraspPlan((), Obstacle.NO_ROOM, "every way in is blocked or out of the camera's sight")


def _within_tilt(candidates: list[GraspCandidate], max_tilt_deg: float) -> list[GraspCandidate]:
    least = np.cos(np.radians(max_tilt_deg)) - 1e-6
    return [each for each in candidates if -each.grasp.approach[2] >= least]


def _bulge(shape: Shape, frame: TableFrame) -> float:
    """A carton that bulges where it was seen does so on its hidden side too."""
    dents = np.sqrt(max(0.0, shape.residual**2 - (frame.surface.noise / 2) ** 2))
    return float(2.5 * dents) if shape.kind == "box" else 0.0


def _candidates_on_parts(shape: Shape, frame: TableFrame, gripper: Gripper) -> list[GraspCandidate]:
    """Of a wide solid, only what sticks out is a part: its corners and edges would slip."""
    if (solid := shape.solid) is None:
        return candidates_on_parts(frame.points, frame, gripper)
    completed = np.vstack([frame.points, solid.surface(6000)[0]])
    if np.median(solid.extents) < gripper.max_width / 2:
        return candidates_on_parts(completed, frame, gripper)
    if np.count_nonzero(solid.distance(frame.surface.points) > _STICKING_OUT_M) < 5:
        return []
    candidates = candidates_on_parts(completed, frame, gripper)
    pads = [
        candidate.grasp.point + candidate.grasp.approach * gripper.tip_reach / 2
        for candidate in candidates
    ]
    outside = solid.distance(np.reshape(pads, (-1, 3))) > 0
    return list(compress(candidates, outside))


def _best_clear(
    candidates: list[GraspCandidate], clearance: Clearance, gripper: Gripper, blind_cost: float
) -> list[Grasp]:
    ranked: list[tuple[float, Grasp]] = []
    for candidate in sorted(candidates, key=lambda candidate: candidate.cost):
        # A check only adds to a cost, so none of the rest can get among the best.
        if sum(cost <= candidate.cost for cost, _ in ranked) >= MAX_GRASPS:
            break
        clear = clearance.check(candidate.grasp)
        if clear is None or (candidate.must_see_fingers and clear.blind_share > _MAX_BLIND_SHARE):
            continue
        narrow = clear.grasp.opening < gripper.max_width
        cost = candidate.cost + blind_cost * clear.blind_share + _NARROW_OPENING_COST * narrow
        ranked.append((cost, clear.grasp))
    return [grasp for _, grasp in sorted(ranked, key=lambda each: each[0])[:MAX_GRASPS]]


def _why_too_small(shape: Shape, frame: TableFrame, gripper: Gripper) -> str:
    height = shape.box.corners[:, 2].max()
    if frame.on_table and height < gripper.min_height:
        return f"{_mm(height)} high, and the fingers need {_mm(gripper.min_height)}"
    width = _least_width(shape, frame)
    if width < gripper.min_width:
        return f"{_mm(width)} wide, and the fingers need {_mm(gripper.min_width)}"
    if not frame.on_table and not shape.box.extents.all() and width < gripper.max_width:
        return "only a flat face was seen, with nothing to show that it has any depth"
    return ""


def _least_width(shape: Shape, frame: TableFrame) -> float:
    """Of the extents that were measured and that fingers can close along."""
    level = np.abs(shape.box.axes[2]) < 0.9 if frame.on_table else True
    return float(min(shape.box.extents[level & (shape.box.extents > 0)], default=0.0))


def _mm(metres: float) -> str:
    return f"{1000 * metres:.0f} mm"
