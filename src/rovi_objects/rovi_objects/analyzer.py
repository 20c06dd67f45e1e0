"""The object analyzer: from points to table, shape and grasps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rovi_core.arrays import Array
from rovi_core.config.documents import as_array
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.planes import Plane, fit_plane
from rovi_core.transforms import normalized
from rovi_objects.analysis import ObjectAnalysis, SceneAnalysis, Unmeasured
from rovi_objects.capture import Capture
from rovi_objects.files.captures import read_capture
from rovi_objects.geometry.points import MIN_POINTS, as_points, lengths, random_subset, tree_of
from rovi_objects.geometry.surface import FLAT_BELOW_PER_M, curvature_of
from rovi_objects.grasping.gripper import Gripper, load_gripper
from rovi_objects.grasping.planning import GraspPlan, Obstacle, plan_grasps
from rovi_objects.naming.matching import with_names
from rovi_objects.naming.regions import ImageRegion
from rovi_objects.segmentation.masks import with_mask_rim
from rovi_objects.segmentation.segment import (
    MAX_OBJECT_SIZE_M,
    MAX_RANGE_M,
    Segment,
    Segmentation,
    find_objects,
    in_words,
)
from rovi_objects.segmentation.structure import MAX_CUT_OFF_M
from rovi_objects.segmentation.table import PlanePatch, large_planes, refit_near, table_under
from rovi_objects.segmentation.work_area import as_work_area, within
from rovi_objects.shapes.classification import Shape, classify, tolerance_of
from rovi_objects.shapes.fitting import UP
from rovi_objects.shapes.table_frame import (
    Body,
    NoDepthError,
    TableFrame,
    main_body,
    to_table_frame,
)

_MIN_MEASURED_SHARE = 0.5
"""With less of its mask measured, the shape would be a guess."""
_SURELY_WHOLE = 0.8
"""The lift probability was fitted with the segmentation's usual mistakes, which this leaves out."""
_NOT_READY = 0.69
"""A grasp that comes with a doubt is never green."""
_MAYBE_ATTACHED = 0.6
"""Depth cannot tell what touches from what is fastened, so this is never "Ready"."""
_MIN_TOP_SAMPLES = 10
"""Of about 600. Fewer level ones are a rounded edge, and fix no plane."""


