"""Arm calibration: a plan to confirm or poses set by hand, the progress, and the result."""

import re
from collections.abc import Collection
from functools import partial
from typing import Any, ClassVar

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_web.drawing.canvas import Color, with_legend
from rovi_web.drawing.images import bgr_of
from rovi_web.drawing.motion import tip_path
from rovi_web.graph import until
from rovi_web.panels.accuracy import accuracy_of, camera_facts, untrusted_in
from rovi_web.panels.panel import ArmPanel, StateText, StateTexts, sentence
from rovi_web.view import Control, PanelView, Picture

_MOST_CAMERAS = 2  # More would be too small to see on a phone.
_CAPTURE_TIMEOUT_S = 60.0
_FOUND: dict[str, Color] = {"arm": (60, 230, 60), "shadow": (200, 90, 40), "other": (200, 60, 220)}
_FITTED: dict[str, Color] = {"the model fits": (60, 230, 60), "it does not": (50, 50, 255)}
"""As the node tints a capture, and as it outlines the model after a run."""
_AT_REST = ("NO_INPUT", "NO_TF", "UNCALIBRATED", "CALIBRATED", "PLANNED", "STOPPED", "FAILED")


class ArmCalibrationPanel(ArmPanel):
    title = "Arm"
    status_topic = "arm_calibration/status"
    stop_service = "arm_calibration/stop"
    confirm_service = "arm_calibration/confirm_with_heartbeat"
    heartbeat_topic = "arm_calibration/heartbeat"
    idle_states = (*_AT_REST, "SOLVING")
    successes = ("CALIBRATED",)
    wording: ClassVar[StateTexts] = {
        "NO_INPUT": StateText("Waiting for the cameras and the arm"),
        "NO_TF": StateText("A camera's place is not known"),
        "UNCALIBRATED": StateText("Not calibrated", "Choose Start, or set the poses by hand."),
        "arm_refused": StateText(
            "Not calibrated: the arm was refused", "Choose Start to try again."
        ),
        "bad_store": StateText("The stored calibration cannot be read"),
        "PLANNED": StateText("Move the arm through these poses?", ""),
        "MOVING": StateText("The arm is visiting its poses"),
        "WAITING": StateText("Set a pose by hand, then capture it"),
        "CALIBRATED": StateText("Calibrated", ""),
        "STOPPED": StateText("Stopped", "Nothing has changed."),
        "FAILED": StateText("That did not work"),
    }

    _by_hand = False

    @property
    def moving(self) -> bool:
        by_hand = self._by_hand and self.state.name in ("PLANNING", "WAITING", "CAPTURING")
        return self.engaged and not by_hand

    def topics(self) -> Collection[str]:
        images = (t for name in self._cameras() for t in (_detections(name), f"{name}/color/image"))
        return ["arm_calibration/result", *images]

    def update(self) -> None:
        if self.state.name in ("WAITING", "MOVING"):
            self._by_hand = self.state.name == "WAITING"

    def view(self) -> PanelView:
        view, state = super().view(), self.state
        view.enlarges = True
        if not self.is_heard:
            return view
        cancel = Control("cancel", "Cancel", self.stop, acknowledgement="Cancelled")
        if plan := self.plan:
            view.detail, view.actions = sentence(plan.message), [cancel]
            view.confirm = self.confirm_control()
        elif state.name in _AT_REST:
            self._give_result(view)
            plan_poses = partial(self.ask_for_plan, "arm_calibration/plan")
            view.actions = [
                Control("start", "Start", plan_poses, acknowledgement="Planning the poses"),
                Control("by_hand", "Start by hand", self._start_by_hand, True, "", "Starting"),
            ]
        elif self._by_hand and state.name != "SOLVING":
            waiting = state.name == "WAITING"
            view.detail += f" At least {state.number('least_captures'):g} are needed."
            capture = partial(self.graph.call, "arm_calibration/capture", _CAPTURE_TIMEOUT_S)
            view.actions = [
                Control("capture", "Capture", capture, waiting, acknowledgement="Capturing"),
                Control("finish", "Finish and solve", self._finish, waiting, "", "Solving"),
                cancel,
            ]
        return view

    def pictures(self) -> list[Picture]:
        if plan := self.plan:
            return [
                Picture(
                    f"The tip's path, from {side}",
                    partial(tip_path, plan.path, axes),
                    plan_id=plan.plan_id,
                )
                for side, axes in (("above", (0, 1)), ("the side", (0, 2)))
            ]
        cameras = self._cameras()
        live = [self.picture_of(f"{name}/color/image", name, bgr_of) for name in cameras]
        result = self.graph.latest("arm_calibration/result")
        is_fitted = result and result.message.summary and self.state.name in _AT_REST
        what, colors = ("the model", _FITTED) if is_fitted else ("the last capture", _FOUND)

        def draw(image: Any) -> Array:
            return with_legend(bgr_of(image), colors)

        return live + [
            self.picture_of(_detections(name), f"{name}: {what}", draw, live=False)
            for name in cameras
            if self.graph.latest(_detections(name))
        ]

    async def confirm(self, plan_id: str) -> None:
        self._by_hand = False
        await super().confirm(plan_id)

    def _give_result(self, view: PanelView) -> None:
        state, result = self.state, self.graph.latest("arm_calibration/result")
        if view.state == "CALIBRATED":
            view.headline += accuracy_of(state)
            if untrusted := untrusted_in(state):
                view.headline += f", but {', '.join(untrusted)} cannot be trusted"
        last_run = _evidence(result.message) if result else []
        view.facts = [*camera_facts(state), *(last_run or self.details())]

    async def _finish(self) -> None:
        state = self.state
        if state.done < (least := state.number("least_captures")):
            raise NoAnswerError(f"{least:g} poses are needed, and {state.done} are captured")
        await self.graph.call("arm_calibration/finish")

    async def _start_by_hand(self) -> None:
        self._by_hand = True
        await self.graph.calibrate_by_hand()
        await until(lambda: self.state.name not in _AT_REST, "the start of the calibration")

    def _cameras(self) -> list[str]:
        pattern = re.compile(_detections(r"(\w+)"))
        found = filter(None, map(pattern.fullmatch, self.graph.published()))
        return sorted(match[1] for match in found)[:_MOST_CAMERAS]


def _detections(camera: str) -> str:
    return f"arm_calibration/{camera}/detections"


def _evidence(result: Any) -> list[tuple[str, str]]:
    facts = [("Last run", sentence(line)) for line in result.summary or [result.message]]
    if not result.accepted:  # What a refused run found is not in force.
        return facts
    for each in result.lengths:
        change = f"{1000 * each.nominal:.1f} mm before, {1000 * each.value:.1f} mm after"
        facts += [(f"Link to {each.name}", change)] if each.observed else []
    for each in result.offsets:
        change = f"offset {each.nominal:.4f} before, {each.value:.4f} after (rad or m)"
        facts += [(each.name, change)] if each.observed else []
    return facts
