"""Move the arm, wait until it is still, and capture. These calls block the worker thread."""

import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from rclpy.node import Node

from rovi_arm_calibration.planning.timing import move_duration_s
from rovi_arm_calibration.ros.inputs import Inputs, Joints
from rovi_arm_calibration.ros.plans import Heartbeat
from rovi_arm_calibration.session import ArmCapture
from rovi_arm_calibration.settings import NodeSettings
from rovi_core.arm.model import Arm
from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_ros.arm_controller import ArmController, ControllerError

Found = TypeVar("Found")
_POLL_S = 0.02
_PATIENCE_S = 10.0  # beyond a step's own time; only a fault takes this long
_OPTIONAL_PATIENCE_S = 2.0  # for a marker, which may be out of view, and for depth


class StoppedError(NoAnswerError):
    """The user asked for it."""


class MovedError(NoAnswerError):
    """This capture is spoilt, and another may do."""


class Capturer:
    def __init__(
        self, node: Node, arm: Arm, inputs: Inputs, settings: Callable[[], NodeSettings]
    ) -> None:
        self._arm, self._inputs, self._settings = arm, inputs, settings
        start = settings()
        self.controller = ArmController(
            node, arm.driven, start.arm_topic, start.arm_action, start.arm_interface
        )
        self.stop, self.heartbeat = threading.Event(), Heartbeat()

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
            if self.heartbeat.lost:
                self.stop.set()
                raise StoppedError("stopped, because the heartbeat of whoever confirmed has ceased")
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

    def is_at(self, row: Array) -> bool:
        settings, columns = self._settings(), self._arm.driven_columns
        tolerances = self._arm.by_kind(settings.goal_tolerance, settings.slide_goal_tolerance)
        return bool((np.abs(self.position() - row) <= tolerances)[columns].all())

    def position(self) -> Array:
        assert self._inputs.joints
        return self._arm.row(self._inputs.joints.positions, "joint_states")

    def move(self, start: Array, end: Array) -> None:
        """Along a straight line that has been found free. Halts the arm on any failure."""

        def arrived() -> bool:
            if self.controller.failure:
                raise ControllerError(self.controller.failure)
            return self.is_at(end)

        self._connect()
        if not self.is_at(start):
            raise NoAnswerError(
                "something else moved the arm, so its path is no longer known to be free"
            )
        here, columns = self.position(), self._arm.driven_columns
        target = here.copy()
        target[columns] = end[columns]
        duration_s = move_duration_s(self._arm, here, self._arm.coupled(target), self._settings())
        try:
            # From rest to rest, so that all joints keep in step.
            self.controller.send(np.array([duration_s]), end[None, columns], 0 * end[None, columns])
            failure = "the arm did not reach its pose; is its controller active, and its way clear?"
            self.wait_for(arrived, duration_s + _PATIENCE_S, failure)
            self.still()
        except Exception:
            self.controller.stop()
            raise

    def capture(self, name: str) -> ArmCapture:
        """Frames taken well after the arm came to rest, with the arm still there afterwards."""
        inputs, patience_s = self._inputs, _PATIENCE_S + self._settings().still_s
        rest, asked_s = self.still(), inputs.now_s()

        def frames() -> list[dict[str, Array]] | None:
            markers = {c: inputs.marker_after(c, asked_s) for c in inputs.marker_cameras}
            images = {c: inputs.image_after(c, asked_s) for c in inputs.image_cameras}
            depths = {c: inputs.depth_after(c, asked_s) for c in inputs.depth_cameras()}
            kinds = images, markers, depths
            needed = kinds[:1] if inputs.now_s() - asked_s > _OPTIONAL_PATIENCE_S else kinds
            if any(value is None for kind in needed for value in kind.values()):
                return None
            return [{c: v for c, v in kind.items() if v is not None} for kind in kinds]

        images, markers, depths = self.wait_for(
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
        return ArmCapture(name, after.positions, images, markers=markers, depths=depths)

    def _connect(self) -> None:
        """The controller may not have been discovered yet, and the last stop may still be on."""
        deadline_s = self._inputs.now_s() + _PATIENCE_S

        def connected() -> bool:
            try:
                self.controller.connect()
            except ControllerError:
                if self._inputs.now_s() > deadline_s:
                    raise
                return False
            return True

        failure = "the arm has not come to rest since it was stopped"
        self.wait_for(lambda: not self.controller.is_stopping, _PATIENCE_S, failure)
        self.wait_for(connected, math.inf, "")
