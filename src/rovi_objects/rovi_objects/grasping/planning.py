"""From a shape to ranked grasps, or to the reason why there are none."""

from dataclasses import dataclass, replace
from enum import Enum
from itertools import compress

import numpy as np

from rovi_objects.clearance import Clearance
from rovi_objects.gripper import Grasp, Gripper
from rovi_objects.holds import Hold, fits, holds_on
from rovi_objects.parts import holds_on_parts
from rovi_objects.shapes import Shape
from rovi_objects.site import Site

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


def plan_grasps(shape: Shape, site: Site, gripper: Gripper) -> GraspPlan:
    """The shape's own grasps, or else those on a part. Takes and gives the site frame."""
    if detail := _why_too_small(shape, site, gripper):
        return GraspPlan((), Obstacle.TOO_SMALL, detail)
    clearance = Clearance(site, gripper)
    holds = holds_on(shape.solid, site, gripper) if shape.solid else []
    holds = [hold for hold in holds if fits(hold.grasp.width + _bulge(shape, site), gripper)]
    grasps = _best_clear(holds, clearance, gripper, blind_cost=0.2)
    if not grasps:
        parts = _holds_on_parts(shape, site, gripper)
        grasps, holds = _best_clear(parts, clearance, gripper, blind_cost=0.7), holds + parts
    if grasps:
        confidence = grasp_confidence(shape, len(site.points))
        return GraspPlan(tuple(replace(grasp, confidence=confidence) for grasp in grasps))
    width = _least_width(shape, site)
    if width > 0.85 * gripper.max_width and not (holds and len(site.neighbours)):
        tight = ", which is too tight a fit" * (width < gripper.max_width)
        detail = f"{_mm(width)} across, and the fingers open {_mm(gripper.max_width)}{tight}"
        return GraspPlan((), Obstacle.TOO_LARGE, detail)
    return GraspPlan((), Obstacle.NO_ROOM, "every way in is blocked or out of the camera's sight")


def _bulge(shape: Shape, site: Site) -> float:
    """A carton that bulges where it was seen does so on its hidden side too."""
    dents = np.sqrt(max(0.0, shape.residual**2 - (site.surface.noise / 2) ** 2))
    return float(2.5 * dents) if shape.kind == "box" else 0.0


def _holds_on_parts(shape: Shape, site: Site, gripper: Gripper) -> list[Hold]:
    """Of a wide solid, only what sticks out is a part: its corners and edges would slip."""
    if (solid := shape.solid) is None:
        return holds_on_parts(site.points, site, gripper)
    completed = np.vstack([site.points, solid.surface(6000)[0]])
    if np.median(solid.extents) < gripper.max_width / 2:
        return holds_on_parts(completed, site, gripper)
    if np.count_nonzero(solid.distance(site.surface.points) > _STICKING_OUT_M) < 5:
        return []
    holds = holds_on_parts(completed, site, gripper)
    pads = [hold.grasp.point + hold.grasp.approach * gripper.tip_reach / 2 for hold in holds]
    outside = solid.distance(np.reshape(pads, (-1, 3))) > 0
    return list(compress(holds, outside))


def _best_clear(
    holds: list[Hold], clearance: Clearance, gripper: Gripper, blind_cost: float
) -> list[Grasp]:
    ranked: list[tuple[float, Grasp]] = []
    for hold in sorted(holds, key=lambda hold: hold.cost):
        # A check only adds to a cost, so none of the rest can get among the best.
        if sum(cost <= hold.cost for cost, _ in ranked) >= MAX_GRASPS:
            break
        clear = clearance.check(hold.grasp)
        if clear is None or (hold.must_see_fingers and clear.blind_share > _MAX_BLIND_SHARE):
            continue
        narrow = clear.grasp.opening < gripper.max_width
        cost = hold.cost + blind_cost * clear.blind_share + _NARROW_OPENING_COST * narrow
        ranked.append((cost, clear.grasp))
    return [grasp for _, grasp in sorted(ranked, key=lambda each: each[0])[:MAX_GRASPS]]


def _why_too_small(shape: Shape, site: Site, gripper: Gripper) -> str:
    height = shape.box.corners[:, 2].max()
    if site.on_table and height < gripper.min_height:
        return f"{_mm(height)} high, and the fingers need {_mm(gripper.min_height)}"
    width = _least_width(shape, site)
    if width < gripper.min_width:
        return f"{_mm(width)} wide, and the fingers need {_mm(gripper.min_width)}"
    if not site.on_table and not shape.box.extents.all() and width < gripper.max_width:
        return "only a flat face was seen, with nothing to show that it has any depth"
    return ""


def _least_width(shape: Shape, site: Site) -> float:
    """Of the extents that were measured and that fingers can close along."""
    level = np.abs(shape.box.axes[2]) < 0.9 if site.on_table else True
    return float(min(shape.box.extents[level & (shape.box.extents > 0)], default=0.0))


def _mm(metres: float) -> str:
    return f"{1000 * metres:.0f} mm"
