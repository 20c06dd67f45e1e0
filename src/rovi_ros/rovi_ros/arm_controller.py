"""The client of an arm's trajectory controller, with a stop that lasts until the arm rests."""

import threading
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from rovi_core.arm.braking import Brake
from rovi_core.arm.settings import ArmControllerSettings
from rovi_core.arm.trajectory import Trajectory
from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_ros.convert import seconds_of, to_stamp
from rovi_ros.qos import LATEST

HEARTBEAT_TIMEOUTS_S = (0.1, 10.0)
"""A shorter timeout would trip on one late message, and a longer one guards against nothing."""

_REPEAT_S = 0.045  # the stop goes out at 20 Hz, however fast the joint states come
_REJECTIONS = 10  # in a row, of a stream: a busy computer may deliver a few after their end
_RESULT = FollowJointTrajectory.Result
_ERRORS = {
    _RESULT.INVALID_GOAL: "the goal is invalid",
    _RESULT.INVALID_JOINTS: "the joints are not its own",
    _RESULT.OLD_HEADER_TIMESTAMP: "the trajectory is too old",
    _RESULT.PATH_TOLERANCE_VIOLATED: "the arm strayed from its path",
    _RESULT.GOAL_TOLERANCE_VIOLATED: "the arm did not arrive",
}


class ControllerError(NoAnswerError):
    """A controller is absent, or has rejected or aborted a command."""


def to_trajectory(
    names: Sequence[str], times_s: Array, positions: Array, velocities: Array | None = None
) -> JointTrajectory:
    """With no stamp, so that it starts when it arrives."""
    points = [
        JointTrajectoryPoint(
            positions=list(map(float, row)),
            velocities=[] if velocities is None else list(map(float, velocities[index])),
            time_from_start=Duration(seconds=float(time_s)).to_msg(),
        )
        for index, (time_s, row) in enumerate(zip(times_s, positions, strict=True))
    ]
    return JointTrajectory(joint_names=list(names), points=points)


