"""Detections and analyses as messages and as RViz markers."""

import numpy as np
from geometry_msgs.msg import Point32
from rovi_msgs import msg
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from rovi_core.arrays import Array
from rovi_core.transforms import rigid
from rovi_objects.analysis import ObjectAnalysis
from rovi_objects.drawing.overlay import rectangle_around
from rovi_objects.geometry.points import random_subset
from rovi_objects.grasping.gripper import Grasp, Gripper
from rovi_objects.segmentation.segment import in_words
from rovi_objects.segmentation.structure import LeftOut
from rovi_objects.segmentation.table import PlanePatch
from rovi_objects.segmentation.tracking import Detection
from rovi_objects.verdict import GREEN, ORANGE, YELLOW, verdict_of
from rovi_ros.convert import to_point, to_pose, to_vector
from rovi_ros.markers import marker

_ASSESSMENT_POINTS = 2000
_LEVELS = {
    GREEN: msg.GraspAssessment.READY,
    YELLOW: msg.GraspAssessment.POSSIBLE,
    ORANGE: msg.GraspAssessment.UNCERTAIN,
}
_SOLID_MARKERS = {"box": Marker.CUBE, "cylinder": Marker.CYLINDER, "sphere": Marker.SPHERE}


def to_detections(
    header: Header, detections: list[Detection], outlines: list[Array]
) -> msg.DetectedObjects:
    objects = [
        msg.DetectedObject(
            id=each.id,
            label=int(each.segment.label),
            centroid=to_point(each.centroid),
            point_count=len(each.points),
            box=list(rectangle_around(corners)),
        )
        for each, corners in zip(detections, outlines, strict=True)
    ]
    return msg.DetectedObjects(header=header, objects=objects)


def to_names(header: Header, detections: list[Detection]) -> msg.ObjectNames:
    named = [each for each in detections if each.segment.name]
    return msg.ObjectNames(
        header=header,
        ids=[each.id for each in named],
        names=[each.segment.name for each in named],
        scores=[float(each.segment.name_score) for each in named],
    )


def to_scene(
    header: Header,
    image: Array,
    detections: list[Detection],
    outlines: list[Array],
    left_out: dict[LeftOut, int],
) -> msg.ObjectScene:
    objects = [
        msg.ObjectOutline(
            id=each.id,
            corners=corners.ravel().tolist(),
            rests_on=each.rests_on,
            carries=list(each.carries),
        )
        for each, corners in zip(detections, outlines, strict=True)
    ]
    return msg.ObjectScene(
        header=header,
        image_width=image.shape[1],
        image_height=image.shape[0],
        objects=objects,
        left_out=in_words(left_out),
    )


def to_assessment(analysis: ObjectAnalysis, gripper: Gripper) -> msg.GraspAssessment:
    """Without its header, its id and what it carries."""
    points = random_subset(analysis.body.points, _ASSESSMENT_POINTS).tolist()
    return msg.GraspAssessment(
        level=_LEVELS.get(verdict_of(analysis).color, msg.GraspAssessment.NO_GRASP),
        warnings=list(analysis.plan.warnings),
        gripper=gripper.name,
        lift_probabilities=[each.lift_probability for each in analysis.plan.grasps],
        parts=[each.part for each in analysis.plan.grasps],
        hollow=analysis.shape.hollow,
        points=[Point32(x=x, y=y, z=z) for x, y, z in points],
    )


def to_analysis(analysis: ObjectAnalysis) -> msg.ObjectAnalysis:
    """Without its header and id."""
    body, shape = analysis.body, analysis.shape
    return msg.ObjectAnalysis(
        outcome=msg.ObjectAnalysis.ANALYZED,
        summary=verdict_of(analysis).text,
        reason=analysis.reason,
        table=_to_patch(analysis.table),
        top=_to_patch(analysis.top),
        body_centroid=to_point(body.centroid),
        body_radius=body.radius,
        point_count=body.point_count,
        shape=shape.kind,
        shape_confidence=float(shape.confidence),
        radius=shape.dimensions.get("radius", 0.0),
        height=shape.dimensions.get("height", 0.0),
        pose=to_pose(shape.box.pose),
        extents=to_vector(shape.box.extents),
        residual=shape.residual,
        flat_share=shape.curvature.flat_share,
        curved_share=shape.curvature.curved_share,
        mean_curvature=shape.curvature.mean,
        seen_share=shape.seen_share,
        graspable=analysis.graspable,
        grasps=[_to_grasp(grasp) for grasp in analysis.plan.grasps],
    )


def to_markers(analysis: ObjectAnalysis, gripper: Gripper) -> list[Marker]:
    verdict, box = verdict_of(analysis), analysis.shape.box
    color, white = np.array(verdict.color[::-1]) / 255, (1, 1, 1)
    up = analysis.table.normal if analysis.table else np.zeros(3)
    above = rigid(None, box.centre + up * (box.extents.max() / 2 + 0.06))
    markers = [
        marker(
            Marker.POINTS, "body", white, 0.002, points=random_subset(analysis.body.points, 1000)
        ),
        marker(Marker.LINE_LIST, "box", color, 0.001, points=box.corners[box.EDGES.ravel()]),
        marker(Marker.TEXT_VIEW_FACING, "verdict", color, 0.025, pose=above, text=verdict.text),
    ]
    if kind := _SOLID_MARKERS.get(analysis.shape.kind):
        markers.append(marker(kind, "shape", (*color, 0.3), box.extents.clip(1e-3), pose=box.pose))
    if grasp := analysis.grasp:
        for centre, half in zip(*gripper.boxes(grasp.width), strict=True):
            pose = grasp.pose @ rigid(None, centre)
            markers.append(marker(Marker.CUBE, "hand", (*color, 0.8), 2 * half, pose=pose))
    for other in analysis.alternatives:
        approach = [other.point - 0.08 * other.approach, other.point]
        markers.append(
            marker(Marker.ARROW, "alternatives", white, (0.002, 0.005, 0), points=approach)
        )
    return markers


def _to_patch(patch: PlanePatch | None) -> msg.PlanePatch:
    if patch is None:
        return msg.PlanePatch()
    return msg.PlanePatch(
        found=True,
        normal=to_vector(patch.normal),
        centroid=to_point(patch.centroid),
        inlier_count=len(patch.inliers),
        area=patch.area,
    )


def _to_grasp(grasp: Grasp) -> msg.Grasp:
    return msg.Grasp(
        point=to_point(grasp.point),
        approach=to_vector(grasp.approach),
        closing=to_vector(grasp.closing),
        width=float(grasp.width),
        opening=float(grasp.opening),
        confidence=float(grasp.confidence),
        pose=to_pose(grasp.pose),
    )
