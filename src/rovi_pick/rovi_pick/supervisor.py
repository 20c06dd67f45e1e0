"""Ask first: a plan is only a proposal until it is confirmed by name, in an unchanged scene."""

import secrets
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.errors import InputError, NoAnswerError
from rovi_pick.execution.task import Command, Task
from rovi_pick.perception.scene import AT_HOME_RAD, Scene
from rovi_pick.perception.tabletop import Tabletop
from rovi_pick.planning.collision import Surroundings
from rovi_pick.planning.grasps import Pick
from rovi_pick.planning.plan import Plan, Planners
from rovi_pick.planning.request import Goal, GoalKind, Selection
from rovi_pick.robot.control import solve_line
from rovi_pick.robot.description import choose_arm_file
from rovi_pick.robot.manipulator import Manipulator
from rovi_pick.settings import PickSettings

_ARM_STILL_RAD = 0.02  # about 1 cm at the hand
_FRAMES_TO_COMPARE = 3  # the fewest whose median drops one frame's false depth
_OLDEST_FRAME_S = 5.0  # a plan is made from the table as it is, not as it was
_CLEAR_HEIGHT_M = 0.25  # for a Panda: over a basket, and most things that a hand can lift
_LEAST_RISE_M = 0.03  # about a voxel: the map cannot tell a smaller change


