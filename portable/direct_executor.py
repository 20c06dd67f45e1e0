"""An executor for one thread that calls its callbacks directly.

rclpy's own builds a wait set and a timer for every wake, and a task for every callback. That
costs several times as much as finding the floor.
"""

from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.utilities import timeout_sec_to_nsec


class DirectExecutor(SingleThreadedExecutor):
    """Serves timers, subscriptions and services with plain callbacks; no clients or actions."""

    def __init__(self) -> None:
        super().__init__()
        self._wait_set: Any = None
        self._sizes: tuple[int, ...] = ()

    def spin_once(self, timeout_sec: float | None = None) -> None:
        """Runs all that is ready, and not just one."""
        nodes = self.get_nodes()
        timers = [each for node in nodes for each in node.timers]
        subscriptions = [each for node in nodes for each in node.subscriptions]
        services = [each for node in nodes for each in node.services]
        wait_set = self._empty_wait_set(len(subscriptions), 0, len(timers), 0, len(services), 0)
        kinds: tuple[tuple[str, list[Any], Callable[[Any], int], Callable[[Any], None]], ...] = (
            ("subscription", subscriptions, wait_set.add_subscription, _deliver),
            ("service", services, wait_set.add_service, _serve),
            ("timer", timers, wait_set.add_timer, _fire),  # last, as one may destroy the others
        )
        for _, entities, add, _ in kinds:
            for entity in entities:
                add(entity.handle)
        wait_set.wait(timeout_sec_to_nsec(timeout_sec))
        for kind, entities, _, run in kinds:
            if ready := wait_set.get_ready_entities(kind):
                for entity in [each for each in entities if each.handle.pointer in ready]:
                    run(entity)

    def _empty_wait_set(self, *sizes: int) -> Any:
        if sizes != self._sizes:
            self._wait_set = rclpy_implementation.WaitSet(*sizes, self.context.handle)
            self._sizes = sizes
        self._wait_set.clear_entities()
        return self._wait_set


def _deliver(subscription: Any) -> None:
    if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
        subscription.callback(taken[0])


def _serve(service: Any) -> None:
    request, header = service.handle.service_take_request(service.srv_type.Request)
    if header is not None:
        service.send_response(service.callback(request, service.srv_type.Response()), header)


def _fire(timer: Any) -> None:
    if timer.handle.is_timer_ready():
        timer.handle.call_timer()
        timer.callback()
