"""What the analyzer finds. Metres, in the frame of the cloud that it was given."""

from dataclasses import dataclass
from typing import Any

from rovi_core.arrays import Array
from rovi_objects.grasping.gripper import Grasp
from rovi_objects.grasping.planning import GraspPlan
from rovi_objects.segmentation.table import PlanePatch
from rovi_objects.shapes.classification import Shape
from rovi_objects.shapes.table_frame import Body


@dataclass(frozen=True, eq=False)
class ObjectAnalysis:
    table: PlanePatch | None
    top: PlanePatch | None
    """None unless the top is flat, and up is known."""
    body: Body
    shape: Shape
    plan: GraspPlan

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
        keys = ("point", "approach", "closing", "width", "confidence")
        return {
            "shape": self.shape.kind,
            "confidence": self.shape.confidence,
            "dimensions": self.shape.dimensions,
            "centroid": self.centre,
            "graspable": self.graspable,
            "reason": self.reason,
            "grasp": self.grasp and {key: getattr(self.grasp, key) for key in keys},
        }


@dataclass(frozen=True, eq=False)
class Unmeasured:
    """An object of which the camera measured too little, as it does of glass."""

    centre: Array | None
    """Roughly where it is, if anything shows that."""
    reason: str

    def as_dict(self) -> dict[str, Any]:
        return {
            "shape": "irregular",
            "confidence": 0.0,
            "dimensions": {"extents": [0.0, 0.0, 0.0]},
            "centroid": self.centre,
            "graspable": False,
            "reason": self.reason,
            "grasp": None,
        }


@dataclass(frozen=True, eq=False)
class SceneAnalysis:
    point_count: int
    table: PlanePatch | None = None
    objects: tuple[ObjectAnalysis | Unmeasured, ...] = ()
    """By label, or else largest first."""
    problem: str = ""
    """Why there are no objects."""

    def as_dict(self) -> dict[str, Any]:
        return {
            "points": self.point_count,
            "table": self.table and self.table.plane.coefficients,
            "objects": [each.as_dict() for each in self.objects],
        }
