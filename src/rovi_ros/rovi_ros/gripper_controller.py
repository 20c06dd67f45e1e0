"""The clients of a gripper: a trajectory topic, either gripper action, or switching services."""

import importlib
from functools import partial
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from control_msgs.action import GripperCommand, ParallelGripperCommand
from rclpy.action import ActionClient
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory

from rovi_core.arm.gripping import GripperGoals, GripperResult
from rovi_ros.arm_controller import ControllerError, to_trajectory

TOPIC = "gripper_controller/joint_trajectory"
ACTION = "gripper_controller/gripper_cmd"
_ACTIONS = {"gripper_command": GripperCommand, "parallel_gripper_command": ParallelGripperCommand}

_TRAJECTORY_S = 0.2  # shorter than any gripper needs, so that its own speed limit rules
_ENDINGS = {GoalStatus.STATUS_SUCCEEDED: "succeeded", GoalStatus.STATUS_CANCELED: "cancelled"}
_SWITCH_OFF_AFTER_S = 1.5  # open fingers have long arrived, and their motor would only heat


class GripperController:
    """For the node's own thread. `auto` takes whichever action is served, and else the topic."""

    def __init__(
        self,
        node: Node,
        joint: str,
        topic: str = TOPIC,
        action: str = ACTION,
        interface: str = "auto",
    ) -> None:
        self._node, self._joint, self._interface = node, joint, interface
        self._topic, self._action_name = topic, action
        self._publisher = node.create_publisher(JointTrajectory, topic, 10)
        self._action: ActionClient | None = None
        self._kind, self._goals = _ACTIONS.get(interface), GripperGoals()
        self._uses_action, self._sent, self._effort = False, 0, 0.0
        self.discover()

    @property
    def failure(self) -> str:
        """Why the controller did not carry out a command, since `connect`."""
        return self._goals.failure and f"{self._action_name} {self._goals.failure}"

    @property
    def is_busy(self) -> bool:
        return self._goals.is_busy

    def discover(self) -> None:
        """Call now and then. Both actions go by one name, so the client waits for the server."""
        if self._action is None and self._interface == "auto":
            types = _service_types(self._node, f"{self._action_name}/_action/send_goal")
            served = (k for k in _ACTIONS.values() if any(f"/{k.__name__}_" in t for t in types))
            self._kind = next(served, None)
        if self._action is None and self._kind:
            self._action = ActionClient(self._node, self._kind, self._action_name)

    def connect(self) -> None:
        """Call before each motion. Raises ControllerError if no controller is there."""
        self._goals.reset()
        self._sent += 1
        self._uses_action = bool(self._action and self._action.server_is_ready())
        listens = self._interface in ("auto", "topic") and self._publisher.get_subscription_count()
        if not (self._uses_action or listens):
            serves, hears = f"serves {self._action_name}", f"listens on {self._topic}"
            expected = {"auto": f"{serves} or {hears}", "topic": hears}.get(self._interface, serves)
            raise ControllerError(f"no gripper controller {expected}")

    def request(self, position: float, effort: float, object_at: float | None = None) -> None:
        """Move the joint to `position`. With `object_at`, it is to grip something about there."""
        if self._uses_action:
            self._effort = effort
            self._goals.request(position, object_at)
        else:
            self._publisher.publish(
                to_trajectory([self._joint], np.array([_TRAJECTORY_S]), np.array([[position]]))
            )

    def update(self, measured: float) -> None:
        """Call with each position of the joint. It sends the goals that a request takes."""
        if not (self._action and self._kind):
            return
        if (position := self._goals.next_goal(measured)) is None:
            return
        goal, self._sent = self._kind.Goal(), self._sent + 1
        if self._kind is GripperCommand:
            goal.command.position, goal.command.max_effort = float(position), float(self._effort)
        else:
            goal.command.name, goal.command.position = [self._joint], [float(position)]
            goal.command.effort = [float(self._effort)]
        self._action.send_goal_async(goal).add_done_callback(partial(self._on_reply, self._sent))

    def _on_reply(self, number: int, reply: Any) -> None:
        if (goal := reply.result()).accepted:
            goal.get_result_async().add_done_callback(partial(self._on_result, number))
        elif number == self._sent:
            self._goals.failure = "rejected the command; is its controller active?"

    def _on_result(self, number: int, reply: Any) -> None:
        status, result = reply.result().status, reply.result().result
        if number == self._sent:
            ends = [result.position] if self._kind is GripperCommand else result.state.position
            ending = _ENDINGS.get(status, "aborted")
            self._goals.conclude(GripperResult(ending, next(iter(ends), 0.0), result.stalled))


class SwitchedGripper:
    """Fingers with no joint, behind the services `open`, `close` and perhaps `stop`.

    `pattern` is their name with a `*` for that word. Any type will do whose request may be empty,
    such as `xarm_msgs/Call` or `std_srvs/Trigger`; its package must be installed here.
    """

    is_busy = False

    def __init__(self, node: Node, pattern: str) -> None:
        self.failure = ""
        self._node, self._clients = node, dict[str, Any]()
        self._names = {word: pattern.replace("*", word) for word in ("open", "close", "stop")}
        self._unknown_type, self._switch_off_s = "", np.inf
        self.discover()

    def discover(self) -> None:
        for word in self._names.keys() - self._clients.keys():
            for name in _service_types(self._node, self._names[word])[:1]:
                module, _, kind = name.replace("/", ".").rpartition(".")
                try:
                    service = getattr(importlib.import_module(module), kind)
                except (ImportError, AttributeError):
                    self._unknown_type = name
                else:
                    self._clients[word] = self._node.create_client(service, self._names[word])

    def connect(self) -> None:
        self.failure = ""
        for word in ("open", "close"):
            if word not in self._clients and self._unknown_type:
                raise ControllerError(f"{self._unknown_type} is not installed, or not sourced")
            if not (word in self._clients and self._clients[word].service_is_ready()):
                raise ControllerError(
                    f"nothing serves {self._names[word]}; enable it in the driver"
                )

    def request(self, position: float, effort: float, object_at: float | None = None) -> None:
        opens = object_at is None
        self._switch_off_s = self._now_s() + _SWITCH_OFF_AFTER_S if opens else np.inf
        self._call("open" if opens else "close")

    def update(self, measured: float) -> None:
        if self._now_s() > self._switch_off_s and "stop" in self._clients:
            self._switch_off_s = np.inf
            self._call("stop")

    def _call(self, word: str) -> None:
        client = self._clients[word]
        reply = client.call_async(client.srv_type.Request())
        reply.add_done_callback(partial(self._on_reply, word))

    def _on_reply(self, word: str, reply: Any) -> None:
        answer = reply.result()
        if (code := getattr(answer, "ret", 0)) or not getattr(answer, "success", True):
            self.failure = f"{self._names[word]} failed: {answer.message or f'code {code}'}"

    def _now_s(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / 1e9)


def _service_types(node: Node, name: str) -> list[str]:
    return list(dict(node.get_service_names_and_types()).get(node.resolve_topic_name(name), []))
