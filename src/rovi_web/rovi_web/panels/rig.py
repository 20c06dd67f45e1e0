"""The rig refiner: a run to confirm, its progress, before and after, and its evidence."""

import secrets
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import ClassVar

from rovi_web.drawing.floor import depth_with_cells
from rovi_web.drawing.markers import markers_from_above
from rovi_web.panels.accuracy import accuracy_of, camera_facts, untrusted_in
from rovi_web.panels.panel import Panel, StateText, StateTexts
from rovi_web.view import Control, PanelView, Picture

_SOLVE_TIMEOUT_S = 900.0
_MOST_CAMERAS = 4  # More would be too small to see on a phone.


class RigPanel(Panel):
    title = "Rig"
    status_topic = "rig/status"
    stop_service = "rig/stop"
    successes = ("REFINED",)
    wording: ClassVar[StateTexts] = {
        "UNREFINED": StateText(
            "Not calibrated", "The cameras are at their rough poses. Choose Start."
        ),
        "CAPTURING": StateText("Capturing", "Keep the scene still."),
        "SOLVING": StateText("Solving"),
        "REFINED": StateText("Calibrated", ""),
        "UNTRUSTED": StateText(
            "No camera is trusted", "Give the cameras more in common to look at."
        ),
        "BUMPED": StateText("A camera has moved", "Choose Start to calibrate again."),
        "FAILED": StateText("That did not work"),
    }

    _saved_path = ""
    _proposed_run = ""
    """A run replaces the stored poses, and the node asks nobody first. So the page does."""

    def topics(self) -> Collection[str]:
        depths = self._depth_topics() if self._proposed_run else []
        return ["rig/before", "rig/after", *depths]

    def update(self) -> None:
        if not self._is_idle:
            self._proposed_run = ""

    def view(self) -> PanelView:
        view, state = super().view(), self.state
        if view.state == "REFINED":
            view.headline += accuracy_of(state)
            if untrusted := untrusted_in(state):
                view.headline += f", but {', '.join(untrusted)} cannot be trusted"
        view.enlarges = True
        view.facts = [*camera_facts(state), *self.details()] if self._is_idle else []
        if self._saved_path:
            view.facts.append(("Capture", self._saved_path))
        if run := self._proposed_run:
            view.headline, view.tone = "Check the cameras, then confirm", "neutral"
            view.detail = "Keep the scene still. The result replaces the stored poses."
            silent = [_camera_of(each) for each in self._depth_topics() if not self.live(each)]
            view.facts = [("No depth from", ", ".join(silent))] if silent else []
            view.actions = [Control("cancel", "Cancel", self._withdraw, True, "", "Cancelled")]
            view.confirm = Control("confirm", "Confirm", self._refine, True, run)
        elif self._is_idle:
            view.actions = [
                Control("start", "Start", self._propose, acknowledgement="Starting"),
                Control("capture", "Save a capture", self._save, acknowledgement="Saving"),
            ]
        return view

    def pictures(self) -> list[Picture]:
        if self._proposed_run:
            return self._preview()
        before, after = self.graph.latest("rig/before"), self.graph.latest("rig/after")
        if not (before and after):
            return [Picture(name, problem="No run yet") for name in ("Before", "After")]
        both = [*before.message.markers, *after.message.markers]
        return [
            Picture(
                f"{name} the last run, from above",
                partial(markers_from_above, each.message.markers, both),
                (before, after),
            )
            for name, each in (("Before", before), ("After", after))
        ]

    async def stop(self) -> None:
        await self._withdraw()
        await super().stop()

    @property
    def _is_idle(self) -> bool:
        return self.is_heard and self.state.name not in ("CAPTURING", "SOLVING")

    def _depth_topics(self) -> list[str]:
        return sorted(each for each in self.graph.published() if each.endswith("/depth/image"))

    def _preview(self) -> list[Picture]:
        """A silent camera must not hold the run up: the refiner leaves it out, and says so."""
        topics = list(filter(self.live, self._depth_topics()))[:_MOST_CAMERAS]
        pictures = (self.picture_of(each, _camera_of(each), depth_with_cells) for each in topics)
        previews = [replace(each, plan_id=self._proposed_run) for each in pictures]
        return previews or [Picture("Cameras", problem="No camera sends depth")]

    async def _propose(self) -> None:
        self._proposed_run = f"run-{secrets.token_hex(3)}"

    async def _withdraw(self) -> None:
        self._proposed_run = ""

    async def _refine(self) -> None:
        await self._withdraw()
        await self.graph.call("rig/refine", _SOLVE_TIMEOUT_S)

    async def _save(self) -> None:
        self._saved_path = (await self.graph.call("rig/save_capture", _SOLVE_TIMEOUT_S)).message


def _camera_of(topic: str) -> str:
    return topic.partition("/")[0]
