"""A motion that has been proposed, and what it rests on."""

from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_pick import panda
from rovi_pick.arm import Arm
from rovi_pick.grasping import Pick
from rovi_pick.motion import Senses

_PREVIEW_STEP_RAD = 0.1


@dataclass(frozen=True, eq=False)
class Plan:
    id: str
    pick: Pick | None
    clears_up: bool
    """The arm was interrupted. It is to rise, deliver `pick` if it holds one, and go home."""
    senses: Senses
    tabletop: Array
    rise: Array
    """Rows of joints from where the arm is, straight up out of anything that it reaches into."""

    @property
    def summary(self) -> str:
        if self.pick is None:
            return "take the arm home"
        if self.clears_up:
            return "carry the object in the hand to the basket"
        place = "({:.2f}, {:.2f}) m".format(*self.pick.model.centre)
        return f"put the object of {self.pick.model.size_in_words} at {place} into the basket"

    def preview(self, arm: Arm) -> Array:
        """The tool's positions, if nothing comes in its way."""
        stops, pick = [*self.rise], self.pick
        if pick and not self.clears_up:
            stops += [pick.look, *pick.line_in, pick.line_in[0]]
        if pick:
            stops += [*pick.line_down, pick.line_down[0]]
        path = [stops[0]]
        for stop in [*stops[1:], panda.HOME]:
            count = int(np.abs(stop - path[-1]).max() / _PREVIEW_STEP_RAD) + 2
            path += list(np.linspace(path[-1], stop, count)[1:])
        return np.array([arm.pose(joints)[:3, 3] for joints in path])
