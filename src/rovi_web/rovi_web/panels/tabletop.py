"""The object analyzer: select an object, and see the verdict on its frozen frame."""

import time
from collections.abc import Collection
from functools import partial
from typing import Any, ClassVar

from rovi_web.drawing.images import bgr_of
from rovi_web.graph import Graph, until
from rovi_web.panels.panel import Panel, Words, sentence
from rovi_web.panels.slots import Slots
from rovi_web.settings import WebSettings
from rovi_web.view import Control, PanelView, Picture, Tone

_PLACES = 8  # Two rows of 64 px targets on a phone.
_ANSWERED = ("RESULT", "NO_DEPTH", "FAILED")
_ANALYSIS_TIMEOUT_S = 60.0
_LEVEL_TONES: dict[int, Tone] = {0: "bad", 1: "caution", 2: "caution", 3: "good"}
"""By GraspAssessment.level."""


class TabletopPanel(Panel):
    title = "Objects"
    state_topic = "objects/state"
    words: ClassVar[Words] = {
        "WAITING": ("Waiting for the camera", "bad"),
        "READY": ("Select an object", "neutral"),
        "ANALYZING": ("Analyzing", "neutral"),
    }

    def __init__(self, graph: Graph, settings: WebSettings) -> None:
        super().__init__(graph, settings)
        self._slots, self._first_place = Slots(), 0

    @property
    def analysis(self) -> Any:
        """The answer to the selection in force, if there is one."""
        received = self.graph.latest("objects/analysis")
        return received.message if received and self.state.name in _ANSWERED else None

    def topics(self) -> Collection[str]:
        names = ("state", "overlay", "detections", "scene", "analysis", "assessment")
        return [f"objects/{name}" for name in names]

    def update(self) -> None:
        if received := self.graph.latest("objects/detections"):
            self._slots.update((each.id for each in received.message.objects), received.arrived_s)
        if self._first_place > max(self._slots.occupants, default=0):
            self._first_place = 0

    def view(self) -> PanelView:
        view, choosing = super().view(), self.state.name == "READY"
        if analysis := self.analysis:
            self._give_verdict(view, analysis)
        elif scene := self.graph.latest("objects/scene"):
            view.facts = [("Left out", words) for words in scene.message.left_out]
        view.objects = [self._object_at(place, choosing) for place in range(_PLACES)]
        has_more = max(self._slots.occupants, default=0) >= _PLACES
        view.actions = [
            Control("more", "More objects", self._turn_page, choosing and has_more),
            Control("cancel", "Cancel", self.clear, bool(analysis), acknowledgement="Cancelled"),
        ]
        return view

    def pictures(self) -> list[Picture]:
        # The analyzer publishes a frozen frame again and again, under the analysis' stamp.
        overlay, analysis = (self.graph.latest(f"objects/{n}") for n in ("overlay", "analysis"))
        frozen = bool(overlay and analysis and overlay.stamp_s == analysis.stamp_s)
        caption = "The frame that was analyzed" if frozen else "Numbered objects"
        return [self.picture_of("objects/overlay", caption, bgr_of, live=not frozen)]

    async def clear(self) -> None:
        await self.graph.call("objects/clear")
        await until(lambda: not self.analysis, "the live picture")

    async def _select(self, object_id: int) -> None:
        earlier = self.graph.latest("objects/analysis")
        await self.graph.call("objects/select", id=object_id)

        def answered() -> bool:
            is_new = self.graph.latest("objects/analysis") is not earlier
            return is_new and self.state.name != "ANALYZING"

        await until(answered, "the analysis", _ANALYSIS_TIMEOUT_S)

    async def _turn_page(self) -> None:
        self._first_place += _PLACES
        self.update()

    def _object_at(self, place: int, choosing: bool) -> Control:
        occupant = self._slots.occupants.get(self._first_place + place)
        # An object that is missed in a frame or two stays, or no dwell on it would ever end.
        if not occupant or time.monotonic() - occupant.seen_s > self.settings.stale_after_s:
            return Control(f"place-{place}", "", enabled=False)
        number, received = occupant.object_id, self.graph.latest("objects/detections")
        objects = received.message.objects if received else []
        return Control(
            f"place-{place}",
            f"Object {number}",
            partial(self._select, number),
            choosing,
            value=str(number),
            acknowledgement=f"Object {number} selected. Analyzing",
            box=next(([int(px) for px in each.box] for each in objects if each.id == number), ()),
        )

    def _give_verdict(self, view: PanelView, analysis: Any) -> None:
        view.headline = f"Object {analysis.id}: {analysis.summary}"
        view.tone, reasons = "neutral" if analysis.graspable else "bad", [analysis.reason]
        received = self.graph.latest("objects/assessment")
        assessment = received.message if received else None
        if assessment and (assessment.id, assessment.header) == (analysis.id, analysis.header):
            view.tone = _LEVEL_TONES.get(assessment.level, view.tone)
            reasons += assessment.warnings
        view.detail = " ".join(sentence(each) for each in dict.fromkeys(reasons) if each)
        if analysis.outcome == analysis.ANALYZED:
            extents = analysis.extents
            size = " × ".join(f"{1000 * each:.0f}" for each in (extents.x, extents.y, extents.z))
            view.facts = [("Shape", f"{analysis.shape}, {size} mm")]
