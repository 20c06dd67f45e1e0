"""What a user asks for: an object, and where it is to go. In the arm's base frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

from rovi_core.arrays import Array
from rovi_objects import Grasp


class GoalKind(Enum):
    BASKET = 0
    TABLE = 1
    HAND_OVER = 2


@dataclass(frozen=True, eq=False)
class Goal:
    """Where the object is to go: the `kind` of place, and a `point` in metres in the base frame."""

    kind: GoalKind = GoalKind.BASKET
    point: Array | None = None
    """The spot on the table, or where to hold the object out; there, the arm file's if None."""

    @property
    def in_words(self) -> str:
        if self.kind is GoalKind.BASKET or self.point is None:
            return "the basket" if self.kind is GoalKind.BASKET else "the hand-over point"
        place = "({:.2f}, {:.2f}) m".format(*self.point)
        return f"the table at {place}" if self.kind is GoalKind.TABLE else f"a hand-over at {place}"


@dataclass(frozen=True, eq=False)
class Selection:
    """The object analyzer's answer for one object, in metres in the arm's base frame."""

    T_base_object: Array
    """The 4x4 pose of the box round it."""
    extents: Array
    """The sides of that box."""
    grasps: Sequence[Grasp]
    """The best first."""

    @property
    def centre(self) -> Array:
        return self.T_base_object[:3, 3]

    @property
    def in_words(self) -> str:
        size = " x ".join(f"{1000 * extent:.0f}" for extent in sorted(self.extents, reverse=True))
        return "the object of {} mm at ({:.2f}, {:.2f}) m".format(size, *self.centre)

    def moved(self, T_target_source: Array) -> "Selection":
        """The object and its grasps, multiplied on the left by the 4x4 `T_target_source`."""
        grasps = [grasp.moved(T_target_source) for grasp in self.grasps]
        return replace(self, T_base_object=T_target_source @ self.T_base_object, grasps=grasps)
