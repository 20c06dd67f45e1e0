"""Arm calibration: a plan to confirm or poses set by hand, the progress, and the result."""

import re
from collections.abc import Collection
from functools import partial
from typing import Any, ClassVar

from rovi_web.drawing.images import bgr_of
from rovi_web.drawing.motion import tip_path
from rovi_web.graph import OFFLINE, until
from rovi_web.panels.panel import ArmPanel, Words, sentence
from rovi_web.view import Control, PanelView, Picture

_MOST_CAMERAS = 2  # More would be too small to see on a phone.
_CAPTURE_TIMEOUT_S = 60.0
_AT_REST = ("NO_INPUT", "NO_TF", "UNCALIBRATED", "CALIBRATED", "PLANNED", "STOPPED", "FAILED")


class ArmCalibrationPanel(ArmPanel):
    title = "Arm"
    state_topic = "arm_calibration/state"
    stop_service = "arm_calibration/stop"
    confirm_service = "arm_calibration/confirm_with_heartbeat"
    heartbeat_topic = "arm_calibration/heartbeat"
    idle_states = (*_AT_REST, "SOLVING")
    words: ClassVar[Words] = {
        "NO_INPUT": ("Waiting for the cameras and the arm", "bad"),
        "NO_TF": ("A transform is missing", "bad"),
        "UNCALIBRATED": ("Not calibrated", "caution"),
        "MOVING": ("The arm is visiting its poses", "caution"),
        "WAITING": ("Set a pose by hand, then capture it", "neutral"),
        "CALIBRATED": ("Calibrated", "good"),
        "STOPPED": ("Stopped", "bad"),
        "FAILED": ("Failed", "bad"),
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
        if (count := re.search(r"(\d+) of ([1-9]\d*) poses", state.detail)) and not self.plan:
            view.progress = int(count[1]) / int(count[2])
        at_rest, waiting = state.name in _AT_REST and not self.plan, state.name == "WAITING"
        if at_rest and (result := self.graph.latest("arm_calibration/result")):
            view.facts = _evidence(result.message)
        ready = at_rest and state is not OFFLINE
        plan_poses = partial(self.ask_for_plan, "arm_calibration/plan")
        capture = partial(self.graph.call, "arm_calibration/capture", _CAPTURE_TIMEOUT_S)
        finish = partial(self.graph.call, "arm_calibration/finish")
        view.actions = [
            Control("start", "Start", plan_poses, ready, acknowledgement="Planning the poses"),
            Control("by_hand", "Start by hand", self._start_by_hand, ready, "", "Starting"),
            Control("capture", "Capture", capture, waiting, acknowledgement="Capturing"),
            Control("finish", "Finish and solve", finish, waiting, acknowledgement="Solving"),
            Control("cancel", "Cancel", self.stop, bool(self.plan), acknowledgement="Cancelled"),
        ]
        return view

    def pictures(self) -> list[Picture]:
        if plan := self.plan:
            return [
                Picture(
                    f"From {side}: plan {plan.plan_id}",
                    partial(tip_path, plan.path, axes),
                    plan_id=plan.plan_id,
                )
                for side, axes in (("above", (0, 1)), ("the side", (0, 2)))
            ]
        cameras = self._cameras()
        live = [self.picture_of(f"{name}/color/image", name, bgr_of) for name in cameras]
        what = "the calibrated model" if self.state.name == "CALIBRATED" else "the last capture"
        return live + [
            self.picture_of(_detections(name), f"{name}: {what}", bgr_of, live=False)
            for name in cameras
            if self.graph.latest(_detections(name))
        ]

    async def confirm(self, plan_id: str) -> None:
        self._by_hand = False
        await super().confirm(plan_id)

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