class ArmController:
    """Any thread may call it while the node spins. It hears `joint_states` itself, for the stop.

    `auto` takes the FollowJointTrajectory action where it is served, since only the action says
    why a command failed, and else the topic.
    """

    def __init__(
        self,
        node: Node,
        joints: Sequence[str],
        topic: str = ArmControllerSettings.arm_topic,
        action: str = ArmControllerSettings.arm_action,
        interface: str = ArmControllerSettings.arm_interface,
    ) -> None:
        self.failure = ""
        """Why the controller did not carry out a command, since `connect`."""
        self._node, self._joints, self._interface = node, list(joints), interface
        self._topic, self._action_name = topic, action
        self._lock, self._brake = threading.RLock(), Brake()
        self._uses_action = False
        self._sent, self._connected_at, self._braked_s = 0, 0, -np.inf
        self._goal: Any = None
        self._rejections_left = 0
        self._publisher = node.create_publisher(JointTrajectory, topic, 10)
        self._action = ActionClient(node, FollowJointTrajectory, action)
        node.create_subscription(JointState, "joint_states", self._on_joints, LATEST)

    @property
    def is_stopping(self) -> bool:
        """From `stop` until the joints have been seen to rest."""
        return self._brake.is_engaged

    def connect(self) -> None:
        """Call before each motion. Raises ControllerError if no controller is there."""
        with self._lock:
            self.failure, self._connected_at = "", self._sent
            self._rejections_left = _REJECTIONS
            self._uses_action = self._interface != "topic" and self._action.server_is_ready()
            listens = self._interface != "action" and self._publisher.get_subscription_count()
            if not (self._uses_action or listens):
                raise ControllerError(self._absence())

    def send(self, times_s: Array, positions: Array, velocities: Array | None = None) -> None:
        """Be at each row of `positions` at its time from now. It replaces the last trajectory."""
        with self._lock:
            self._brake.note_command(self._now_s(), times_s, positions, velocities)
            self._rejections_left = 0
            self._transmit(to_trajectory(self._joints, times_s, positions, velocities))

    def stream(self, trajectory: Trajectory) -> None:
        """Replace the last trajectory by one that continues it.

        A controller draws its own way to a first point that is still to come, from the measured
        state, which lags. This one is stamped and has already begun, so it is followed as it is.
        """
        start_s = float(trajectory.times_s[0])
        message = to_trajectory(
            self._joints, trajectory.times_s - start_s, trajectory.positions, trajectory.velocities
        )
        message.header.stamp = to_stamp(start_s)
        with self._lock:
            self._brake.note_trajectory(trajectory)
            self._transmit(message)

    def stop(self, ramp: Trajectory | None = None) -> None:
        """Brake along `ramp`, which ends a stream, or else from where the arm is.

        It returns at once, and sees the stop through until the joints rest.
        """
        with self._lock:
            if ramp and not self.failure:
                self.stream(ramp)
                self._brake.engage(has_ramp=True)
                return
            self._brake.engage()
            if not self._send_brake() and self._goal:
                self._goal.cancel_goal_async()

    def flush(self, timeout_s: float = 2.0) -> None:
        """For `destroy_node`, when nothing spins any more: see a stop through."""
        deadline = time.monotonic() + timeout_s
        while self.is_stopping and self._node.executor and time.monotonic() < deadline:
            self._node.executor.spin_once(_REPEAT_S)
        self._publisher.wait_for_all_acked(Duration(seconds=timeout_s / 2))

    def _on_joints(self, message: JointState) -> None:
        positions = dict(zip(message.name, message.position, strict=False))
        row = np.array([positions.get(name, np.nan) for name in self._joints])
        if np.isfinite(row).all():
            time_s = seconds_of(message.header.stamp) or self._now_s()
            with self._lock:
                self._brake.observe(time_s, row)
                if self.is_stopping and abs(time_s - self._braked_s) >= _REPEAT_S:
                    self._braked_s = time_s
                    self._send_brake()

    def _send_brake(self) -> bool:
        if (command := self._brake.command(self._now_s())) is None:
            return False
        target, duration_s = command
        trajectory = to_trajectory(
            self._joints, np.array([duration_s]), target[None], 0 * target[None]
        )
        if self._uses_action and self.failure:
            # The action has let us down, so the stop takes every other way too.
            self._publisher.publish(trajectory)
            if self._goal:
                self._goal.cancel_goal_async()
        self._transmit(trajectory)
        return True

    def _transmit(self, trajectory: JointTrajectory) -> None:
        self._sent += 1
        if not self._uses_action:
            self._publisher.publish(trajectory)
            if not self._publisher.get_subscription_count():
                self._fail(self._sent, f"no controller listens on {self._topic} any more")
        elif self._action.server_is_ready():
            reply = self._action.send_goal_async(FollowJointTrajectory.Goal(trajectory=trajectory))
            reply.add_done_callback(partial(self._on_reply, self._sent))
        else:
            self._fail(self._sent, f"no controller serves {self._action_name} any more")

    def _on_reply(self, number: int, reply: Any) -> None:
        with self._lock:
            if (goal := reply.result()).accepted:
                self._goal, self._rejections_left = goal, _REJECTIONS
                goal.get_result_async().add_done_callback(partial(self._on_result, number, goal))
            elif self._rejections_left:
                self._rejections_left -= 1
            else:
                cause = "is it active, are these its joints, and is its clock the joint states'?"
                self._fail(number, f"{self._action_name} rejected the trajectory; {cause}")

    def _on_result(self, number: int, goal: Any, reply: Any) -> None:
        status, result = reply.result().status, reply.result().result
        with self._lock:
            if goal is self._goal:
                self._goal = None
            # A controller ends a goal that a newer one replaces as cancelled or as invalid.
            replaced = number < self._sent and (
                status != GoalStatus.STATUS_ABORTED
                or result.error_code in (_RESULT.SUCCESSFUL, _RESULT.INVALID_GOAL)
            )
            if not replaced and (status != GoalStatus.STATUS_SUCCEEDED or result.error_code):
                ending = "cancelled" if status == GoalStatus.STATUS_CANCELED else "aborted"
                cause = result.error_string or _ERRORS.get(result.error_code, "it gave no reason")
                self._fail(number, f"{self._action_name} {ending} the trajectory: {cause}")

    def _fail(self, number: int, reason: str) -> None:
        if number > self._connected_at and not self.failure:
            self.failure = reason

    def _absence(self) -> str:
        interfaces = {"action": f"serves {self._action_name}", "topic": f"listens on {self._topic}"}
        return (
            f"no controller {interfaces.get(self._interface) or ' or '.join(interfaces.values())}"
        )

    def _now_s(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / 1e9)
