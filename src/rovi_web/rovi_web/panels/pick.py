"""The pick: select, see the verdict, choose a goal, see the preview, confirm."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from rovi_core.errors import NoAnswerError
from rovi_web.drawing.images import bgr_of
from rovi_web.drawing.motion import pick_preview
from rovi_web.graph import Graph
from rovi_web.panels.panel import ArmPanel, Words
from rovi_web.panels.tabletop import TabletopPanel
from rovi_web.settings import WebSettings
from rovi_web.view import Control, Picture, View

_GOALS = {"basket": ("Put it in the basket", 0), "hand_over": ("Hand it to me", 2)}
"""A label and the goal's number in PlanSelectedPick."""


class PickPanel(ArmPanel):
    title = "Pick"
    state_topic = "pick/state"
    stop_service = "pick/stop"
    confirm_service = "pick/confirm_with_heartbeat"
    heartbeat_topic = "pick/heartbeat"
    idle_states = ("NO_INPUT", "READY", "PLANNED", "DONE", "UNVERIFIED", "STOPPED", "FAILED")
    words: ClassVar[Words] = {
        "NO_INPUT": ("The arm is not ready", "bad"),
        "APPROACHING": ("Moving to the object", "caution"),
        "LOOKING": ("Taking a closer look", "caution"),
        "GRASPING": ("Grasping", "caution"),
        "CARRYING": ("Carrying", "caution"),
        "HANDING_OVER": ("Take hold of it, then choose Release", "caution"),
        "RETURNING": ("Going home", "caution"),
        "VERIFYING": ("Checking that it arrived", "caution"),
        "WAITING": ("Waiting for a clear way", "caution"),
        "STALE": ("Paused: the camera is late", "caution"),
        "STOPPING": ("Stopping", "caution"),
        "DONE": ("Done", "good"),
        "UNVERIFIED": ("Released, but not seen to arrive", "caution"),
        "STOPPED": ("Stopped", "bad"),
        "FAILED": ("Failed", "bad"),
    }

    def __init__(self, graph: Graph, settings: WebSettings) -> None:
        super().__init__(graph, settings)
        self._objects = TabletopPanel(graph, settings)
        self._color = f"{settings.camera}/color"

    @property
    def moving(self) -> bool:
        # The arm holds still for a hand-over, and the switch is needed for Release.
        return self.engaged and self.state.name != "HANDING_OVER"

    def topics(self) -> Collection[str]:
        return [*self._objects.topics(), f"{self._color}/image", f"{self._color}/camera_info", "tf"]

    def update(self) -> None:
        if not self.engaged:  # Pieces of a moving arm would take the objects' places.
            self._objects.update()

    def view(self) -> View:
        view, objects = super().view(), self._objects.view()
        analysis, idle = self._objects.analysis, not (self.engaged or self.plan)
        arm_is_ready = view.state in ("READY", "PLANNED")
        if idle and analysis and self.last_plan and self.last_plan.plan_id in view.detail:
            view.headline, view.tone = "Choose the goal again", "caution"  # The plan has expired.
        elif idle and (analysis or arm_is_ready):
            view.facts = [("Arm", view.detail)] if view.detail else []
            view.headline, view.detail, view.tone = objects.headline, objects.detail, objects.tone
        view.facts = [*objects.facts, *view.facts]
        view.objects = [replace(each, enabled=each.enabled and idle) for each in objects.objects]
        can_cancel = not self.engaged and bool(analysis or self.plan)
        release = partial(self.graph.call, "pick/release")
        view.actions = [
            *(self._goal_control(name, analysis if idle else None) for name in _GOALS),
            Control("cancel", "Cancel", self._cancel, can_cancel, acknowledgement="Cancelled"),
            Control("release", "Release", release, view.state == "HANDING_OVER"),
            *(replace(c, enabled=c.enabled and idle) for c in objects.actions if c.id == "more"),
            Control(
                "home",
                "Send arm home",
                self._plan_way_home,
                idle and not analysis,
                acknowledgement="Planning the way home",
            ),
        ]
        if view.confirm and not self._is_live():
            view.confirm = replace(view.confirm, enabled=False)
        return view

    def pictures(self) -> list[Picture]:
        if plan := self.plan:
            return [self._preview(plan)]
        if self.engaged:
            return [self.picture_of(f"{self._color}/image", "The arm at work", bgr_of)]
        return self._objects.pictures()

    async def confirm(self, plan_id: str) -> None:
        await super().confirm(plan_id)
        await self._objects.clear()

    def _goal_control(self, name: str, analysis: Any) -> Control:
        label, goal = _GOALS[name]
        if not (analysis and analysis.graspable):
            return Control(name, label, enabled=False)
        plan = partial(self.ask_for_plan, "pick/plan_selected", object_id=analysis.id, goal=goal)
        planning = f"Planning for object {analysis.id}"
        return Control(name, label, plan, value=str(analysis.id), acknowledgement=planning)

    async def _cancel(self) -> None:
        self.last_plan = None
        await self.stop()
        await self._objects.clear()

    async def _plan_way_home(self) -> None:
        await self.ask_for_plan("pick/plan")
        if self.last_plan.grasp_width > 0:  # From home, that service picks the largest object.
            self.last_plan = None
            await self.stop()
            raise NoAnswerError("the arm is at home already")

    def _is_live(self) -> bool:
        image = self.graph.latest(f"{self._color}/image")
        return bool(image and image.age_s < self.settings.stale_after_s)

    def _preview(self, plan: Any) -> Picture:
        caption = f"Preview of {plan.plan_id}"
        image, info = (self.graph.latest(f"{self._color}/{n}") for n in ("image", "camera_info"))
        if not (image and info):
            return Picture(caption, problem=f"No image or camera_info under {self._color}")
        try:
            T_optical_base = self.graph.lookup(image.message.header.frame_id, plan.header.frame_id)
        except NoAnswerError as error:
            return Picture(caption, problem=f"Cannot draw it: {error}")
        draw = partial(pick_preview, image.message, info.message, T_optical_base, plan)
        return Picture(caption, draw, image, image, plan.plan_id)
