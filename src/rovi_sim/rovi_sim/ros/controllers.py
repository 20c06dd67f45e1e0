"""The topics and actions of ros2_control's controllers, in front of a simulated arm or gripper.

Call each one's `update` after every step of the simulation.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from control_msgs.action import FollowJointTrajectory, GripperCommand, ParallelGripperCommand
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_ros.convert import seconds_of

Follow = Callable[[Array, Array, Array | None], None]
"""Takes times from now, rows of positions and, if the trajectory has them, rows of velocities."""

_KEEP_RESULTS_S = 2  # each status message lists them all, and goals may come at 20 Hz
_HOLD_S = 0.05
_ARM_TOLERANCE, _ARM_GOAL_TIME_S = 0.05, 1.0
_GRIPPER_TOLERANCE_M, _STALL_S = 0.0005, 0.5


class _OneGoalServer:
    """An action server at which a new goal replaces the running one."""

    def __init__(
        self,
        node: Node,
        kind: Any,
        name: str,
        accepts: Callable[[Any], bool],
        begin: Callable[[Any], None],
        replaced: Any,
    ) -> None:
        self.goal: Any = None
        self._begin, self._replaced = begin, replaced
        self._endings: dict[bytes, tuple[bool, Any]] = {}
        ActionServer(
            node,
            kind,
            name,
            execute_callback=self._conclude,
            goal_callback=lambda g: GoalResponse.ACCEPT if accepts(g) else GoalResponse.REJECT,
            handle_accepted_callback=self._on_accepted,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=_KEEP_RESULTS_S,
        )

    def end(self, succeeded: bool, result: Any) -> None:
        goal, self.goal = self.goal, None
        self._endings[bytes(goal.goal_id.uuid)] = succeeded, result
        goal.execute()

    def _on_accepted(self, goal: Any) -> None:
        if self.goal:
            self.end(False, self._replaced)
        self.goal = goal
        self._begin(goal.request)

    def _conclude(self, goal: Any) -> Any:
        succeeded, result = self._endings.pop(bytes(goal.goal_id.uuid))
        (goal.canceled if goal.is_cancel_requested else goal.succeed if succeeded else goal.abort)()
        return result


class TrajectoryController:
    """`NAME/joint_trajectory` and `NAME/follow_joint_trajectory`."""

    def __init__(
        self,
        node: Node,
        name: str,
        joints: Sequence[str],
        follow: Follow,
        interfaces: Sequence[str] = ("topic", "action"),
    ) -> None:
        self.is_active = True
        """An inactive controller rejects every goal, and ignores its topic."""
        self._joints, self._follow = list(joints), follow
        self._time_s = self._due_s = 0.0
        self._end: Array = np.zeros(len(joints))
        self._server: _OneGoalServer | None = None
        if "topic" in interfaces:
            # Each replaces the last, so a queue would only make a busy simulator obey late.
            node.create_subscription(JointTrajectory, f"{name}/joint_trajectory", self._begin, 1)
        if "action" in interfaces:
            result = FollowJointTrajectory.Result
            self._server = _OneGoalServer(
                node,
                FollowJointTrajectory,
                f"{name}/follow_joint_trajectory",
                self._accepts,
                lambda goal: self._begin(goal.trajectory),
                result(error_code=result.INVALID_GOAL, error_string="a newer goal replaced it"),
            )

    def update(self, time_s: float, positions: Array) -> None:
        self._time_s, server, result = time_s, self._server, FollowJointTrajectory.Result
        if not (server and server.goal):
            return
        if server.goal.is_cancel_requested:
            self._follow(np.array([_HOLD_S]), positions[None], None)
            server.end(False, result())
        elif time_s >= self._due_s and np.abs(positions - self._end).max() < _ARM_TOLERANCE:
            server.end(True, result())
        elif time_s > self._due_s + _ARM_GOAL_TIME_S:
            self._follow(np.array([_HOLD_S]), positions[None], None)
            server.end(False, result(error_code=result.GOAL_TOLERANCE_VIOLATED))

    def _accepts(self, goal: Any) -> bool:
        try:
            self._parse(goal.trajectory)
        except InputError:
            return False
        return self.is_active

    def _begin(self, trajectory: JointTrajectory) -> None:
        if self.is_active:
            times_s, positions, velocities = self._parse(trajectory)
            self._due_s, self._end = self._time_s + times_s[-1], positions[-1]
            self._follow(times_s, positions, velocities)

    def _parse(self, trajectory: JointTrajectory) -> tuple[Array, Array, Array | None]:
        names, points = list(trajectory.joint_names), trajectory.points
        if sorted(names) != sorted(self._joints) or not points:
            raise InputError(f"a trajectory needs points for just {', '.join(self._joints)}")
        if any(len(point.positions) != len(names) for point in points):
            raise InputError("each point of a trajectory needs a position for each joint")
        order = [names.index(joint) for joint in self._joints]
        times_s = np.array([seconds_of(point.time_from_start) for point in points])
        positions = np.array([point.positions for point in points])[:, order]
        if not (np.isfinite(positions).all() and (np.diff(times_s) > 0).all()):
            raise InputError("a trajectory needs finite positions at increasing times")
        if any(len(point.velocities) != len(names) for point in points):
            return times_s, positions, None
        return times_s, positions, np.array([point.velocities for point in points])[:, order]


class GripperActionController:
    """`NAME/gripper_cmd`. Fingers that stall abort the goal and keep their grip."""

    def __init__(
        self, node: Node, name: str, move: Callable[[float], None], parallel: bool = False
    ) -> None:
        self.is_active = True
        self._move, self._parallel = move, parallel
        self._kind = ParallelGripperCommand if parallel else GripperCommand
        self._target = self._time_s = self._moved_s = self._last = 0.0
        self._server = _OneGoalServer(
            node,
            self._kind,
            f"{name}/gripper_cmd",
            lambda goal: self.is_active and np.size(goal.command.position) == 1,
            self._begin,
            self._kind.Result(),
        )

    def update(self, time_s: float, position: float) -> None:
        self._time_s, server = time_s, self._server
        if abs(position - self._last) > _GRIPPER_TOLERANCE_M:
            self._last, self._moved_s = position, time_s
        if not server.goal:
            return
        reached = bool(abs(position - self._target) < _GRIPPER_TOLERANCE_M)
        stalled = not reached and time_s > self._moved_s + _STALL_S
        if cancelled := server.goal.is_cancel_requested:
            self._move(position)
        if reached or stalled or cancelled:
            result = self._kind.Result(reached_goal=reached, stalled=stalled)
            if self._parallel:
                result.state.position = [float(position)]
            else:
                result.position = float(position)
            server.end(reached, result)

    def _begin(self, goal: Any) -> None:
        self._target, self._moved_s = float(np.ravel(goal.command.position)[0]), self._time_s
        self._move(self._target)