class ObjectAnalyzer:
    """Works in metres, in any frame. The same input gives the same answer.

    `gripper` may be a name or a file, as for `load_gripper`. Only grasps whose approach is within
    `max_tilt_deg` of straight down are offered.
    """

    def __init__(self, gripper: Gripper | str | Path = "lite6", max_tilt_deg: float = 180) -> None:
        if not 0 <= max_tilt_deg <= 180:
            raise InputError(f"max_tilt_deg: {max_tilt_deg:g} is not 0 to 180")
        self.max_tilt_deg = max_tilt_deg
        self.gripper = gripper if isinstance(gripper, Gripper) else load_gripper(gripper)

    def analyze(
        self,
        object: Any,
        scene: Any = None,
        *,
        viewpoint: ArrayLike | None = None,
        up: ArrayLike | None = None,
        table: Plane | None = None,
    ) -> ObjectAnalysis:
        """Analyze the points of one `object`: an (N, 3) array or an Open3D cloud.

        `scene` gives the table and the neighbours, and may hold the object too. `viewpoint` is
        the camera's position; without it, the origin is tried and then the points decide. `up`
        serves where there is no table, and `table` where it is known. Raises NoDepthError for
        too few points, and NoAnswerError for an implausible scale.
        """
        points = as_points(object, "object")
        if len(points) < MIN_POINTS:
            raise NoDepthError(f"no depth: {len(points)} points, and it takes {MIN_POINTS}")
        if problem := Capture(points).scale_problem():
            raise NoAnswerError(problem)
        around = as_points([] if scene is None else scene, "scene")
        points, around = (_at_most(each) for each in (points, around))
        up = None if up is None else normalized(as_array(up, "up", (3,)))
        centre = np.median(points, axis=0)
        if table is not None:
            feet = points - np.outer(table.height_of(points), table.normal)
            patch: PlanePatch | None = PlanePatch(table.facing(centre), feet)
        else:
            patch = table_under(points, large_planes(_without(points, around)), up)
        eye = np.zeros(3) if viewpoint is None else as_array(viewpoint, "viewpoint", (3,))
        part = Segment(np.arange(len(points)), patch)
        return self._analyze(
            points, part, Capture(around, viewpoint=eye, up=up), viewpoint is not None
        )

    def analyze_from_file(self, path: str | Path, **options: Any) -> ObjectAnalysis:
        """The largest object in the file at `path`. `options` are those of `read_capture`."""
        scene = self.analyze_scene(read_capture(Path(path), **options))
        measured = [each for each in scene.objects if isinstance(each, ObjectAnalysis)]
        if not measured:
            raise NoAnswerError(f"{path}: {scene.problem}")
        return max(measured, key=lambda each: each.body.point_count)

    def analyze_scene(
        self,
        capture: Capture,
        regions: Sequence[ImageRegion] = (),
        work_area: ArrayLike | None = None,
        T_area_cloud: Array | None = None,
    ) -> SceneAnalysis:
        """Every labelled object in `capture`, or every one on a support, or the lone object.

        `regions` are a detector's, on an image that is aligned with the depth. They name the
        objects. `work_area` is the lowest and the highest corner (2, 3) of a box in metres, outside
        which objects are left out. It is in the capture's frame, or the one of `T_area_cloud`.
        """
        if thinned := capture.thinned():
            scene = self.analyze_scene(thinned[0], regions, work_area, T_area_cloud)
            return scene.of_whole(capture, *thinned)
        count = len(capture.points)
        if problem := capture.scale_problem():
            return SceneAnalysis(count, problem=problem)
        ranges = lengths(random_subset(capture.points, 2000) - capture.viewpoint)
        nearest = np.quantile(ranges, 0.05) if count else 0.0
        found = find_objects(capture, max_range=max(MAX_RANGE_M, 2 * float(nearest)))
        found = with_names(found, capture, regions)
        if work_area is not None:
            T_area_cloud = np.eye(4) if T_area_cloud is None else T_area_cloud
            found = within(found, capture, T_area_cloud, as_work_area(work_area))
        objects = tuple(self.analyze_segment(capture, each) for each in found.segments)
        if any(isinstance(each, ObjectAnalysis) for each in objects):
            parts = tuple(found.segments)
            return SceneAnalysis(count, found.table, objects, "", parts, found.left_out)
        problem = objects[0].reason if objects else _why_nothing(capture, found)
        return SceneAnalysis(count, found.table, problem=problem, left_out=found.left_out)

    def analyze_segment(self, capture: Capture, part: Segment) -> ObjectAnalysis | Unmeasured:
        """`part` is one of the segments that `find_objects` gave for `capture`."""
        points = capture.points[with_mask_rim(part, capture)]
        try:
            analysis = self._analyze(points, part, capture, capture.camera is not None)
        except NoDepthError as error:
            return Unmeasured(np.median(points, axis=0) if len(points) else None, str(error))
        if (share := _measured_share(part, analysis.body)) < _MIN_MEASURED_SHARE:
            reason = f"no depth: the camera measured only {share:.0%} of it"
            return Unmeasured(analysis.body.centroid, reason)
        if analysis.graspable and capture.length_cut_off(part.indices) > MAX_CUT_OFF_M:
            detail = "it goes on outside the picture, so its size is unknown"
            return replace(analysis, plan=GraspPlan((), Obstacle.NO_ROOM, detail))
        return analysis

    def _analyze(
        self, points: Array, part: Segment, scene: Capture, viewpoint_is_sure: bool
    ) -> ObjectAnalysis:
        table, noise = refit_near(part.table, scene.points, points) if part.table else (None, 0.0)
        support = table and table.raised(part.base_height)
        body = main_body(points, support, noise, part.is_joined)
        frame = to_table_frame(body, points, scene, support, noise, viewpoint_is_sure)
        frame = replace(
            frame,
            is_stacked=part.base_height > 0,
            carries=bool(part.carries),
            doubts=tuple(_doubts(part, scene)),
            mask_unmeasured_share=1 - _measured_share(part, body),
        )
        shape = classify(frame)
        top = _flat_top(body, shape, frame) if table or scene.up is not None else None
        plan = plan_grasps(shape, frame, self.gripper, self.max_tilt_deg)
        plan = replace(plan, grasps=tuple(each.moved(frame.T_cloud_table) for each in plan.grasps))
        shape = shape.moved(frame.T_cloud_table)
        return ObjectAnalysis(table, top, body, shape, plan, part.base_height)


