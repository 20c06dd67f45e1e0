"""One calibration from start to end: capture by itself or by hand, save, solve and store."""

import math
import queue
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from uuid import uuid4

import numpy as np

from rovi_arm_calibration.files.report import write_result
from rovi_arm_calibration.model.arm import Arm
from rovi_arm_calibration.planning.poses import plan_poses
from rovi_arm_calibration.ros.capturing import Capturer, MovedError
from rovi_arm_calibration.ros.display import Display
from rovi_arm_calibration.ros.inputs import Inputs
from rovi_arm_calibration.session import Capture, Session, write_session
from rovi_arm_calibration.settings import NodeSettings
from rovi_arm_calibration.solve import calibrate
from rovi_arm_calibration.validation.assessment import Calibration
from rovi_core.errors import NoAnswerError

_SAME_POSE = np.radians(2)


def _session_name() -> str:
    return f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid4().hex[:4]}"


@dataclass
class Procedure:
    arm: Arm
    inputs: Inputs
    capturer: Capturer
    display: Display
    settings: NodeSettings
    home: Path
    """Where the accepted calibration is stored."""
    progress: Callable[[str, int, int], None]
    """Told the stage, the captures made, and how many there are to be."""
    requests: queue.Queue[Callable[[bool, str], None] | None] = field(default_factory=queue.Queue)
    """By hand: each asks for a capture and is told how it went. None says that it was the last."""
    name: str = field(default_factory=_session_name)

    @property
    def folder(self) -> Path:
        return self.home / "sessions" / self.name

    def run(self, move_arm: bool, poses: int) -> Calibration:
        total, settings = poses + 1, self.settings.for_solver()
        self.progress("PLANNING", 0, total)
        self.capturer.await_inputs()
        session = Session(self.inputs.cameras(), [], self.arm.description, asdict(settings))
        # A folder that cannot be written shows here, before anything has moved.
        write_session(self.folder, session)
        (self._by_itself if move_arm else self._by_hand)(session, total)
        self.progress("SOLVING", len(session.captures), total)
        result = calibrate(session, self.arm, settings, self.capturer.checkpoint)
        write_result(self.folder, result)
        self.capturer.checkpoint()
        if result.accepted:
            write_result(self.home, result, pictures=False)
        self.display.show_result(result)
        return result

    def _by_itself(self, session: Session, total: int) -> None:
        here = self.arm.row(self.capturer.still().positions, "/joint_states")
        route = plan_poses(self.arm, total - 1, here)
        self.display.show_route(route)
        for index, row in enumerate([*route, route[0]]):
            self.progress("MOVING", len(session.captures), total)
            self.capturer.move(here, row)
            here = row
            if index == 0 or not np.array_equal(row, route[0]):
                self.progress("CAPTURING", len(session.captures), total)
                self._keep(session, self._steady_capture(f"{len(session.captures):02}"))

    def _steady_capture(self, name: str) -> Capture:
        for _ in range(2):
            with suppress(MovedError):
                return self.capturer.capture(name)
        return self.capturer.capture(name)

    def _by_hand(self, session: Session, total: int) -> None:
        while len(session.captures) < total:
            self.progress("WAITING", len(session.captures), total)
            self.capturer.wait_for(self.requests.qsize, math.inf, "")
            if (reply := self.requests.get()) is None:
                return
            self.progress("CAPTURING", len(session.captures), total)
            try:
                capture = self.capturer.capture(f"{len(session.captures):02}")
                self._require_new(capture, session)
            except NoAnswerError as error:
                # If the cause is a stop or a lost input, the next wait ends the procedure.
                reply(False, str(error))
                continue
            self._keep(session, capture)
            reply(True, f"captured {len(session.captures)} of {total}")

    def _require_new(self, capture: Capture, session: Session) -> None:
        for other in session.captures:
            moves = (capture.positions[j] - other.positions[j] for j in self.arm.chain_names)
            if max(map(abs, moves)) < _SAME_POSE:
                raise NoAnswerError(f"capture {other.name} has this pose already; move the arm")

    def _keep(self, session: Session, capture: Capture) -> None:
        session.captures.append(capture)
        session.cameras.update(self.inputs.cameras())
        write_session(self.folder, session)
        self.display.show_detections(session)
