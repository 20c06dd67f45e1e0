"""The object analyzer in two steps: choose an object, and see the verdict on its frozen frame."""

import time
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from rovi_web.drawing.floor import depth_with_cells
from rovi_web.drawing.images import bgr_of
from rovi_web.drawing.objects import Box, in_window, numbered_objects, window_round
from rovi_web.graph import Graph, until
from rovi_web.panels.panel import Panel, StateText, StateTexts, sentence
from rovi_web.panels.slots import Slots
from rovi_web.settings import WebSettings
from rovi_web.view import Control, PanelView, Picture, Tone

PLACES = 8  # Two rows of targets on a phone.
_PAGE = PLACES - 1  # The last place turns the page.
_ANSWERED = ("RESULT", "NO_DEPTH", "FAILED")
_ANALYSIS_TIMEOUT_S = 60.0
_LEVEL_TONES: dict[int, Tone] = {0: "bad", 1: "caution", 2: "caution", 3: "good"}
"""By GraspAssessment.level."""


class TabletopPanel(Panel):
    title = "Objects"
    status_topic = "objects/status"
    wording: ClassVar[StateTexts] = {
        "WAITING": StateText("Waiting for the camera"),
        "ANALYZING": StateText("Looking at it", ""),
    } | dict.fromkeys(("READY", *_ANSWERED), StateText("Which object?", ""))

    def __init__(self, graph: Graph, settings: WebSettings) -> None:
        super().__init__(graph, settings)
        self._slots, self._first_place = Slots(), 0
        self._window: Box | None = None
        self._size = 0, 0
        self._dismissed: object = None

    @property
    def analysis(self) -> Any:
        """The answer to the selection in force, if there is one."""
        received = self.graph.latest("objects/analysis")
        if not (received and self.is_heard and self.state.name in _ANSWERED):
            return None
        return None if identity_of(received.message) == self._dismissed else received.message

    def dismiss(self) -> None:
        """The answer in force is not shown again, whatever the analyzer goes on saying."""
        if analysis := self.analysis:
            self._dismissed = identity_of(analysis)

    def topics(self) -> Collection[str]:
        names = ["status", "detections", "names", "scene", "analysis", "assessment"]
        names += ["overlay"] if self.state.name in ("ANALYZING", *_ANSWERED) else []
        return [self._image_topic, *(f"objects/{name}" for name in names)]

    def update(self) -> None:
        if received := self.graph.latest("objects/detections"):
            self._slots.update(received.message.objects, received.arrived_s)
        if self._first_place > max(self._slots.occupants, default=0):
            self._first_place = 0
        scene = self.graph.latest("objects/scene")
        size = (scene.message.image_width, scene.message.image_height) if scene else (0, 0)
        before = self._window if size == self._size else None
        boxes = (each.box for each in self._slots.occupants.values())
        self._size, self._window = size, window_round(boxes, size, before) if all(size) else None

    def view(self) -> PanelView:
        view = super().view()
        if analysis := self.analysis:
            self._give_verdict(view, analysis)
            view.actions = [Control("back", "Back", self.clear, acknowledgement="Going back")]
        elif self.is_heard and self.state.name in ("READY", *_ANSWERED):
            view.tone, view.objects = "neutral", [self._object_at(n) for n in range(_PAGE)]
            has_more = max(self._slots.occupants, default=0) >= _PAGE
            view.objects.append(Control("more", "More" * has_more, self._turn_page, has_more))
            if not self._in_view():
                view.headline = "No object is in view"
            if scene := self.graph.latest("objects/scene"):
                view.facts = [("Left out", words) for words in scene.message.left_out]
        return view

    def pictures(self) -> list[Picture]:
        if analysis := self.analysis:
            # The analyzer publishes a frozen frame again and again, under the analysis' stamp.
            overlay, caption = self.graph.latest("objects/overlay"), "As it was looked at"
            if not (overlay and overlay.message.header.stamp == analysis.header.stamp):
                return [Picture(caption)]
            return [self.picture_of("objects/overlay", caption, bgr_of, live=False)]
        pixels = bgr_of if "/color/" in self._image_topic else depth_with_cells
        size, window = self._size, self._window
        boxes = {str(place + 1): box for place, box in self._in_view().items()}

        def draw(image: Any) -> Any:
            return numbered_objects(pixels(image), size, window, boxes) if window else pixels(image)

        return [replace(self.picture_of(self._image_topic, "Objects", draw), has_boxes=True)]

    async def clear(self) -> None:
        self.dismiss()
        await self.graph.call("objects/clear")

    def called(self, object_id: int) -> str:
        """As "the cup" or "object 2". Its number is its place, which stays small."""
        if name := self._name_of(object_id):
            return f"the {name}"
        place = self._slots.place_of(object_id)
        return "the object" if place is None else f"object {place + 1}"

    def warnings(self, analysis: Any) -> list[str]:
        assessment = self._assessment_of(analysis)
        return [sentence(each) for each in assessment.warnings] if assessment else []

    def tone_of(self, analysis: Any) -> Tone:
        unknown: Tone = "neutral" if analysis.graspable else "bad"
        assessment = self._assessment_of(analysis)
        return _LEVEL_TONES.get(assessment.level, unknown) if assessment else unknown

    @property
    def _image_topic(self) -> str:
        color = f"{self.settings.camera}/color/image"
        return color if color in self.graph.published() else f"{self.settings.camera}/depth/image"

    def _in_view(self) -> dict[int, Box]:
        """By place. One that is missed in a frame or two stays, or no dwell on it would end."""
        since_s = time.monotonic() - self.settings.stale_after_s
        return {n: each.box for n, each in self._slots.occupants.items() if each.seen_s > since_s}

    def _name_of(self, object_id: int) -> str:
        received = self.graph.latest("objects/names")
        pairs = zip(received.message.ids, received.message.names, strict=False) if received else ()
        return str(dict(pairs).get(object_id, ""))

    def _assessment_of(self, analysis: Any) -> Any:
        received = self.graph.latest("objects/assessment")
        fits = received and identity_of(received.message) == identity_of(analysis)
        return received.message if received and fits else None

    async def _select(self, object_id: int) -> None:
        earlier = self.graph.latest("objects/analysis")
        await self.graph.call("objects/select", id=object_id)

        def answered() -> bool:
            is_new = self.graph.latest("objects/analysis") is not earlier
            return is_new and self.state.name in _ANSWERED

        await until(answered, "the analysis", _ANALYSIS_TIMEOUT_S)
        self._dismissed = None

    async def _turn_page(self) -> None:
        self._first_place += _PAGE
        self.update()

    def _object_at(self, on_page: int) -> Control:
        place, control_id = self._first_place + on_page, f"place-{on_page}"
        if not (box := self._in_view().get(place)):
            return Control(control_id, "", enabled=False)
        object_id = self._slots.occupants[place].object_id
        name = self._name_of(object_id)
        return Control(
            control_id,
            f"{place + 1} {name}" if name else f"Object {place + 1}",
            partial(self._select, object_id),
            value=str(object_id),
            acknowledgement=f"Looking at {self.called(object_id)}",
            box=in_window(box, self._window) if self._window else (),
            has_thumbnail=True,
        )

    def _give_verdict(self, view: PanelView, analysis: Any) -> None:
        called = self.called(analysis.id)
        view.headline = f"{called[0].upper()}{called[1:]}: {analysis.summary}"
        reasons = [sentence(analysis.reason), *self.warnings(analysis)]
        view.tone, view.detail = self.tone_of(analysis), " ".join(dict.fromkeys(reasons)).strip()
        if analysis.outcome == analysis.ANALYZED:
            extents = analysis.extents
            size = " × ".join(f"{1000 * each:.0f}" for each in (extents.x, extents.y, extents.z))
            view.facts = [("Shape", f"{analysis.shape}, {size} mm")]


def identity_of(answer: Any) -> tuple[int, int, int]:
    """Of an analysis or its assessment. A latched one comes again to each new subscription."""
    return answer.id, answer.header.stamp.sec, answer.header.stamp.nanosec