def _at_most(points: Array) -> Array:
    thinned = Capture(points).thinned()
    return thinned[0].points if thinned else points


def _measured_share(part: Segment, body: Body) -> float:
    """Glass gives holes, and the table behind it. With no holes, the mask was merely loose."""
    if part.measured_share >= 0.9:
        return 1.0
    return part.measured_share * min(1.0, body.point_count / len(part.indices))


def _doubts(part: Segment, capture: Capture) -> Iterator[tuple[str, float]]:
    if part.whole_probability < _SURELY_WHOLE:
        share = min(part.whole_probability, _NOT_READY)
        yield "it may be a part of something, or several things", share
    if part.touches_structure:
        yield "it touches something fixed, and may be attached", _MAYBE_ATTACHED
    if part.is_joined and capture.length_cut_off(part.indices):
        yield "it reaches the edge of the picture, and may go on", _MAYBE_ATTACHED


def _why_nothing(capture: Capture, found: Segmentation) -> str:
    if capture.labels is not None and not found.left_out:
        return "the mask marks nothing"
    if len(capture.points) < MIN_POINTS:
        return f"no depth: {len(capture.points)} points, and it takes {MIN_POINTS}"
    if not found.table:
        return "there is no table, and it is too large for one object; check its scale"
    if found.left_out:
        return f"nothing stands on the table; left out: {'; '.join(in_words(found.left_out))}"
    return "nothing stands on the table"


def _without(body: Array, scene: Array) -> Array:
    """The scene around the object, with the object's own faces left out of the running."""
    scene, centre = random_subset(scene, 50_000), np.median(body, axis=0)
    distances = lengths(scene - centre)
    reach = np.quantile(lengths(body - centre), 0.99)
    rest = scene[(distances < reach + MAX_OBJECT_SIZE_M)]
    to_body = tree_of(random_subset(body, 3000)).query(rest, distance_upper_bound=0.004)[0]
    return np.asarray(rest[~np.isfinite(to_body)])


def _flat_top(body: Body, shape: Shape, frame: TableFrame) -> PlanePatch | None:
    lying = shape.kind == "cylinder" and abs(shape.box.axes[2, 2]) < 0.9
    if shape.kind == "sphere" or lying:
        return None
    tolerance, samples = tolerance_of(frame), frame.surface.points
    level = samples[np.abs(frame.surface.normals[:, 2]) > 0.9]
    level = level[level[:, 2] > np.quantile(samples[:, 2], 0.99) - 2.5 * tolerance]
    if len(level) < _MIN_TOP_SAMPLES or shape.hollow:
        return None
    if not shape.solid and curvature_of(level[None], UP[None])[0] > FLAT_BELOW_PER_M:
        return None
    band = tolerance / 2 + 2 * frame.surface.noise
    inliers = body.points[np.abs(frame.points[:, 2] - np.median(level[:, 2])) < band]
    if len(inliers) < _MIN_TOP_SAMPLES:
        return None
    plane = fit_plane(level).facing(level[0] + UP).transformed(frame.T_cloud_table)
    return PlanePatch(plane, inliers)
