"""The pick, one step at a time: which object, what to do with it, is this right, and Stop."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from rovi_core.errors import NoAnswerError
from rovi_web.drawing.images import bgr_of
from rovi_web.drawing.motion import pick_preview, spots_on_table
from rovi_web.graph import Graph, until
from rovi_web.panels.panel import ArmPanel, StateText, StateTexts, sentence
from rovi_web.panels.spot_finder import Spots, find_spots
from rovi_web.panels.tabletop import TabletopPanel, identity_of
from rovi_web.settings import WebSettings
from rovi_web.view import Control, PanelView, Picture

_BASKET, _TABLE, _HAND_OVER = range(3)  # as in PlanSelectedPick
_ENDINGS = ("DONE", "UNVERIFIED", "STOPPED", "FAILED")


@dataclass(frozen=True)
class _PickRequest:
    """What the last plan was asked for."""

    question: str
    analysis: Any = None
    spot: str = ""


class PickPanel(ArmPanel):
    title = "Pick"
    status_topic = "pick/status"
    stop_service = "pick/stop"
    confirm_service = "pick/confirm_with_heartbeat"
    heartbeat_topic = "pick/heartbeat"
    idle_states = ("NO_INPUT", "READY", "PLANNED", *_ENDINGS)
    successes = ("DONE",)
    wording: ClassVar[StateTexts] = {
        "NO_INPUT": StateText("The arm is not ready"),
        "APPROACHING": StateText("Moving to the object", ""),
        "LOOKING": StateText("Taking a closer look", ""),
        "GRASPING": StateText("Grasping", ""),
        "CARRYING": StateText("Carrying", ""),
        "HANDING_OVER": StateText("Take hold of it, then choose Release", ""),
        "RETURNING": StateText("Going home", ""),
        "VERIFYING": StateText("Checking that it arrived", ""),
        "WAITING": StateText("Waiting for a clear way", ""),
        "STALE": StateText("Paused: a camera or the arm is late", ""),
        "STOPPING": StateText("Stopping", ""),
        "DONE": StateText("Done", ""),
        "UNVERIFIED": StateText("Let go, but not seen to arrive", ""),
        "STOPPED": StateText("Stopped", ""),
        "FAILED": StateText("That did not work"),
    }

    def __init__(self, graph: Graph, settings: WebSettings) -> None:
        super().__init__(graph, settings)
        self._objects = TabletopPanel(graph, settings)
        self._color = f"{settings.camera}/color"
        self._found_spots: Spots | None = None
        self._pick_request = _PickRequest("")
        self._ending_is_old = False

    @property
    def waits_for_release(self) -> bool:
        return self.state.name == "HANDING_OVER"

    @property
    def moving(self) -> bool:
        return self.engaged and not self.waits_for_release  # The switch is needed for Release.

    def topics(self) -> Collection[str]:
        needs_depth = self._objects.analysis and not (self.plan or self._spots)
        streams = [self._color, *[f"{self.settings.camera}/depth"] * bool(needs_depth)]
        images = (f"{stream}/{name}" for stream in streams for name in ("image", "camera_info"))
        return [*self._objects.topics(), *images, "tf"]

    def update(self) -> None:
        if self.engaged or self._is_away:  # Pieces of the arm would take the objects' places.
            self._objects.dismiss()
            self._ending_is_old = False
        else:
            self._objects.update()
            self._ending_is_old |= bool(self._objects.analysis)

    def view(self) -> PanelView:
        view = super().view()
        if not self.is_heard or self.moving or self.state.name == "NO_INPUT":
            return view
        if self.waits_for_release:
            release = Control("release", "Release", self._release, acknowledgement="Letting go")
            view.actions = [release]
        elif self.plan:
            self._ask_to_confirm(view)
        elif self._is_away:
            self._offer_return_home(view)
        elif spots := self._spots:
            self._ask_which_spot(view, spots)
        elif analysis := self._objects.analysis:
            self._ask_what_to_do(view, analysis)
        else:
            self._ask_which_object(view)
        return view

    def pictures(self) -> list[Picture]:
        if plan := self.plan:
            return [self._preview(plan)]
        if self.engaged or self._is_away:
            return [self.picture_of(f"{self._color}/image", "The arm", bgr_of)]
        if (spots := self._spots) and (info := self.graph.latest(f"{self._color}/camera_info")):
            draw = partial(spots_on_table, info=info.message, boxes=spots.boxes)
            return [self.picture_of(f"{self._color}/image", "Bare spots on the table", draw)]
        return self._objects.pictures()

    async def confirm(self, plan_id: str) -> None:
        await super().confirm(plan_id)
        self.last_plan, self._ending_is_old = None, False
        await self._objects.clear()

    @property
    def _is_away(self) -> bool:
        """It was interrupted, and can do nothing else before it has gone home."""
        return bool(self.state.number("away") or self.state.number("holding"))

    @property
    def _spots(self) -> Spots | None:
        """The spots on offer. They go with the selection that they were found for."""
        spots, analysis = self._found_spots, self._objects.analysis
        fits = spots and analysis and identity_of(spots.analysis) == identity_of(analysis)
        return spots if fits else None

    def _ask_which_object(self, view: PanelView) -> None:
        objects = self._objects.view()
        view.objects, view.facts = objects.objects, objects.facts
        if view.state in _ENDINGS and not self._ending_is_old and objects.objects:
            view.headline += ". Which object next?"
        else:
            view.headline, view.detail, view.tone = objects.headline, objects.detail, objects.tone

    def _ask_what_to_do(self, view: PanelView, analysis: Any) -> None:
        verdict, called = self._objects.view(), self._objects.called(analysis.id)
        view.headline, view.detail, view.tone = verdict.headline, verdict.detail, verdict.tone
        self._say_if_expired(view, analysis)
        goal = partial(Control, value=str(analysis.id), acknowledgement="Planning")
        basket = _PickRequest(f"Put {called} in the basket?", analysis)
        hand_over = _PickRequest(f"Hand {called} to you?", analysis)
        spots = partial(self._find_spots, analysis)
        goals = [
            goal("basket", "Put it in the basket", partial(self._plan, basket, _BASKET)),
            goal("hand_over", "Hand it to me", partial(self._plan, hand_over, _HAND_OVER)),
            goal("table", "Move it on the table", spots, acknowledgement="Looking for bare spots"),
        ]
        view.facts, view.actions = verdict.facts, [*goals * analysis.graspable, *verdict.actions]

    def _ask_which_spot(self, view: PanelView, spots: Spots) -> None:
        analysis, called = spots.analysis, self._objects.called(spots.analysis.id)
        view.headline, view.tone = f"Where should {called} go?", "neutral"
        view.detail = "The letters mark the bare spots that the arm can reach."
        self._say_if_expired(view, analysis)
        view.objects = []
        for number, (name, box) in enumerate(spots.boxes.items()):
            pick_request = _PickRequest(f"Move {called} to spot {name}?", analysis, name)
            plan = partial(self._plan, pick_request, _TABLE, place=spots.places[name])
            value = f"{analysis.id} {name}"
            view.objects.append(
                Control(f"spot-{number}", name, plan, True, value, "Planning", box=box)
            )
        view.objects.append(Control("back", "Back", self._forget_spots, value="from the spots"))

    def _ask_to_confirm(self, view: PanelView) -> None:
        analysis = self._pick_request.analysis
        warnings = self._objects.warnings(analysis) if analysis else []
        view.headline = self._pick_request.question
        view.detail = " ".join([*warnings, sentence(self.state.text("remark"))]).strip()
        tone = self._objects.tone_of(analysis) if analysis else "neutral"
        view.tone = "caution" if warnings or tone in ("caution", "bad") else "neutral"
        view.actions = [
            Control("back", "Back", self._withdraw, True, "from the plan", "Going back")
        ]
        if confirm := self.confirm_control():
            view.confirm = replace(confirm, enabled=bool(self.live(f"{self._color}/image")))

    def _offer_return_home(self, view: PanelView) -> None:
        is_holding = self.state.number("holding")
        if view.state not in _ENDINGS or view.tone == "good":
            view.headline, view.detail, view.tone = "The arm is not at home", "", "caution"
        goal = {"hand_over": "Hand it to you", "table": "Put it down"}.get(
            self.state.text("goal"), "Put it in the basket"
        )
        pick_request = _PickRequest(f"{goal}, and go home?" if is_holding else "Send the arm home?")
        view.detail = " ".join(
            [view.detail, "It still holds the object." * bool(is_holding)]
        ).strip()
        label = "Finish, and go home" if is_holding else "Send arm home"
        plan = partial(self._plan_return_home, pick_request)
        view.actions = [Control("home", label, plan, acknowledgement="Planning the way home")]

    def _say_if_expired(self, view: PanelView, analysis: Any) -> None:
        state, planned = self.state, self._pick_request.analysis
        expired = self.last_plan and state.text("withdrawn_plan") == self.last_plan.plan_id
        if expired and planned and identity_of(planned) == identity_of(analysis):
            view.headline, view.tone = "Please choose again", "caution"
            view.detail = f"The plan no longer holds, as {state.text('withdrawn_because')}."

    async def _plan(self, pick_request: _PickRequest, goal: int, **place: Any) -> None:
        self._pick_request, self.last_plan = pick_request, None
        object_id = pick_request.analysis.id
        await self.ask_for_plan("pick/plan_selected", object_id=object_id, goal=goal, **place)

    async def _plan_return_home(self, pick_request: _PickRequest) -> None:
        self._pick_request, self.last_plan = pick_request, None
        await self.ask_for_plan("pick/plan")
        if not self._is_away:  # From home, that service picks the largest object.
            await self._withdraw()
            raise NoAnswerError("the arm is at home already")

    async def _find_spots(self, analysis: Any) -> None:
        self._found_spots = await find_spots(self.graph, self.settings.camera, analysis)
        self.last_plan = None

    async def _forget_spots(self) -> None:
        self._found_spots = self.last_plan = None

    async def _withdraw(self) -> None:
        self.last_plan = None
        await self.stop()

    async def _release(self) -> None:
        await self.graph.call("pick/release")
        await until(lambda: not self.waits_for_release, "the release")

    def _preview(self, plan: Any) -> Picture:
        image, info = (self.graph.latest(f"{self._color}/{n}") for n in ("image", "camera_info"))
        if not (image and info):
            return Picture("Preview", problem=f"No image or camera_info under {self._color}")
        try:
            T_optical_base = self.graph.lookup(image.message.header.frame_id, plan.header.frame_id)
        except NoAnswerError as error:
            return Picture("Preview", problem=f"Cannot draw it: {error}")
        boxes = self._spots.boxes if self._spots else {}
        spot = {name: box for name, box in boxes.items() if name == self._pick_request.spot}
        draw = partial(pick_preview, image.message, info.message, T_optical_base, plan, spot)
        return Picture("Preview", draw, image, image, plan.plan_id)
