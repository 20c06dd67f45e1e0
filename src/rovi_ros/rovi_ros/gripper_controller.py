"""The client of a gripper's controller: a trajectory topic, or either of the gripper actions."""

from functools import partial
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from control_msgs.action import GripperCommand, ParallelGripperCommand
from rclpy.action import ActionClient
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory

from rovi_ros.arm_controller import ControllerError, to_trajectory

TOPIC = "gripper_controller/joint_trajectory"
ACTION = "gripper_controller/gripper_cmd"
_ACTIONS = {"gripper_command": GripperCommand, "parallel_gripper_command": ParallelGripperCommand}
INTERFACES = ("auto", *_ACTIONS, "topic")

_TRAJECTORY_S = 0.2  # shorter than any gripper needs, so that its own speed limit rules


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
        self.failure = ""
        """Why the controller did not carry out a command, since `connect`."""
        self._node, self._joint, self._interface = node, joint, interface
        self._topic, self._action_name = topic, action
        self._publisher = node.create_publisher(JointTrajectory, topic, 10)
        self._action: ActionClient | None = None
        self._kind = _ACTIONS.get(interface)
        self._uses_action, self._sent = False, 0
        self.discover()

    def discover(self) -> None:
        """Call now and then. Both actions go by one name, so the client waits for the server."""
        if self._action is None and self._interface == "auto":
            name = f"{self._node.resolve_topic_name(self._action_name)}/_action/send_goal"
            types = dict(self._node.get_service_names_and_types()).get(name, [])
            served = (k for k in _ACTIONS.values() if any(f"/{k.__name__}_" in t for t in types))
            self._kind = next(served, None)
        if self._action is None and self._kind:
            self._action = ActionClient(self._node, self._kind, self._action_name)

    def connect(self) -> None:
        """Call before each motion. Raises ControllerError if no controller is there."""
        self.failure, self._sent = "", self._sent + 1
        self._uses_action = bool(self._action and self._action.server_is_ready())
        listens = self._interface in ("auto", "topic") and self._publisher.get_subscription_count()
        if not (self._uses_action or listens):
            serves, hears = f"serves {self._action_name}", f"listens on {self._topic}"
            ways = {"auto": f"{serves} or {hears}", "topic": hears}.get(self._interface, serves)
            raise ControllerError(f"no gripper controller {ways}")

    def send(self, position: float, effort: float, grips_from: float | None = None) -> None:
        """Move the joint to `position`. With `grips_from`, where it is, it may stall on the way."""
        self._sent += 1
        if not (self._uses_action and self._action and self._kind):
            self._publisher.publish(
                to_trajectory([self._joint], np.array([_TRAJECTORY_S]), np.array([[position]]))
            )
            return
        goal = self._kind.Goal()
        if self._kind is GripperCommand:
            goal.command.position, goal.command.max_effort = float(position), float(effort)
        else:
            goal.command.name, goal.command.position = [self._joint], [float(position)]
            goal.command.effort = [float(effort)]
        grip = None if grips_from is None else sorted((position, grips_from))
        reply = self._action.send_goal_async(goal)
        reply.add_done_callback(partial(self._on_reply, self._sent, grip))

    def _on_reply(self, number: int, grip: list[float] | None, reply: Any) -> None:
        if (goal := reply.result()).accepted:
            goal.get_result_async().add_done_callback(partial(self._on_result, number, grip))
        elif number == self._sent:
            self.failure = f"{self._action_name} rejected the command; is its controller active?"

    def _on_result(self, number: int, grip: list[float] | None, reply: Any) -> None:
        status, result = reply.result().status, reply.result().result
        if number != self._sent or status == GoalStatus.STATUS_SUCCEEDED:
            return
        ends = [result.position] if self._kind is GripperCommand else result.state.position
        # Fingers that meet an object end the goal as aborted: ros2_control's controllers say
        # `stalled` unless `allow_stalling` is set, and Franka's driver gives only the position.
        gripped = grip and (result.stalled or any(grip[0] < end < grip[1] for end in ends))
        if status != GoalStatus.STATUS_ABORTED or not gripped:
            ending = "cancelled" if status == GoalStatus.STATUS_CANCELED else "aborted"
            stalled = ": the fingers stalled" * result.stalled
            self.failure = f"{self._action_name} {ending} the command{stalled}"
