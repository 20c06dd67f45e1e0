"""A motion that has been proposed, and what it rests on."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_pick.perception.tabletop import Tabletop
from rovi_pick.planning.collision import CollisionChecker, Surroundings
from rovi_pick.planning.detours import find_detour
from rovi_pick.planning.grasps import GraspPlanner, Pick
from rovi_pick.planning.picks import PickPlanner
from rovi_pick.planning.request import GoalKind
from rovi_pick.robot.manipulator import Manipulator
from rovi_pick.robot.postures import Postures
from rovi_pick.robot.state import RobotState
from rovi_pick.settings import PickSettings

_PREVIEW_STEP_RAD = 0.1


@dataclass(frozen=True, eq=False)
class Plan:
    """A proposal, which `Supervisor.confirm` starts by its `id`. Places are in metres in the arm's
    base frame, and joints in radians."""

    id: str
    pick: Pick | None
    """None if the arm is only to go home."""
    clears_up: bool
    """The arm was interrupted. It is to rise, deliver `pick` if it holds one, and go home."""
    state: RobotState
    """The arm when the plan was made."""
    tabletop: Tabletop
    """The table then. The plan expires if either changes."""
    rise: Array
    """Rows of joints from where the arm is, straight up out of anything that it reaches into."""
    path: Array
    """The tool's positions, if nothing moves in its way."""
    remark: str = ""
    """What the user should hear before confirming."""

    @property
    def summary(self) -> str:
        if (pick := self.pick) is None:
            words = "take the arm home"
        elif self.clears_up:
            words = f"carry the object in the hand to {pick.goal.in_words}"
        elif pick.goal.kind is GoalKind.BASKET:
            words = f"put {pick.selection.in_words} into the basket"
        else:
            words = f"carry {pick.selection.in_words} to {pick.goal.in_words}"
        return f"{words} ({self.remark})" if self.remark else words


class Planners:
    """All that plans for one arm at one table."""

    def __init__(self, arm: Manipulator, settings: PickSettings, table_height: float) -> None:
        self.arm, self.table_height = arm, table_height
        self.postures = Postures(arm, table_height)
        self.checker = CollisionChecker(arm, settings, table_height)
        grasps = GraspPlanner(self.checker, self.postures, settings)
        self.picks = PickPlanner(grasps, arm.gripper, settings)

    def detour(self, start: Array, goal: Array, around: Surroundings) -> Array | None:
        return find_detour(self.checker, self.postures, start, goal, around)

    def preview(
        self, rise: Array, pick: Pick | None, clears_up: bool, around: Surroundings
    ) -> Array:
        """The tool's way round what stands still. Raises NoAnswerError if there is none."""
        stops = [*rise]

        def travel(line: Array, where: str, load: Array | None = None) -> None:
            vias = self.detour(stops[-1], line[0], replace(around, load=load))
            if vias is None and load is not None:  # the map still has the object where it stands
                vias = self.detour(stops[-1], line[0], around)
            if vias is None:
                raise NoAnswerError(f"no way {where} is both free and seen by a camera")
            stops.extend([*vias, *line, line[0]])

        if pick and not clears_up:
            if pick.look is not None:
                travel(pick.look[None], "to the object")
            travel(pick.line_in, "to the object")
        if pick:
            travel(pick.line_down, f"to {pick.goal.in_words}", pick.load)
        travel(self.arm.park[None], "home")
        legs = [
            np.linspace(start, end, int(np.abs(end - start).max() / _PREVIEW_STEP_RAD) + 2)
            for start, end in pairwise(stops)
        ]
        return np.array([self.arm.pose(joints)[:3, 3] for joints in np.vstack(legs)])
