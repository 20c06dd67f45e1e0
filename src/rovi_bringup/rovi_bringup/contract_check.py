"""Hold a live graph against a contract."""

import statistics
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

from rclpy.node import Node

from rovi_bringup.contract import Contract, Topic
from rovi_bringup.interfaces import interface_named
from rovi_bringup.probe import Probe
from rovi_bringup.servers import actions, services
from rovi_core.errors import NoAnswerError
from rovi_ros.convert import seconds_of
from rovi_ros.frames import Frames, MissingTransformError
from rovi_ros.qos import LATCHED
from rovi_ros.subscriptions import matching_qos

_LISTEN_S = 1.0
"""So that a topic which need not speak has had the chance to."""
_RATE_WINDOW = 6
_STAMP_JITTER = 0.02


@dataclass(frozen=True)
class Finding:
    """Whether one topic, service, action or transform of the contract holds, and why."""

    name: str
    ok: bool
    detail: str


def check_graph(probe: Probe, contract: Contract, timeout_s: float) -> list[Finding]:
    """One finding for each entry of the `contract`, on the graph that the `probe` is in.

    An entry has `timeout_s` to hold, as a stack may be starting.
    """
    node, frames = probe.node, Frames(probe.node)
    watches = [_TopicWatch(node, name, topic) for name, topic in contract.topics.items()]
    checks: list[Callable[[], Finding]] = [
        *(watch.finding for watch in watches),
        *(partial(_server, partial(services, node), *each) for each in contract.services.items()),
        *(partial(_server, partial(actions, node), *each) for each in contract.actions.items()),
        *(partial(_transform, frames, *link) for link in contract.transforms),
    ]
    earliest = time.monotonic() + _LISTEN_S

    def holds() -> bool:
        findings = [check() for check in checks]
        return all(finding.ok for finding in findings) and time.monotonic() > earliest

    with suppress(NoAnswerError):
        probe.wait_for(holds, "the contract", timeout_s)
    findings = [check() for check in checks]
    for watch in watches:
        watch.close()
    return findings


class _TopicWatch:
    def __init__(self, node: Node, name: str, topic: Topic) -> None:
        self._node, self._name, self._topic = node, name, topic
        self._kind = interface_named(topic.type)
        self._times_s: deque[float] = deque(maxlen=_RATE_WINDOW)
        self._breach = self._said = ""
        self._subscription: Any = None
        self._status: Any = None

    def finding(self) -> Finding:
        problem = self._endpoint_problem() or self._breach or self._traffic_problem()
        rate = f", {self._rate_hz():.3g} Hz" if self._topic.min_rate_hz and not problem else ""
        return Finding(self._name, not problem, problem or self._topic.type + rate)

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)

    def _endpoint_problem(self) -> str:
        if self._topic.kind == "input":
            role, ends = "subscriber", self._node.get_subscriptions_info_by_topic(self._name)
        else:
            role, ends = "publisher", self._node.get_publishers_info_by_topic(self._name)
        if wrong := {end.topic_type for end in ends} - {self._topic.type}:
            return f"is {min(wrong)}, not {self._topic.type}"
        if not ends:
            return "" if self._topic.kind == "optional" else f"has no {role}"
        if role == "publisher" and not self._subscription:
            qos = LATCHED if self._topic.kind == "latched" else matching_qos(ends, _RATE_WINDOW)
            self._subscription = self._node.create_subscription(
                self._kind, self._name, self._on_message, qos
            )
        return ""

    def _traffic_problem(self) -> str:
        count, topic = len(self._times_s), self._topic
        if topic.kind == "latched" and not count:
            return "holds no message for a late subscriber"
        if topic.starts_with and count and not self._said.startswith(topic.starts_with):
            return f"says '{self._said[:80]}', not {' or '.join(topic.starts_with)}"
        if status := self._status:
            if status.state not in topic.states:
                return f"is {status.state} ({status.text[:80]}), not {' or '.join(topic.states)}"
            # The first may have been latched long ago.
            if count < 2 or time.monotonic() - self._times_s[-1] > status.timeout_s:
                return "has stopped coming, so its node hangs"
        needed = _RATE_WINDOW if topic.min_rate_hz else 2
        if topic.kind == "stream" and count < needed:
            return f"sent only {count} of the {needed} messages that show a stream"
        if count == _RATE_WINDOW and self._rate_hz() < topic.min_rate_hz * (1 - _STAMP_JITTER):
            return f"runs at {self._rate_hz():.3g} Hz by its stamps, under {topic.min_rate_hz:g} Hz"
        return ""

    def _rate_hz(self) -> float:
        gaps = [later - earlier for earlier, later in pairwise(list(self._times_s))]
        return 1 / gap if gaps and (gap := statistics.median(gaps)) > 0 else 0.0

    def _on_message(self, message: Any) -> None:
        self._breach = self._breach or _content_problem(message, self._topic)
        if self._topic.starts_with:
            self._said = str(getattr(message, "data", ""))
        stamped = hasattr(message, "header")
        self._times_s.append(seconds_of(message.header.stamp) if stamped else time.monotonic())
        if self._topic.states and hasattr(message, "timeout_s"):
            self._status = message


def _content_problem(message: Any, topic: Topic) -> str:
    drawn = [each for each in getattr(message, "markers", ()) if each.action == each.ADD]
    for each in getattr(message, "transforms", drawn if hasattr(message, "markers") else [message]):
        frame = each.header.frame_id if hasattr(each, "header") else ""
        if topic.frame and frame != topic.frame:
            return f"is in the frame '{frame}', not '{topic.frame}'"
    if topic.encodings and (encoding := getattr(message, "encoding", "")) not in topic.encodings:
        return f"is encoded as '{encoding}', not {' or '.join(topic.encodings)}"
    return ""


def _server(offered: Callable[[], dict[str, str]], name: str, kind: str) -> Finding:
    if (found := offered().get(name)) is None:
        return Finding(name, False, "has no server")
    return Finding(name, found == kind, kind if found == kind else f"is {found}, not {kind}")


def _transform(frames: Frames, target: str, source: str) -> Finding:
    name = f"{target} <- {source}"
    try:
        frames.lookup(target, source)
    except MissingTransformError as error:
        return Finding(name, False, str(error))
    return Finding(name, True, "TF")
