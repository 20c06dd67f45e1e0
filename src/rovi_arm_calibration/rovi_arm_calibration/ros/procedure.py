"""One calibration from start to end: capture by itself or by hand, save, solve and store."""

import math
import queue
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from uuid import uuid4

import numpy as np

from rovi_arm_calibration.files.headline import headline
from rovi_arm_calibration.files.manifest import write_session
from rovi_arm_calibration.files.report import camera_poses
from rovi_arm_calibration.files.store import earlier_result, write_result
from rovi_arm_calibration.planning.board_poses import plan_board_poses
from rovi_arm_calibration.planning.poses import plan_poses
from rovi_arm_calibration.ros.board_sight import RoughMounts, require_boards
from rovi_arm_calibration.ros.capturing import Capturer, MovedError
from rovi_arm_calibration.ros.display import Display
from rovi_arm_calibration.ros.inputs import Inputs
from rovi_arm_calibration.ros.plans import Plan
from rovi_arm_calibration.session import ArmCapture, Session
from rovi_arm_calibration.settings import NodeSettings
from rovi_arm_calibration.solve import calibrate
from rovi_arm_calibration.validation.calibration import Calibration
from rovi_core.arm.model import Arm
from rovi_core.errors import NoAnswerError
from rovi_core.writers.storage import write_atomically
from rovi_ros.camera_frames import CameraFrames

_SAME_POSE = np.radians(2), 0.01  # rad and m; so near, a capture adds nothing new


def _session_name() -> str:
    return f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid4().hex[:4]}"


@dataclass
class Procedure:
    arm: Arm
    inputs: Inputs
    capturer: Capturer
    display: Display
    camera_frames: CameraFrames
    rough_mounts: RoughMounts
    settings: NodeSettings
    home: Path
    """Where the accepted calibration is stored."""
    progress: Callable[[str, int, int], None]
    """Told the stage, the captures made, and how many there are to be."""
    requests: queue.Queue[Callable[[bool, str], None] | None] = field(default_factory=queue.Queue)
    """By hand: each asks for a capture and is told how it went. None says that it was the last."""
    name: str = field(default_factory=_session_name)
    opening: list[str] = field(default_factory=list)
    """The result's first lines, once it is stored."""

    @property
    def folder(self) -> Path:
        return self.home / "sessions" / self.name

    def plan(self, poses: int) -> Plan:
        """Nothing moves. 0 poses means as many as the settings say."""
        count = self._count(poses)
        self.progress("PLANNING", 0, count + 1)
        self.capturer.await_inputs()
        # Unsound images and a folder that cannot be written show before anyone confirms.
        self.inputs.cameras()
        write_atomically(trial := self.folder.with_suffix(".trial"), "")
        trial.unlink()
        here = self.capturer.position()
        if self.inputs.board_cameras:
            views = self.rough_mounts.first_views(self._steady_capture(""), self.inputs.cameras())
            route = plan_board_poses(self.arm, count, here, views)
        else:
            route = plan_poses(self.arm, count, here)
        plan = Plan(self.arm, here, route, self.settings)
        self.display.show_plan(plan)
        return plan

    def follow(self, plan: Plan) -> Calibration:
        session, here = self._new_session(), plan.start
        for index, row in enumerate(plan.stops):
            self.progress("MOVING", len(session.captures), plan.captures)
            self.capturer.move(here, row)
            here = row
            if index == 0 or not np.array_equal(row, plan.route[0]):
                self.progress("CAPTURING", len(session.captures), plan.captures)
                self._keep(session, self._steady_capture(f"{len(session.captures):02}"))
        return self._solve(session, plan.captures)

    def by_hand(self, poses: int) -> Calibration:
        total = self._count(poses) + 1
        self.progress("PLANNING", 0, total)
        session = self._new_session()
        self._capture_on_request(session, total)
        return self._solve(session, total)

    def _count(self, poses: int) -> int:
        return replace(self.settings, poses=poses or self.settings.poses).poses

    def _new_session(self) -> Session:
        self.capturer.await_inputs()
        settings = asdict(self.settings.for_solver())
        session = Session(self.inputs.cameras(), [], self.arm.description, settings)
        write_session(self.folder, session)
        return session

    def _solve(self, session: Session, total: int) -> Calibration:
        self.progress("SOLVING", len(session.captures), total)
        result = calibrate(session, self.arm, self.settings.for_solver(), self.capturer.checkpoint)
        self.rough_mounts.learn(result)
        mounts = {}
        for name, pose in camera_poses(result).items():
            with suppress(NoAnswerError):  # the state will name the missing frame
                mounts[name] = self.camera_frames.mount_of(name, pose)
        write_result(self.folder, result, mounts=mounts)
        self.capturer.checkpoint()
        earlier = earlier_result(self.home)
        write_result(self.home, result, pictures=False, is_store=True, mounts=mounts)
        self.opening = headline(result, self.home, earlier)
        self.display.show_result(result)
        return result

    def _steady_capture(self, name: str) -> ArmCapture:
        for _ in range(2):
            with suppress(MovedError):
                return self.capturer.capture(name)
        return self.capturer.capture(name)

    def _capture_on_request(self, session: Session, total: int) -> None:
        while len(session.captures) < total:
            self.progress("WAITING", len(session.captures), total)
            self.capturer.wait_for(self.requests.qsize, math.inf, "")
            if (reply := self.requests.get()) is None:
                return
            self.progress("CAPTURING", len(session.captures), total)
            try:
                capture = self.capturer.capture(f"{len(session.captures):02}")
                self._require_new(capture, session)
                if len(session.cameras) == 1:  # of several, another may see it
                    require_boards(capture, session.cameras)
            except NoAnswerError as error:
                # If the cause is a stop or a lost input, the next wait ends the procedure.
                reply(False, str(error))
                continue
            self._keep(session, capture)
            reply(True, f"captured {len(session.captures)} of {total}")

    def _require_new(self, capture: ArmCapture, session: Session) -> None:
        row, columns = self.arm.row(capture.positions, capture.name), self.arm.driven_columns
        for other in session.captures:
            moves = np.abs(row - self.arm.row(other.positions, other.name))
            if (moves < self.arm.by_kind(*_SAME_POSE))[columns].all():
                raise NoAnswerError(f"capture {other.name} has this pose already; move the arm")

    def _keep(self, session: Session, capture: ArmCapture) -> None:
        session.captures.append(capture)
        session.cameras.update(self.inputs.cameras())
        write_session(self.folder, session)
        self.display.show_detections(session)
