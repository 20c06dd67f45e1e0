"""A client of a live graph, for code that reads from top to bottom: tests, demos and verbs."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from rovi_core.errors import NoAnswerError
from rovi_ros.names import as_namespace, shared_topic_remappings

Found = TypeVar("Found")
TIMEOUT_S = 90.0
_POLL_S = 0.02


class Probe:
    """A node that spins in a thread and a context of its own."""

    def __init__(
        self,
        domain_id: int | None = None,
        check: Callable[[], None] | None = None,
        namespace: str = "",
    ):
        """`check` runs during every wait, and raises when waiting has become pointless.

        TF and relative names are those of `namespace`.
        """
        namespace = as_namespace(namespace)
        rules = [f"{old}:={new}" for old, new in shared_topic_remappings(namespace)]
        self._check = check
        self._context = rclpy.Context()
        options = {"domain_id": domain_id, "signal_handler_options": SignalHandlerOptions.NO}
        arguments = ["--ros-args", *(word for rule in rules for word in ("-r", rule))]
        rclpy.init(args=arguments, context=self._context, **options)
        self.node = rclpy.create_node(
            f"rovi_probe_{os.getpid()}", namespace=namespace, context=self._context
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._clients: dict[str, Any] = {}
        self._states: dict[str, deque[Any]] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def __enter__(self) -> "Probe":
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._executor.wake()
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def watch(self, kind: type, topic: str, qos: QoSProfile | int = 50, keep: int = 2000) -> deque:
        """The topic's last messages, growing as they come. Copy it with `list` to iterate."""
        messages: deque[Any] = deque(maxlen=keep)
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def wait_for(
        self, condition: Callable[[], Found | None], what: str, timeout_s: float = TIMEOUT_S
    ) -> Found:
        """The first true value that `condition` gives."""
        deadline = time.monotonic() + timeout_s
        while not (found := condition()):
            if self._check:
                self._check()
            if time.monotonic() > deadline:
                raise NoAnswerError(f"waited {timeout_s:g} s for {what} in vain")
            time.sleep(_POLL_S)
        return found

    def states(self, topic: str) -> list[str]:
        """What a state topic has said since it was first asked for."""
        if topic not in self._states:
            latched = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self._states[topic] = self.watch(String, topic, latched)
        return [message.data for message in list(self._states[topic])]

    def wait_for_state(self, topic: str, *starts: str, timeout_s: float = TIMEOUT_S) -> str:
        """The present state, once it begins with one of `starts`."""

        def matching() -> str | None:
            return next((text for text in self.states(topic)[-1:] if text.startswith(starts)), None)

        try:
            return self.wait_for(matching, f"{' or '.join(starts)} on {topic}", timeout_s)
        except NoAnswerError as error:
            raise NoAnswerError(f"{error}; it last said {self.states(topic)[-1:]}") from None

    def call_async(
        self, kind: Any, service: str, request: Any = None, timeout_s: float = TIMEOUT_S
    ) -> Any:
        """As `call`, but it waits only for the service, and returns the reply's future."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client = self._clients[service]
        self.wait_for(client.service_is_ready, f"the service {service}", timeout_s)
        return client.call_async(kind.Request() if request is None else request)

    def call(
        self, kind: Any, service: str, request: Any = None, timeout_s: float = TIMEOUT_S
    ) -> Any:
        """The reply of `service`, whose type is `kind`, to `request` or else to an empty one."""
        reply = self.call_async(kind, service, request, timeout_s)
        self.wait_for(reply.done, f"a reply from {service}", timeout_s)
        return reply.result()

    def set_parameter(self, node: str, name: str, value: Any) -> Any:
        """The node's verdict: `successful` and `reason`."""
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call(SetParameters, f"{node}/set_parameters", request).results[0]

    def _spin(self) -> None:
        while not self._closing.is_set():
            # Another thread may destroy a subscription while this one waits on it.
            with suppress(InvalidHandle):
                self._executor.spin_once(0.2)
