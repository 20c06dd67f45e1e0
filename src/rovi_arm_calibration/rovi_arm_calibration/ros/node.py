"""The `arm_calibration` node. It runs one plan or procedure at a time, on a worker thread."""

import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from rovi_msgs.action import CalibrateArm
from rovi_msgs.msg import ArmCalibrationResult
from rovi_msgs.srv import ConfirmArmCalibration, ConfirmWithHeartbeat, PlanArmCalibration
from std_msgs.msg import String
from std_srvs.srv import Trigger

from rovi_arm_calibration.ros.board_sight import RoughMounts
from rovi_arm_calibration.ros.capturing import Capturer
from rovi_arm_calibration.ros.display import Display
from rovi_arm_calibration.ros.inputs import Inputs
from rovi_arm_calibration.ros.messages import to_goal_result, to_plan_response, to_result
from rovi_arm_calibration.ros.plans import Heartbeat, Plan
from rovi_arm_calibration.ros.procedure import Procedure
from rovi_arm_calibration.settings import NodeSettings
from rovi_arm_calibration.validation.calibration import Calibration
from rovi_core.arm.file import load_arm_file
from rovi_core.arm.model import Arm
from rovi_core.calibrations.arm import JOB, InForce, in_force
from rovi_core.calibrations.cameras import StoredCamera
from rovi_core.errors import InputError, RoviError
from rovi_core.writers.storage import calibration_folder
from rovi_ros.arm_controller import HEARTBEAT_TIMEOUTS_S
from rovi_ros.camera_frames import CameraFrames
from rovi_ros.evidence import facts_of
from rovi_ros.frames import Frames
from rovi_ros.parameters import Parameters
from rovi_ros.qos import LATCHED
from rovi_ros.run import run_node
from rovi_ros.state import ERROR, OK, WARN, Fact, StateReporter, steady_clock

_IDLE_PERIOD_S = 0.5
_SHUTDOWN_S, _ANSWER_S = 3.5, 0.3


