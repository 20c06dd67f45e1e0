"""The rig refiner: its progress, the cameras' points before and after, and its evidence."""

from collections.abc import Collection
from functools import partial
from typing import ClassVar

from rovi_web.drawing.markers import markers_from_above
from rovi_web.graph import OFFLINE
from rovi_web.panels.panel import Panel, Words, sentence
from rovi_web.view import Control, Picture, View

_SOLVE_TIMEOUT_S = 900.0


class RigPanel(Panel):
    title = "Rig"
    node_name = "rig_refiner"
    state_topic = "rig/state"
    stop_service = "rig/stop"
    words: ClassVar[Words] = {
        "UNREFINED": ("The cameras are at their rough poses", "caution"),
        "CAPTURING": ("Capturing", "neutral"),
        "SOLVING": ("Solving", "neutral"),
        "REFINED": ("Refined", "good"),
        "BUMPED": ("A camera has moved", "bad"),
        "FAILED": ("Failed", "bad"),
    }

    _saved_path = ""

    def topics(self) -> Collection[str]:
        return ["rig/before", "rig/after", "diagnostics"]

    def view(self) -> View:
        view, state = super().view(), self.state
        summary, *evidence = state.detail.replace("call rig/refine", "choose Start").split("; ")
        if state.name == "REFINED" and "not trusted" in state.detail:
            view.headline, view.tone = "Refined, but not every camera is trusted", "caution"
        view.detail = sentence(summary)
        view.facts = [("Evidence", sentence(line)) for line in evidence]
        if self._saved_path:
            view.facts.append(("Capture", self._saved_path))
        idle = state is not OFFLINE and state.name not in ("CAPTURING", "SOLVING")
        refine = partial(self.graph.call, "rig/refine", _SOLVE_TIMEOUT_S)
        view.actions = [
            Control("start", "Start", refine, idle, acknowledgement="Refining the rig"),
            Control("capture", "Save a capture", self._save, idle, acknowledgement="Saving"),
        ]
        return view

    def pictures(self) -> list[Picture]:
        before, after = self.graph.latest("rig/before"), self.graph.latest("rig/after")
        if not (before and after):
            return [Picture(name, problem="Choose Start") for name in ("Before", "After")]
        both = [*before.message.markers, *after.message.markers]
        return [
            Picture(
                f"{name} the last run, from above",
                partial(markers_from_above, each.message.markers, both),
                (before, after),
            )
            for name, each in (("Before", before), ("After", after))
        ]

    async def _save(self) -> None:
        self._saved_path = (await self.graph.call("rig/save_capture", _SOLVE_TIMEOUT_S)).message
