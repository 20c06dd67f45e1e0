"""What the analyzer finds. Metres, in the frame of the cloud that it was given."""

from dataclasses import dataclass, field, replace
from typing import Any

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import quaternion_of
from rovi_objects.capture import Capture
from rovi_objects.grasping.gripper import Grasp
from rovi_objects.grasping.planning import GraspPlan
from rovi_objects.segmentation.segment import Segment
from rovi_objects.segmentation.structure import LeftOut
from rovi_objects.segmentation.table import PlanePatch
from rovi_objects.shapes.classification import Shape
from rovi_objects.shapes.table_frame import Body


@dataclass(frozen=True, eq=False)
class ObjectAnalysis:
    """One object, in metres in the frame of its points.

    `table` is the surface under it, `body` its points, `shape` the solid or box that fits them, and
    `plan` its grasps or why it has none.
    """

    table: PlanePatch | None
    top: PlanePatch | None
    """None unless the top is flat, and up is known."""
    body: Body
    shape: Shape
    plan: GraspPlan
    base_height: float = 0.0
    """Over the table, of the object that it stands on; 0 if it stands on the table."""

    @property
    def centre(self) -> Array:
        """Of the whole object, hidden side included."""
        return self.shape.box.centre

    @property
    def graspable(self) -> bool:
        return bool(self.plan.grasps)

    @property
    def grasp(self) -> Grasp | None:
        return self.plan.grasps[0] if self.plan.grasps else None

    @property
    def alternatives(self) -> tuple[Grasp, ...]:
        """The next best first."""
        return self.plan.grasps[1:]

    @property
    def reason(self) -> str:
        """Why it is not graspable; empty if it is."""
        obstacle = self.plan.obstacle
        return f"{obstacle.value.lower()}: {self.plan.detail}" if obstacle else ""

    def as_dict(self) -> dict[str, Any]:
        grasps = [_grasp_as_dict(each) for each in self.plan.grasps]
        return {
            "shape": self.shape.kind,
            "confidence": self.shape.confidence,
            "dimensions": self.shape.dimensions,
            "centroid": self.centre,
            "graspable": self.graspable,
            "reason": self.reason,
            "grasp": grasps[0] if grasps else None,
            "grasps": grasps,
            "hollow": self.shape.hollow,
            "warnings": self.plan.warnings,
        }


@dataclass(frozen=True, eq=False)
class Unmeasured:
    """An object of which the camera measured too little, as it does of glass."""

    centre: Array | None
    """Roughly where it is, if anything shows that."""
    reason: str
    """In words."""

    def as_dict(self) -> dict[str, Any]:
        return {
            "shape": "irregular",
            "confidence": 0.0,
            "dimensions": {"extents": [0.0, 0.0, 0.0]},
            "centroid": self.centre,
            "graspable": False,
            "reason": self.reason,
            "grasp": None,
            "grasps": [],
            "hollow": False,
            "warnings": [],
        }


@dataclass(frozen=True, eq=False)
class SceneAnalysis:
    """A capture's objects and main `table`, in metres in the frame of its `point_count` points."""

    point_count: int
    table: PlanePatch | None = None
    objects: tuple[ObjectAnalysis | Unmeasured, ...] = ()
    """By label, or else largest first."""
    problem: str = ""
    """Why there are no objects."""
    segments: tuple[Segment, ...] = ()
    """For each object, its points in the capture, and what it rests on and carries."""
    left_out: dict[LeftOut, int] = field(default_factory=dict)
    """How many things were seen and not analyzed, for each cause."""

    @property
    def best(self) -> int | None:
        """The index of the object to take first: the surest of those that carry nothing."""
        carriers = {index for index, each in enumerate(self.segments) if each.carries}
        ranks = {
            index: (index not in carriers, each.grasp.lift_probability)
            for index, each in enumerate(self.objects)
            if isinstance(each, ObjectAnalysis) and each.grasp
        }
        return max(ranks, key=ranks.__getitem__, default=None)

    def of_whole(self, capture: Capture, sample: Capture, origins: Array) -> "SceneAnalysis":
        """This analysis of `sample`, with segments that index `capture` itself.

        `sample` and `origins` are what `capture.thinned()` gave.
        """
        indices = [origins[each.indices] for each in self.segments]
        if capture.grid.ndim == 3:  # every pixel takes the label of its nearest sample
            size = capture.valid.shape[::-1]
            image = cv2.resize(self.label_image(sample), size, interpolation=cv2.INTER_NEAREST)
            numbers = image[capture.valid]
            indices = [np.flatnonzero(numbers == k + 1) for k in range(len(indices))]
        parts = (replace(s, indices=i) for s, i in zip(self.segments, indices, strict=True))
        return replace(self, point_count=int(capture.valid.sum()), segments=tuple(parts))

    def label_image(self, capture: Capture) -> Array:
        """In the shape of the analyzed `capture`'s grid: 1 for the first object, and 0 for none."""
        numbers = np.zeros(np.count_nonzero(capture.valid), np.uint8)
        for number, each in enumerate(self.segments, 1):
            numbers[each.indices] = number
        image = np.zeros(capture.valid.shape, np.uint8)
        image[capture.valid] = numbers
        return image

    def as_dict(self) -> dict[str, Any]:
        """Objects refer to one another by their numbers, which start at 1."""
        objects = [each.as_dict() for each in self.objects]
        for each, part in zip(objects, self.segments, strict=False):
            each["name"], each["name_score"] = part.name or None, part.name_score or None
            each["whole_probability"] = part.whole_probability
            each["rests_on"] = None if part.rests_on is None else part.rests_on + 1
            each["carries"] = [index + 1 for index in part.carries]
        return {
            "points": self.point_count,
            "table": self.table and self.table.plane.coefficients,
            "objects": objects,
            "best": None if self.best is None else self.best + 1,
            "left_out": {cause.name.lower(): count for cause, count in self.left_out.items()},
        }


def _grasp_as_dict(grasp: Grasp) -> dict[str, Any]:
    keys = ("point", "approach", "closing", "width", "opening", "confidence", "lift_probability")
    fields = {key: getattr(grasp, key) for key in (*keys, "part")}
    return {**fields, "quaternion": quaternion_of(grasp.pose)}