class Supervisor:
    """Holds at most one plan or one running task. Every refusal is a RoviError.

    `urdf_xml` is the text of the robot's description, and `settings` the node's parameters. Feed
    `scene`, and call `step` after each joint state. `worker` runs what is too slow for that.
    """

    def __init__(self, urdf_xml: str, settings: PickSettings, worker: Executor) -> None:
        arm_file = choose_arm_file(settings.arm, urdf_xml)
        if settings.cameras == "wrist":
            arm_file = replace(arm_file, park=arm_file.survey)
        self.arm = Manipulator(urdf_xml, arm_file)
        self.scene = Scene(self.arm, settings)
        self.task: Task | None = None
        self._settings, self._worker = settings, worker
        self._planners = Planners(self.arm, settings, settings.table_box[1, 2])
        self._plan: Plan | None = None
        self._withdrawn = "", ""
        self._resting = "READY", ""

    @property
    def is_engaged(self) -> bool:
        return bool(self._plan or self.running)

    @property
    def running(self) -> Task | None:
        return self.task if self.task and not self.task.is_over else None

    @property
    def wants_wrist_view(self) -> bool:
        """Whether `scene` needs the wrist camera's frames just now."""
        task = self.running
        return self._settings.cameras == "wrist" or bool(task and task.sequence.wants_wrist_view)

    def status(self) -> tuple[str, str]:
        if task := self.running:
            return task.state, task.detail
        try:
            self._require_input()
        except NoAnswerError as error:
            ending = "; before that, {}: {}".format(*self._resting) if self.task else ""
            return "NO_INPUT", f"{error}{ending}"
        if self._plan:
            return "PLANNED", f"{self._plan.id}, to {self._plan.summary}"
        state, detail = self._resting
        return state, detail or self.scene.calibration.remark

    def evidence(self) -> list[tuple[str, float | str]]:
        """What a display needs beside `status`, by name."""
        facts: list[tuple[str, float | str]] = []
        if self._plan:
            facts += [("plan_id", self._plan.id), ("remark", self._plan.remark)]
        elif not self.running and (withdrawn := self._withdrawn[0]):
            facts += [("withdrawn_plan", withdrawn), ("withdrawn_because", self._withdrawn[1])]
        if not self.running:
            held = self.task.carried if self.task else None
            facts += [("away", self._is_away()), ("holding", bool(held))]
            facts += [("goal", held.goal.kind.name.lower())] if held else []
        return facts

    def plan(
        self, selection: Selection | None = None, goal: Goal | None = None, with_wrist: bool = True
    ) -> Plan:
        """For the largest object and the basket, or for `selection` and `goal`.

        `selection` is in the base frame as TF has the camera, and is corrected with it. Turn
        `with_wrist` off if the wrist camera sends nothing.
        """
        self._withdraw("a newer plan was asked for")
        self._plan = self.try_plan(selection, goal, with_wrist)
        return self._plan

    def try_plan(
        self, selection: Selection | None = None, goal: Goal | None = None, with_wrist: bool = True
    ) -> Plan:
        """As `plan`, but it cannot be confirmed, and leaves the current plan alone."""
        if self.running:
            raise NoAnswerError("the arm is at work; wait for it, or stop it")
        goal, scene = goal or Goal(), self.scene
        if goal.kind is GoalKind.TABLE and goal.point is None:
            raise InputError("to put the object on the table, name a place")
        captures = self._require_input()
        scene.recheck_camera()
        state, field, calibration = scene.state, scene.grid.field, scene.calibration
        if self._planners.table_height != calibration.table_height:
            self._planners = Planners(self.arm, self._settings, calibration.table_height)
        tabletop, picks = Tabletop.merged(captures, calibration.table_height), self._planners.picks
        pick = self.task.carried if self.task else None
        scene.carry(pick.load if pick else None)
        clears_up = bool(pick) or self._is_away()
        if clears_up and selection:
            raise NoAnswerError("the arm is not home with an empty hand; ask pick/plan for that")
        if selection:
            selection = selection.moved(calibration.correction)
            pick = picks.plan_selected(selection, goal, tabletop, field, state.joints)
        elif not clears_up:
            pick = picks.plan_largest(tabletop, field, state.joints)
        around = Surroundings(state.time_s, field)
        look = pick.look if pick and not clears_up and with_wrist else None
        if pick and (look is None or self._planners.detour(state.joints, look, around) is None):
            pick = replace(pick, look=None)
        rise = self._rise(state.joints) if clears_up else state.joints[None]
        path = self._planners.preview(rise, pick, clears_up, around)
        remarks = [calibration.remark, *self._remarks(None if clears_up else pick, selection)]
        plan_id, remark = f"plan-{secrets.token_hex(3)}", "; ".join(filter(None, remarks))
        return Plan(plan_id, pick, clears_up, state, tabletop, rise, path, remark)

    def confirm(self, plan_id: str) -> Plan:
        """Starts the plan whose `id` is `plan_id`. The arm moves from the next `step`."""
        plan = self.require_plan(plan_id)
        self._withdraw("it was confirmed")
        self.task = Task(plan, self.scene, self._planners, self._worker, self._settings)
        return plan

    def require_plan(self, plan_id: str) -> Plan:
        """The plan whose `id` is `plan_id`, if it could be confirmed now."""
        self.review()
        if self._plan is None or self._plan.id != plan_id:
            gone, reason = self._withdrawn
            expired = gone and plan_id == gone
            cause = f"has expired, as {reason}" if expired else "is not the current plan"
            raise NoAnswerError(f"'{plan_id}' {cause}; ask for a plan and confirm its id")
        self._require_input()
        return self._plan

    def release(self) -> None:
        if not (task := self.running) or task.state != "HANDING_OVER":
            raise NoAnswerError("the arm is not holding anything out")
        task.sequence.release()

    def step(self) -> Command | None:
        """None while the arm is not to be commanded."""
        if not (task := self.running):
            return None
        try:
            return task.step()
        finally:
            self._resting = task.state, task.detail

    def stop(self, reason: str, state: str = "STOPPED") -> Command | None:
        """Withdraws any plan. The command brakes the arm, if it was at work.

        `status` then gives `state` and `reason`.
        """
        self._withdraw(f"it was stopped ({reason})")
        if not (task := self.running):
            return None
        self._resting = state, reason
        return task.end(state, reason)

    def review(self) -> None:
        """Withdraw the plan if it no longer fits the scene."""
        if self._plan and (reason := self._objection(self._plan)):
            self._withdraw(reason)

    def _remarks(self, pick: Pick | None, selection: Selection | None) -> Iterator[str]:
        if pick and selection and pick.rank:
            yield f"by the analyzer's grasp {pick.rank + 1}, as its best cannot be made"
        if pick and pick.look is None and self._settings.cameras != "fixed":
            yield "without a closer look from the wrist"
        if self._settings.cameras == "wrist":
            yield "no camera watches the arm's way, so keep it clear"

    def _withdraw(self, reason: str) -> None:
        if self._plan:
            self._resting = "READY", f"{self._plan.id} has expired, as {reason}"
            self._withdrawn, self._plan = (self._plan.id, reason), None

    def _objection(self, plan: Plan) -> str:
        state = self.scene.state
        if not 0 <= state.time_s - plan.state.time_s <= self._settings.plan_lifetime_s:
            return "it is too old"
        if np.abs(state.joints - plan.state.joints).max() > _ARM_STILL_RAD:
            return "the arm has moved"
        if not (captures := self.scene.captures_since(-np.inf)):
            return f"the {self._settings.table_camera} camera has moved or changed"
        now = Tabletop.merged(captures[-_FRAMES_TO_COMPARE:], plan.tabletop.table_height)
        return "the scene has changed" if now.differs_from(plan.tabletop) else ""

    def _require_input(self) -> list[CameraCapture]:
        """The latest frames of the table, if they and the tracks are fresh."""
        scene = self.scene
        scene.require_calibration()
        age_s, source = scene.staleness()
        if age_s > self._settings.stale_after_s:
            raise NoAnswerError(f"no fresh {source}")
        # A wrist camera sees the table only from home, and must get there by its old view.
        is_away = self._settings.cameras == "wrist" and self._is_away()
        since_s = -np.inf if is_away else scene.state.time_s - _OLDEST_FRAME_S
        if not (captures := scene.captures_since(since_s)):
            raise NoAnswerError(
                f"too little fresh depth from the {self._settings.table_camera} camera"
            )
        return captures

    def _is_away(self) -> bool:
        return bool(np.abs(self.scene.state.joints - self.arm.park).max() > AT_HOME_RAD)

    def _rise(self, joints: Array) -> Array:
        pose, table_height = self.arm.pose(joints), self._planners.table_height
        rise = table_height + _CLEAR_HEIGHT_M * self.arm.scale**0.5 - pose[2, 3]
        if rise < _LEAST_RISE_M:
            return joints[None]
        line = solve_line(self.arm, pose, pose[:3, 3] + (0, 0, rise), joints)
        spheres = self.arm.spheres(line)
        gaps = self._planners.checker.standing_gaps(*spheres, self.scene.grid.field)
        if (gaps.min(axis=0) < np.minimum(gaps[0], 0) - _LEAST_RISE_M).any():
            raise NoAnswerError("something is above the arm, or that space has not been seen")
        return line
