"""What every panel shares, and what those that move an arm do."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, ClassVar, NamedTuple

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_web.graph import Graph, Received, until
from rovi_web.settings import WebSettings
from rovi_web.state import OFFLINE, OK, WARN, State
from rovi_web.view import Control, PanelView, Picture, Tone

_PLANNING_TIMEOUT_S = 120.0
_LONGEST_HEARTBEAT_TIMEOUT_S = 10.0  # the most that ConfirmWithHeartbeat allows


class StateText(NamedTuple):
    headline: str
    detail: str | None = None
    """None for the node's own words."""


StateTexts = Mapping[str, StateText]
"""By a status's reason, or else by its state."""


class Panel:
    title: ClassVar[str]
    status_topic: ClassVar[str] = ""
    stop_service: ClassVar[str] = ""
    wording: ClassVar[StateTexts] = {}
    successes: ClassVar[Collection[str]] = ()
    """The states that are green, if their level is OK."""

    def __init__(self, graph: Graph, settings: WebSettings) -> None:
        self.graph, self.settings = graph, settings

    @property
    def is_running(self) -> bool:
        return self.status_topic in self.graph.published()

    @property
    def state(self) -> State:
        return self.graph.state(self.status_topic, self.settings.stale_after_s)

    @property
    def moving(self) -> bool:
        """Whether an arm may be in motion."""
        return False

    def topics(self) -> Collection[str]:
        """What it listens to while a page is open, besides its status."""
        return ()

    def update(self) -> None:
        """Called ten times a second while a page is open."""

    def view(self) -> PanelView:
        """The status in words, coloured by its level. A subclass adds its facts and controls."""
        state = self.state
        view = PanelView(self.title, state.name, "", tone="bad", moving=self.moving)
        if state is OFFLINE:
            view.headline = "Waiting for the stack"
        elif state.is_silent:
            view.state, view.headline = "SILENT", "It has stopped answering"
            view.detail = "Nothing that it last said may still be true."
        else:
            unlisted = StateText(state.name.replace("_", " ").capitalize())
            words = self.wording.get(state.reason) or self.wording.get(state.name, unlisted)
            view.headline, view.tone = words.headline, self._tone_of(state)
            view.detail = sentence(state.detail) if words.detail is None else words.detail
            view.progress = state.done / state.total if state.total else None
        return view

    def _tone_of(self, state: State) -> Tone:
        if state.level == OK:
            return "good" if state.name in self.successes else "neutral"
        return "caution" if state.level == WARN else "bad"

    @property
    def is_heard(self) -> bool:
        state = self.state
        return state is not OFFLINE and not state.is_silent

    def details(self) -> list[tuple[str, str]]:
        """The node's own words, as a fact, for where the page has put its own in their place."""
        state = self.state
        return [("Details", sentence(state.detail))] if self.is_heard and state.detail else []

    def pictures(self) -> list[Picture]:
        return []

    async def stop(self) -> None:
        if self.stop_service:
            await self.graph.call(self.stop_service)

    def live(self, topic: str) -> Received | None:
        """The latest message, unless it is old."""
        received = self.graph.latest(topic)
        return received if received and received.age_s < self.settings.stale_after_s else None

    def picture_of(
        self, topic: str, caption: str, draw: Callable[[Any], Array], live: bool = True
    ) -> Picture:
        if not (received := self.graph.latest(topic)):
            return Picture(caption, problem=f"Nothing on {topic} yet")
        return Picture(
            caption, partial(draw, received.message), received, received if live else None
        )


class ArmPanel(Panel):
    """Plan, preview, confirm. Only the plan that this server asked for can be confirmed."""

    confirm_service: ClassVar[str]
    heartbeat_topic: ClassVar[str]
    idle_states: ClassVar[Collection[str]]
    """In any other state, an unknown one too, the arm is taken to be at work."""

    last_plan: Any = None
    """The planning service's latest reply."""

    @property
    def engaged(self) -> bool:
        state = self.state
        return state is not OFFLINE and state.name not in self.idle_states

    @property
    def moving(self) -> bool:
        return self.engaged

    @property
    def waits_for_release(self) -> bool:
        """The arm holds still until it is told, so its page may be reloaded."""
        return False

    @property
    def plan(self) -> Any:
        """The last plan, for as long as the node's status names it."""
        state, plan = self.state, self.last_plan
        is_named = plan and state.name == "PLANNED" and state.text("plan_id") == plan.plan_id
        return plan if is_named else None

    def confirm_control(self) -> Control | None:
        if not (plan := self.plan):
            return None
        confirm = partial(self.confirm, plan.plan_id)
        return Control(
            "confirm", "Confirm", confirm, value=plan.plan_id, acknowledgement="Confirmed"
        )

    async def ask_for_plan(self, service: str, **fields: Any) -> None:
        self.last_plan = await self.graph.call(service, _PLANNING_TIMEOUT_S, **fields)
        try:
            await until(lambda: self.plan, "the plan", timeout_s=5.0)
        except NoAnswerError:
            raise NoAnswerError(f"the plan was withdrawn: {self.state.detail}") from None

    async def confirm(self, plan_id: str) -> None:
        # The node's own timeout is for the loss of this server, so it comes after the page's.
        timeout_s = min(2 * self.settings.page_timeout_s, _LONGEST_HEARTBEAT_TIMEOUT_S)
        await self.graph.call(self.confirm_service, plan_id=plan_id, timeout_s=timeout_s)
        await until(lambda: not self.plan, "the start of the motion")


def sentence(text: str) -> str:
    """A node's lower-case phrase as a sentence. A leading name, such as camera0, is left alone."""
    if not text:
        return ""
    start = text[0].upper() if re.match(r"[a-z]+[ ,:]", text) else text[0]
    return f"{start}{text[1:]}{'' if text.endswith(('.', '%')) else '.'}"
