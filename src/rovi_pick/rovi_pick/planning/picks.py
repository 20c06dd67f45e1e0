"""From a view to a `Pick`: the fixed camera's for the plan, then the wrist's for the grasp.

Each takes a tenth of a second or more and changes nothing, so it may run beside the control loop.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.errors import NoAnswerError
from rovi_core.planes import Plane
from rovi_core.transforms import invert, rigid, transform_points
from rovi_objects import Grasp, Gripper, ObjectAnalyzer
from rovi_pick.perception.calibration import level_wrist, wrist_offset
from rovi_pick.perception.occupancy import DistanceField
from rovi_pick.perception.tabletop import (
    Tabletop,
    Target,
    is_over,
    middle_of,
    seen_from_above,
    without,
)
from rovi_pick.planning.grasps import GraspPlanner, Pick, PickContext
from rovi_pick.planning.request import Goal, Selection
from rovi_pick.settings import PickSettings

MAX_TILT_DEG = 35.0
"""From straight down. The way in is also the way out, so it must rise."""

_OBJECTS_TO_TRY = 4  # each costs an analysis, while the caller waits for a plan
_BOX_SLACK_M = 0.015  # the analyzer's box comes from one noisy frame
_AROUND_M = 0.3  # holds all that the hand can touch; more would only slow the analysis
_SAME_SURFACE_M = 0.015  # the two cameras' views of one surface lie this close
# About a finger's width, and 25°: such grasps succeed or fail together.
_SAME_GRASP_M, _SAME_GRASP_COSINE = 0.015, 0.9
_LEAST_IN_VIEW = 0.5  # of the object's points
_UNMOVED_M = 0.012  # an open finger has about this much room beside most objects
_WRIST_ERROR_M = 0.018  # 1 cm, and 1° at the height of the look; more is the object's own move


def is_blind_to(capture: CameraCapture, target: Target) -> bool:
    """Whether the camera has no depth there, as within its least range."""
    return bool(np.isfinite(capture.depth_behind(target.points)).mean() < _LEAST_IN_VIEW)


class PickPlanner:
    def __init__(self, planner: GraspPlanner, gripper: Gripper, settings: PickSettings) -> None:
        self._planner, self._settings = planner, settings
        self._analyzer = ObjectAnalyzer(gripper, max_tilt_deg=MAX_TILT_DEG)

    def plan_largest(self, tabletop: Tabletop, field: DistanceField, joints: Array) -> Pick:
        """The largest object that can be picked, for the basket."""
        objects, refusals = self._objects(tabletop), []
        for points in objects[:_OBJECTS_TO_TRY]:
            target = Target(points, without(objects, points), tabletop)
            try:
                selection = self._analyze(points, tabletop)
                return self._planner.plan_pick(
                    selection, _first_context(target, field, joints), Goal()
                )
            except NoAnswerError as error:
                refusals.append(error)
        raise refusals[0] if refusals else NoAnswerError("nothing is on the table")

    def plan_selected(
        self,
        selection: Selection,
        goal: Goal,
        tabletop: Tabletop,
        field: DistanceField,
        joints: Array,
    ) -> Pick:
        """With the grasps that the analyzer showed, if the object is still there."""
        if is_over(
            selection.centre, self._settings.basket_box(tabletop.table_height), _BOX_SLACK_M
        ):
            raise NoAnswerError("that is the basket, or something in it; select another object")
        objects, T_object_base = self._objects(tabletop), invert(selection.T_base_object)
        reach = selection.extents / 2 + _BOX_SLACK_M
        inside = [(np.abs(transform_points(T_object_base, o)) < reach).all(axis=1) for o in objects]
        index = int(np.argmax([0, *map(np.sum, inside)])) - 1
        whole = index >= 0 and inside[index].mean() > 0.8
        points = objects[index][inside[index] | whole] if index >= 0 else np.empty((0, 3))
        top = selection.centre[2] + np.abs(selection.T_base_object[2, :3]) @ selection.extents / 2
        if (
            len(points) < 20
            or np.linalg.norm((middle_of(points) - selection.centre)[:2]) > 2 * _BOX_SLACK_M
            or abs(points[:, 2].max() - top) > 2 * _BOX_SLACK_M
        ):
            raise NoAnswerError(
                "the selected object is not on the table where it was analyzed; select it again"
            )
        target = Target(points, without(objects, points), tabletop)
        return self._planner.plan_pick(selection, _first_context(target, field, joints), goal)

    def plan_retry(
        self,
        last: Pick,
        captures: Sequence[CameraCapture],
        field: DistanceField,
        joints: Array,
        failed: Sequence[Grasp],
    ) -> Pick:
        """The same object for a retry, wherever the last attempt left it."""
        known = last.context.target
        tabletop = Tabletop.merged(captures, known.tabletop.table_height)
        target = known.found_in(tabletop, self._objects(tabletop))
        selection = _ranked(self._analyze(target.points, tabletop), None, failed)
        return self._planner.plan_pick(selection, _first_context(target, field, joints), last.goal)

    def align_wrist(
        self, first: Pick, wrist: CameraCapture, fixed: Sequence[CameraCapture]
    ) -> tuple[CameraCapture, Tabletop, Target]:
        """The corrected capture, what it shows, and the object as the fixed camera now has it."""
        target, height = first.context.target, first.context.target.tabletop.table_height
        wrist, is_current = level_wrist(wrist, height), False
        if fixed:
            tabletop = Tabletop.merged(fixed, height)
            points = target.near(self._objects(tabletop))
            if is_current := points is not None and len(points) > 0.7 * len(target.points):
                assert points is not None
                target = replace(target, points=points, tabletop=tabletop)
        seen = Tabletop.merged([wrist], height)
        shift = wrist_offset(_close_up(target, seen), target.points, height)
        if np.linalg.norm(shift) > _WRIST_ERROR_M * (1 + is_current):
            if is_current:
                raise NoAnswerError(
                    "the two cameras disagree on the object's place; calibrate them"
                )
            shift *= 0
        wrist = replace(wrist, T_world_optical=rigid(None, shift) @ wrist.pose)
        return wrist, Tabletop(seen.grid + shift, wrist.eye, height), target

    def refine_from_wrist(
        self,
        first: Pick,
        target: Target,
        seen: Tabletop,
        field: DistanceField,
        failed: Sequence[Grasp],
    ) -> Pick:
        """The grasp from close above that is most like the one that was shown."""
        assert first.look is not None
        points = _close_up(target, seen)
        others = np.vstack([first.context.obstacles, seen.raised[::3]])
        to_object = KDTree(points[::3, :2]).query(
            others[:, :2], distance_upper_bound=_SAME_SURFACE_M / 2
        )[0]
        others = others[np.isinf(to_object) | (others[:, 2] > points[:, 2].max() + _SAME_SURFACE_M)]
        context = PickContext(target, points, others, field, first.look, first.context.table, True)
        shift = (middle_of(target.points) - first.context.target.centre) * (1, 1, 0)
        shown = replace(first.selection, grasps=[first.grasp]).moved(rigid(None, shift))
        options = []
        with suppress(NoAnswerError):
            options = list(self._analyze(points, seen).grasps)
        grasps = _ranked(replace(shown, grasps=options), shown.grasps[0], failed).grasps
        if np.linalg.norm((middle_of(points) - target.centre)[:2]) < _UNMOVED_M:
            grasps = [*grasps, *shown.grasps]
        return self._planner.plan_pick(replace(shown, grasps=grasps), context, first.goal)

    def _objects(self, tabletop: Tabletop) -> list[Array]:
        settings = self._settings
        return tabletop.objects(settings.table_box, settings.basket_box(tabletop.table_height))

    def _analyze(self, points: Array, tabletop: Tabletop) -> Selection:
        scene, table = tabletop.points, Plane(np.array([0, 0, 1.0]), -tabletop.table_height)
        scene = scene[np.linalg.norm(scene - middle_of(points), axis=1) < _AROUND_M]
        analysis = self._analyzer.analyze(points, scene, viewpoint=tabletop.eye, table=table)
        box = analysis.shape.box
        selection = Selection(box.pose, box.extents, analysis.plan.grasps)
        if not selection.grasps:
            raise NoAnswerError(f"no grasp on {selection.in_words}: {analysis.reason}")
        return selection


def _first_context(target: Target, field: DistanceField, joints: Array) -> PickContext:
    raised = target.tabletop.raised
    to_object = KDTree(target.points).query(raised, distance_upper_bound=_SAME_SURFACE_M / 2)[0]
    return PickContext(
        target, target.points, raised[np.isinf(to_object)], field, joints, target.tabletop
    )


def _close_up(target: Target, seen: Tabletop) -> Array:
    points = target.near(seen_from_above(seen, target.points[:, 2].max() + 0.05))
    if points is None:
        raise NoAnswerError("the object is not where it was")
    return points


def _ranked(selection: Selection, shown: Grasp | None, failed: Sequence[Grasp]) -> Selection:
    """The analyzer's order, with those that have failed last and those like `shown` first."""

    def alike(grasp: Grasp, other: Grasp) -> bool:
        near = np.linalg.norm(grasp.point - other.point) < _SAME_GRASP_M
        return bool(near and abs(grasp.closing @ other.closing) > _SAME_GRASP_COSINE)

    def place(grasp: Grasp) -> tuple[int, bool]:
        return sum(alike(grasp, each) for each in failed), not (shown and alike(grasp, shown))

    return replace(selection, grasps=sorted(selection.grasps, key=place))
