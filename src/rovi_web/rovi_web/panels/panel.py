"""What every panel shares, and what those that move an arm do."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, ClassVar

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_web.graph import OFFLINE, Graph, Received, State, until
from rovi_web.settings import WebSettings
from rovi_web.view import Control, PanelView, Picture, Tone

Words = Mapping[str, tuple[str, Tone]]
"""A headline and a tone for each of a node's states."""

_PLANNING_TIMEOUT_S = 120.0
_LONGEST_HEARTBEAT_TIMEOUT_S = 10.0  # the most that ConfirmWithHeartbeat allows


class Panel:
    title: ClassVar[str]
    node_name: ClassVar[str] = ""
    state_topic: ClassVar[str] = ""
    stop_service: ClassVar[str] = ""
    words: ClassVar[Words] = {}

    def __init__(self, graph: Graph, settings: WebSettings) -> None:
        self.graph, self.settings = graph, settings

    @property
    def is_running(self) -> bool:
        return self.state_topic in self.graph.published()

    @property
    def state(self) -> State:
        return self.graph.state(self.state_topic)

    @property
    def moving(self) -> bool:
        """Whether an arm may be in motion."""
        return False

    def topics(self) -> Collection[str]:
        """What it listens to while a page is open, besides its state."""
        return ()

    def update(self) -> None:
        """Called ten times a second while a page is open."""

    def view(self) -> PanelView:
        """The state in words. A subclass adds its facts and controls."""
        name, detail = state = self.state
        unlisted: tuple[str, Tone] = (name.replace("_", " ").capitalize(), "neutral")
        headline, tone = self.words.get(name, unlisted)
        if state is OFFLINE:
            headline, tone = "Waiting for the stack", "bad"
        elif tone == "good" and (status := self.diagnostics()) and status.level != status.OK:
            headline, tone = f"{headline}, with a warning", "caution"
        return PanelView(self.title, name, headline, sentence(detail), tone, moving=self.moving)

    def diagnostics(self) -> Any:
        """The node's latest DiagnosticStatus, if it has sent one."""
        messages = (each.message for each in reversed(self.graph.recent("diagnostics")))
        statuses = (status for message in messages for status in message.status)
        return next((each for each in statuses if self.is_own_node(each.name)), None)

    def is_own_node(self, name: str) -> bool:
        return name.rpartition("/")[2] == self.node_name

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
    def plan(self) -> Any:
        """The last plan, for as long as the node's state names it."""
        name, detail = self.state
        named = self.last_plan and self.last_plan.plan_id in re.split(r"[\s,;:]+", detail)
        return self.last_plan if name == "PLANNED" and named else None

    def view(self) -> PanelView:
        view = super().view()
        view.confirm = Control("confirm", "Confirm", enabled=False)
        if plan := self.plan:
            view.headline, view.detail = "Check it, then confirm", sentence(plan.message)
            view.confirm = Control(
                "confirm",
                f"Confirm {plan.plan_id}",
                partial(self.confirm, plan.plan_id),
                value=plan.plan_id,
                acknowledgement=f"Confirmed {plan.plan_id}",
            )
        return view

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
