"""Ask first: a plan is only a proposal until it is confirmed by name, in an unchanged scene."""

import secrets
from concurrent.futures import Executor

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_pick import panda
from rovi_pick.arm import Arm
from rovi_pick.control import solve_line
from rovi_pick.eyes import Eyes
from rovi_pick.motion import Senses
from rovi_pick.perception import Sighting, has_changed, tabletop_points
from rovi_pick.plan import Plan
from rovi_pick.settings import PickSettings
from rovi_pick.task import Command, Task

_AT_HOME_RAD = 0.15
_ARM_STILL_RAD = 0.02
_FRAMES_TO_COMPARE = 3
_OLDEST_FRAME_S = 5.0
_CLEAR_HEIGHT_M = 0.25
_LEAST_RISE_M = 0.03


class Supervisor:
    """Holds at most one plan or one running task. Every refusal is a NoAnswerError."""

    def __init__(self, urdf_xml: str, settings: PickSettings, thinker: Executor) -> None:
        self.arm, self.eyes = Arm(urdf_xml), Eyes(urdf_xml, settings)
        self.task: Task | None = None
        self._settings, self._thinker = settings, thinker
        self._plan: Plan | None = None
        self._withdrawn = "", ""
        self._resting = "READY", ""

    @property
    def is_engaged(self) -> bool:
        return bool(self._plan or self._running)

    def status(self, senses: Senses) -> tuple[str, str]:
        if task := self._running:
            return task.state, task.detail
        try:
            self._require_input(senses)
        except NoAnswerError as error:
            ending = "; before that, {}: {}".format(*self._resting) if self.task else ""
            return "NO_INPUT", f"{error}{ending}"
        return (
            ("PLANNED", f"{self._plan.id}, to {self._plan.summary}")
            if self._plan
            else self._resting
        )

    def plan(self, senses: Senses) -> Plan:
        if self._running:
            raise NoAnswerError("the arm is at work; wait for it, or stop it")
        self._withdraw("a newer plan was asked for")
        sightings = self._require_input(senses)
        carried = self.task.carried(senses) if self.task else None
        clears_up = bool(carried or np.abs(senses.joints - panda.HOME).max() > _AT_HOME_RAD)
        pick = carried if clears_up else self.eyes.first_look(sightings)
        tabletop = tabletop_points(sightings, self._settings)
        plan_id = f"plan-{secrets.token_hex(3)}"
        self._plan = Plan(plan_id, pick, clears_up, senses, tabletop, self._rise(senses.joints))
        return self._plan

    def confirm(self, plan_id: str, senses: Senses) -> Plan:
        self.review(senses)
        plan = self._plan
        if plan is None or plan.id != plan_id:
            gone, reason = self._withdrawn
            cause = (
                f"has expired, as {reason}"
                if gone and plan_id == gone
                else "is not the current plan"
            )
            raise NoAnswerError(f"'{plan_id}' {cause}; ask for a plan and confirm its id")
        self._require_input(senses)
        self._withdraw("it was confirmed")
        self.task = Task(plan, self.arm, self.eyes, self._thinker, self._settings, senses)
        return plan

    def step(self, senses: Senses) -> Command | None:
        """None while the arm is not to be commanded."""
        if not (task := self._running):
            return None
        try:
            return task.step(senses)
        finally:
            self._resting = task.state, task.detail

    def stop(self, reason: str, state: str = "STOPPED") -> Command | None:
        """Withdraws any plan. The command halts the arm, if it was moving."""
        self._withdraw(f"it was stopped ({reason})")
        if not (task := self._running):
            return None
        self._resting = state, reason
        return task.end(state, reason)

    def review(self, senses: Senses) -> None:
        """Withdraw the plan if it no longer fits the scene."""
        if self._plan and (reason := self._objection(self._plan, senses)):
            self._withdraw(reason)

    @property
    def _running(self) -> Task | None:
        return self.task if self.task and not self.task.is_over else None

    def _withdraw(self, reason: str) -> None:
        if self._plan:
            self._resting = "READY", f"{self._plan.id} has expired, as {reason}"
            self._withdrawn, self._plan = (self._plan.id, reason), None

    def _objection(self, plan: Plan, senses: Senses) -> str:
        if not 0 <= senses.time_s - plan.senses.time_s <= self._settings.plan_lifetime_s:
            return "it is too old"
        if np.abs(senses.joints - plan.senses.joints).max() > _ARM_STILL_RAD:
            return "the arm has moved"
        latest = list(self.eyes.fixed)[-_FRAMES_TO_COMPARE:]
        if len(latest) < _FRAMES_TO_COMPARE:
            return "the fixed camera has moved or changed"
        changed = has_changed(plan.tabletop, tabletop_points(latest, self._settings))
        return "the scene has changed" if changed else ""

    def _require_input(self, senses: Senses) -> list[Sighting]:
        """The fixed camera's latest frames, if they and the tracks are fresh."""
        if senses.tracks_age_s > self._settings.stale_after_s:
            raise NoAnswerError("no fresh obstacle tracks")
        sightings = self.eyes.fixed_since(senses.time_s - _OLDEST_FRAME_S)
        if (
            not sightings
            or abs(senses.time_s - sightings[-1].view.time_s) > self._settings.stale_after_s
        ):
            raise NoAnswerError("too little fresh depth from the fixed camera")
        return sightings

    def _rise(self, joints: Array) -> Array:
        pose = self.arm.pose(joints)
        rise = self._settings.table_height + _CLEAR_HEIGHT_M - pose[2, 3]
        if rise < _LEAST_RISE_M:
            return joints[None]
        return solve_line(self.arm, pose, pose[:3, 3] + (0, 0, rise), joints)
