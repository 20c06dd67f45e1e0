"""Find the services and actions of a live graph, and call them with plain data."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.node import Node

from rovi_bringup.interfaces import interface_named, to_data, to_message
from rovi_bringup.probe import Probe
from rovi_core.errors import NoAnswerError, unknown_name

_DISCOVERY_S, _CANCEL_S = 10.0, 5.0
_GOAL_SERVICE, _GOAL_TYPE = "/_action/send_goal", "_SendGoal"


def services(node: Node) -> dict[str, str]:
    """The type of each service that has a server: the graph lists those with only clients, too."""
    listed = node.get_service_names_and_types()
    return {name: types[0] for name, types in listed if node.count_services(name)}


def actions(node: Node) -> dict[str, str]:
    return {
        name.removesuffix(_GOAL_SERVICE): kind.removesuffix(_GOAL_TYPE)
        for name, kind in services(node).items()
        if name.endswith(_GOAL_SERVICE)
    }


def call_by_name(
    probe: Probe, name: str, fields: Any, timeout_s: float, on_feedback: Callable[[Any], None]
) -> tuple[bool, dict[str, Any]]:
    """Whether a service or action says that it succeeded, and its reply."""
    type_name = _find(probe, name, min(timeout_s, _DISCOVERY_S))
    kind = interface_named(type_name)
    if "/action/" in type_name:
        goal = to_message(kind.Goal, fields, "goal")
        client = ActionClient(probe.node, kind, name)
        outcome = _pursue(probe, client, goal, timeout_s, on_feedback)
        finished, reply = outcome.status == GoalStatus.STATUS_SUCCEEDED, to_data(outcome.result)
    else:
        request = to_message(kind.Request, fields, "request")
        finished, reply = True, to_data(probe.call(kind, name, request, timeout_s))
    return finished and bool(reply.get("success", True)), reply


def _find(probe: Probe, name: str, timeout_s: float) -> str:
    def offered() -> dict[str, str]:
        servers = services(probe.node) | actions(probe.node)
        hidden = ("/_action/", f"/{probe.node.get_name()}/")
        return {each: servers[each] for each in servers if not any(h in each for h in hidden)}

    try:
        return probe.wait_for(lambda: offered().get(name), name, timeout_s)
    except NoAnswerError:
        absent = f"no service {name}; is its stack up, with this ROS_DOMAIN_ID?"
        raise NoAnswerError(
            unknown_name("service", name, offered()) if offered() else absent
        ) from None


def _pursue(
    probe: Probe, client: Any, goal: Any, timeout_s: float, on_feedback: Callable[[Any], None]
) -> Any:
    probe.wait_for(client.server_is_ready, "the action's server", timeout_s)

    def exchange(what: str, limit_s: float, send: Callable[..., Any], *arguments: Any) -> Any:
        # Sent by the spinning thread: rclpy drops a reply that overtakes the sender's bookkeeping.
        task = probe.node.executor.create_task(send, *arguments)
        probe.wait_for(lambda: task.done() and task.result().done(), what, limit_s)
        return task.result().result()

    def report(message: Any) -> None:
        on_feedback(to_data(message.feedback))

    handle = exchange("an answer to the goal", timeout_s, client.send_goal_async, goal, report)
    if not handle.accepted:
        raise NoAnswerError("the goal was refused; the node's state and log say why")
    try:
        return exchange("the result", timeout_s, handle.get_result_async)
    except (KeyboardInterrupt, NoAnswerError):
        # A goal may move an arm, so it must not outlive whoever asked for it.
        with suppress(NoAnswerError):
            exchange("the cancellation", _CANCEL_S, handle.cancel_goal_async)
        raise
