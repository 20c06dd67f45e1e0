"""Move the arm, wait until it is still, and capture. These calls block the worker thread."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from rovi_arm_calibration.model.arm import Arm
from rovi_arm_calibration.ros.inputs import Inputs, Joints
from rovi_arm_calibration.session import Capture
from rovi_arm_calibration.settings import NodeSettings
from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError

Found = TypeVar("Found")
TRAJECTORY = "/arm_controller/joint_trajectory"
_POLL_S = 0.02
_SHORTEST_MOVE_S = 0.25
_PEAK_OVER_MEAN_SPEED = 1.5
_PATIENCE_S, _MARKER_PATIENCE_S = 10.0, 2.0


class StoppedError(NoAnswerError):
    """The user asked for it."""


class MovedError(NoAnswerError):
    """This capture is spoilt, and another may do."""


class Capturer:
    def __init__(
        self, node: Node, arm: Arm, inputs: Inputs, settings: Callable[[], NodeSettings]
    ) -> None:
        self._arm, self._inputs, self._settings = arm, inputs, settings
        self._commands = node.create_publisher(JointTrajectory, TRAJECTORY, 10)
        self.stop = threading.Event()

    def checkpoint(self) -> None:
        if self.stop.is_set():
            raise StoppedError("stopped on request")

    def await_inputs(self) -> None:
        """A goal may come while the drivers are still starting."""
        deadline = time.monotonic() + self._settings().input_timeout_s
        while self._inputs.silent() and time.monotonic() < deadline and not self.stop.wait(_POLL_S):
            pass
        self.still()

    def wait_for(
        self, condition: Callable[[], Found | None], patience_s: float, failure: str
    ) -> Found:
        """Patience is on the node's clock, so a slow simulator does not use it up."""
        start_s = self._inputs.now_s()
        while True:
            self.checkpoint()
            if silent := self._inputs.silent():
                raise NoAnswerError(silent)
            if found := condition():
                return found
            if self._inputs.now_s() < start_s:
                raise NoAnswerError("the clock jumped back")
            if self._inputs.now_s() - start_s > patience_s:
                raise NoAnswerError(failure)
            self.stop.wait(_POLL_S)

    def still(self) -> Joints:
        def resting() -> Joints | None:
            joints = self._inputs.joints
            return joints if joints and joints.heard_s - joints.still_since_s >= still_s else None

        still_s = self._settings().still_s
        failure = "the arm does not come to rest; if its encoders jitter, raise still_tolerance"
        return self.wait_for(resting, still_s + _PATIENCE_S, failure)

    def move(self, start: Array, end: Array) -> None:
        """Along a straight line that has been found free. Halts the arm on any failure."""
        start, end = (row[np.array(self._arm.chain) - 1] for row in (start, end))
        failure = f"no controller listens on {TRAJECTORY}"
        self.wait_for(self._commands.get_subscription_count, _PATIENCE_S, failure)
        if self._distance(start) > self._settings().goal_tolerance:
            raise NoAnswerError(
                "something else moved the arm, so its path is no longer known to be free"
            )
        try:
            self.wait_for(
                lambda: self._distance(end) <= self._settings().goal_tolerance,
                self._command(end, self._distance(end)) + _PATIENCE_S,
                "the arm did not reach its pose; is its controller active, and its way clear?",
            )
            self.still()
        except Exception:
            self._halt(end)
            raise

    def capture(self, name: str) -> Capture:
        """Frames taken well after the arm came to rest, with the arm still there afterwards."""
        inputs, patience_s = self._inputs, _PATIENCE_S + self._settings().still_s
        rest, asked_s = self.still(), inputs.now_s()

        def frames() -> list[dict[str, Array]] | None:
            markers = {c: inputs.marker_after(c, asked_s) for c in inputs.marker_cameras}
            images = {c: inputs.image_after(c, asked_s) for c in inputs.image_cameras}
            found = [{c: v for c, v in each.items() if v is not None} for each in (images, markers)]
            waited = inputs.now_s() - asked_s > _MARKER_PATIENCE_S
            return (
                found
                if len(found[0]) == len(images) and (waited or len(found[1]) == len(markers))
                else None
            )

        images, markers = self.wait_for(
            frames, patience_s, "the images' stamps are behind this node's clock"
        )
        taken_s = inputs.now_s()
        after = self.wait_for(
            lambda: joints if (joints := inputs.joints) and joints.heard_s > taken_s else None,
            patience_s,
            "the joint states have stopped",
        )
        if after.still_since_s != rest.still_since_s:
            raise MovedError("the arm moved during the capture")
        return Capture(name, after.positions, images, markers=markers)

    def flush(self) -> None:
        """Before the node goes: give a halt the time to reach the controller."""
        self._commands.wait_for_all_acked(Duration(seconds=1))

    def _halt(self, end: Array) -> None:
        """Where the arm was last heard of. It may have gone on since, and must not leap back."""
        assert self._inputs.joints
        unheard_s = max(self._inputs.now_s() - self._inputs.joints.heard_s, 0)
        gone = _PEAK_OVER_MEAN_SPEED * self._settings().joint_speed * unheard_s
        self._command(self._position(), min(gone, self._distance(end)))

    def _position(self) -> Array:
        assert self._inputs.joints
        return np.array([self._inputs.joints.positions[name] for name in self._arm.chain_names])

    def _distance(self, target: Array) -> float:
        return float(np.abs(self._position() - target).max())

    def _command(self, target: Array, distance: float) -> float:
        """From rest to rest, so that all joints keep in step. Returns its duration."""
        duration_s = max(distance / self._settings().joint_speed, _SHORTEST_MOVE_S)
        point = JointTrajectoryPoint(
            positions=target.tolist(),
            velocities=[0.0] * len(target),
            time_from_start=Duration(seconds=duration_s).to_msg(),
        )
        self._commands.publish(JointTrajectory(joint_names=self._arm.chain_names, points=[point]))
        return duration_s