class ArmCalibrationNode(Node):
    def __init__(self) -> None:
        super().__init__("arm_calibration")
        self._settings = parameters = Parameters(self, NodeSettings)
        start, frames = parameters.current, Frames(self)
        self._arm = Arm(load_arm_file(start.arm), start.urdf)
        if start.urdf:  # so that a session names the URDF that it was captured with
            document = self._arm.description.document | {"urdf": self._arm.urdf.source}
            self._arm.description = replace(self._arm.description, document=document)
        self._state = StateReporter(self, "~/state")
        self._home = calibration_folder(JOB)
        self._inputs = Inputs(self, self._arm, frames, lambda: parameters.current)
        self._capturer = Capturer(self, self._arm, self._inputs, lambda: parameters.current)
        self._display = Display(self, self._arm, self._inputs.image_cameras)
        self._camera_frames = CameraFrames(self, frames, start.camera_frames)
        self._rough_mounts = RoughMounts(self._arm, frames)
        self._results = self.create_publisher(ArmCalibrationResult, "~/result", LATCHED)
        self._busy = False
        self._plan: Plan | None = None
        self._by_hand: Procedure | None = None
        self._reply: Future | None = None
        self._stored = InForce({}, None)
        self._outcome = self._load()

        # These callbacks wait for the worker, and let the others run meanwhile.
        waiting = ReentrantCallbackGroup()
        self._server = ActionServer(
            self,
            CalibrateArm,
            "~/calibrate",
            self._execute,
            callback_group=waiting,
            goal_callback=lambda _: GoalResponse.ACCEPT if self._begin() else GoalResponse.REJECT,
            cancel_callback=self._on_cancel,
        )
        self.create_service(PlanArmCalibration, "~/plan", self._on_plan, callback_group=waiting)
        self.create_service(Trigger, "~/capture", self._on_capture, callback_group=waiting)
        self.create_service(ConfirmArmCalibration, "~/confirm", self._on_confirm)
        self.create_service(ConfirmWithHeartbeat, "~/confirm_with_heartbeat", self._on_confirm)
        self.create_service(Trigger, "~/finish", self._on_finish)
        self.create_service(Trigger, "~/stop", self._on_stop)
        self.create_subscription(
            String, "~/heartbeat", lambda beat: self._capturer.heartbeat.hear(beat.data), 10
        )
        self.create_timer(_IDLE_PERIOD_S, self._while_idle, clock=steady_clock())
        self._while_idle()

    def destroy_node(self) -> None:
        """Halt the arm and answer the goal first."""
        self._capturer.stop.set()
        deadline = time.monotonic() + _SHUTDOWN_S * self._busy
        while (now := time.monotonic()) < deadline:
            self.executor.spin_once(0.05)
            if not self._busy:
                deadline = min(deadline, now + _ANSWER_S)
        self._capturer.controller.flush()
        self._server.destroy()
        super().destroy_node()

    def _load(self) -> tuple[str, str, bytes, str]:
        try:
            self._stored = stored = in_force(self._home)
        except InputError as error:
            return "UNCALIBRATED", str(error), ERROR, "bad_store"
        mend = f"call {self.get_fully_qualified_name()}/plan"
        if not stored.cameras:
            return "UNCALIBRATED", mend, WARN, ""
        self._display.show_cameras({n: c.pose for n, c in stored.cameras.items() if c.pose})
        evidence = "; ".join(stored.evidence)
        if stored.arm_was_refused and not stored.arm:
            detail = f"the arm was refused; in force is only {evidence}; {mend}"
            return "UNCALIBRATED", detail, WARN, "arm_refused"
        return "CALIBRATED", f"{self._home}; {evidence}", OK, ""

    def _facts(self) -> list[Fact]:
        """Of what is in force."""
        arm, cameras = self._stored.arm, self._stored.cameras.values()
        facts = facts_of("arm", arm.evidence, trusted=True) if arm else []
        return facts + [
            f for each in cameras for f in facts_of(each.name, each.evidence, each.usable)
        ]

    def _while_idle(self) -> None:
        mounts, problems = self._camera_frames.mounts(self._cameras_to_publish())
        self._camera_frames.publish(mounts)
        if self._busy:
            return
        if self._plan and self._plan.expired:
            self._drop_plan()
        if silent := self._inputs.silent():
            self._state.set("NO_INPUT", silent, WARN)
        elif self._plan:
            self._state.set(
                "PLANNED",
                f"{self._plan.id}, {self._plan.describe()}",
                evidence=[("plan_id", self._plan.id)],
            )
        elif problems and self._outcome[0] == "CALIBRATED":
            self._state.set("NO_TF", "; ".join(problems), WARN)
        else:
            self._state.set(*self._outcome, evidence=self._facts())

    def _cameras_to_publish(self) -> list[StoredCamera]:
        """Another run's camera need not be plugged in, and is published if it is."""
        calibrated_cameras = self._inputs.image_cameras + self._inputs.marker_cameras
        others = (
            each for each in self._stored.cameras.values() if each.name not in calibrated_cameras
        )
        present = self._camera_frames.mounts(others)[0]
        return [
            each
            for name, each in self._stored.cameras.items()
            if name in (*calibrated_cameras, *present)
        ]

    def _begin(self) -> bool:
        if self._busy:
            self.get_logger().warning("a calibration is running; stop it first")
            return False
        self._busy, self._plan, self._capturer.heartbeat = True, None, Heartbeat()
        self._capturer.stop.clear()
        return True

    def _drop_plan(self) -> None:
        self._plan = None
        self._display.show_plan(None)

    async def _on_plan(self, request: Any, response: Any) -> PlanArmCalibration.Response:
        if not self._begin():
            return PlanArmCalibration.Response(message="a calibration is running; stop it first")
        plan = await self._in_worker(lambda: self._procedure().plan(request.poses))
        self._busy = False
        if isinstance(plan, str) or self._capturer.stop.is_set():
            self._drop_plan()
            response.message = plan if isinstance(plan, str) else "stopped on request"
        else:
            self._plan, response = plan, to_plan_response(plan, self._display.header())
        self._while_idle()
        return response

    def _on_confirm(self, request: Any, response: Any) -> Any:
        plan, timeout_s = self._plan, getattr(request, "timeout_s", None)
        shortest, longest = HEARTBEAT_TIMEOUTS_S
        if plan is None or plan.id != request.plan_id or plan.expired:
            response.message = f"'{request.plan_id}' is not a plan that waits; plan again"
        elif timeout_s is not None and not shortest <= timeout_s <= longest:
            response.message = f"timeout_s is {timeout_s:g}; give {shortest:g} to {longest:g}"
        elif not self._capturer.is_at(plan.start):
            self._drop_plan()
            response.message = "the arm has moved since the plan was made; plan again"
        elif self._begin():
            if timeout_s is not None:
                self._capturer.heartbeat = Heartbeat(plan.id, timeout_s)
            procedure = self._procedure()
            procedure.progress("MOVING", 0, plan.captures)
            self.executor.create_task(self._run, procedure, lambda: procedure.follow(plan), plan.id)
            response.success, response.message = True, f"moving through {plan.captures} poses"
        return response

    def _on_cancel(self, _: ServerGoalHandle) -> CancelResponse:
        self._capturer.stop.set()
        return CancelResponse.ACCEPT

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._capturer.stop.set()
        idle = "the plan is dropped" if self._plan else "nothing is running"
        self._drop_plan()
        self._while_idle()
        return Trigger.Response(success=True, message="stopping" if self._busy else idle)

    async def _on_capture(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._by_hand is None or self._state.name == "SOLVING":
            return Trigger.Response(
                message="no captures are wanted; send a goal with move_arm false"
            )
        if self._reply and not self._reply.done():
            return Trigger.Response(message="another capture is under way")
        self._reply = reply = Future(executor=self.executor)
        self._by_hand.requests.put(
            lambda ok, text: reply.set_result(Trigger.Response(success=ok, message=text))
        )
        return await reply

    def _on_finish(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._by_hand is None:
            return Trigger.Response(message="no calibration by hand is running")
        self._by_hand.requests.put(None)
        return Trigger.Response(success=True, message="solving from the captures so far")

    async def _execute(self, goal: ServerGoalHandle) -> CalibrateArm.Result:
        procedure, poses = self._procedure(goal), goal.request.poses
        if goal.request.move_arm:
            result = await self._run(procedure, lambda: procedure.follow(procedure.plan(poses)))
        else:
            self._by_hand = procedure
            result = await self._run(procedure, lambda: procedure.by_hand(poses))
        (
            goal.succeed
            if result.accepted
            else goal.canceled
            if goal.is_cancel_requested
            else goal.abort
        )()
        return to_goal_result(result)

    def _procedure(self, goal: ServerGoalHandle | None = None) -> Procedure:
        def progress(stage: str, captured: int, total: int) -> None:
            least = [("least_captures", self._settings.current.min_captures)]
            detail = f"{captured} of {total} poses are captured"
            self._state.set(stage, detail, progress=(captured, total), evidence=least)
            if goal:
                news = CalibrateArm.Feedback(stage=stage, captured=captured, total=total)
                goal.publish_feedback(news)

        parts = self._arm, self._inputs, self._capturer, self._display, self._camera_frames
        return Procedure(*parts, self._rough_mounts, self._settings.current, self._home, progress)

    async def _run(
        self, procedure: Procedure, work: Callable[[], Calibration], plan_id: str = ""
    ) -> ArmCalibrationResult:
        header = self._display.header
        result = await self._in_worker(
            lambda: to_result(work(), procedure.opening, self._home, header())
        )
        if isinstance(result, str):
            result = ArmCalibrationResult(header=header(), message=result)
        result.plan_id = plan_id
        result.session = str(procedure.folder) if procedure.folder.is_dir() else ""
        self._outcome = self._load()
        if not result.accepted:
            result.message += "; the stored arm calibration is unchanged"
            name, level = ("STOPPED", WARN) if self._capturer.stop.is_set() else ("FAILED", ERROR)
            held = "; ".join(self._stored.evidence) or "nothing"
            self._outcome = name, f"{result.message}; in force is {held}", level, ""
        if self._reply and not self._reply.done():
            ended = Trigger.Response(message=f"the calibration ended: {result.message}")
            self._reply.set_result(ended)
        self._results.publish(result)
        self._busy, self._by_hand = False, None
        self._drop_plan()
        self._while_idle()
        return result

    def _in_worker(self, work: Callable[[], Any]) -> Future:
        """Gives what `work` returns, or the text of its error."""
        done = Future(executor=self.executor)

        def guarded() -> Any:
            try:
                return work()
            except Exception as error:
                if not isinstance(error, RoviError):
                    self.get_logger().error(traceback.format_exc())
                return str(error)

        threading.Thread(target=lambda: done.set_result(guarded()), daemon=True).start()
        return done


def main() -> int:
    return run_node(ArmCalibrationNode)
