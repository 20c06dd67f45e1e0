"""The `arm_calibration` node: an action that runs one procedure at a time on a worker thread."""

import threading
import time
import traceback
from dataclasses import replace

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from rovi_msgs.action import CalibrateArm
from rovi_msgs.msg import ArmParameter
from std_srvs.srv import Trigger

from rovi_arm_calibration.files.report import CALIBRATION, camera_poses, read_camera_poses, report
from rovi_arm_calibration.model.arm import Arm
from rovi_arm_calibration.model.description import load_description
from rovi_arm_calibration.ros.capturing import Capturer
from rovi_arm_calibration.ros.display import Display
from rovi_arm_calibration.ros.inputs import Inputs
from rovi_arm_calibration.ros.procedure import Procedure
from rovi_arm_calibration.settings import NodeSettings
from rovi_arm_calibration.validation.assessment import Calibration, Parameter
from rovi_core.errors import InputError, RoviError
from rovi_core.storage import calibration_folder
from rovi_ros.convert import to_transform
from rovi_ros.parameters import Parameters
from rovi_ros.run import run_node
from rovi_ros.state import ERROR, OK, WARN, StateReporter, steady_clock

_IDLE_PERIOD_S = 0.5
_SHUTDOWN_S, _ANSWER_S = 3.5, 0.3


class ArmCalibrationNode(Node):
    def __init__(self) -> None:
        super().__init__("arm_calibration")
        self._settings = parameters = Parameters(self, NodeSettings)
        start = parameters.current
        self._arm = Arm(load_description(start.arm), start.urdf)
        if start.urdf:  # so that a session names the URDF that it was captured with
            document = self._arm.description.document | {"urdf": str(self._arm.urdf.path)}
            self._arm.description = replace(self._arm.description, document=document)
        self._state = StateReporter(self, "~/state")
        self._home = calibration_folder("arm_calibration")
        self._inputs = Inputs(self, self._arm, lambda: parameters.current)
        self._capturer = Capturer(self, self._arm, self._inputs, lambda: parameters.current)
        self._display = Display(
            self, self._arm, self._inputs.image_cameras, start.camera_frames == "link"
        )
        self._busy = False
        self._by_hand: Procedure | None = None
        self._reply: Future | None = None
        self._outcome = self._load()

        # These callbacks wait for the worker, and let the others run meanwhile.
        waiting = ReentrantCallbackGroup()
        self._server = ActionServer(
            self,
            CalibrateArm,
            "~/calibrate",
            self._execute,
            callback_group=waiting,
            goal_callback=self._on_goal,
            cancel_callback=self._on_cancel,
        )
        self.create_service(Trigger, "~/capture", self._on_capture, callback_group=waiting)
        self.create_service(Trigger, "~/finish", self._on_finish)
        self.create_service(Trigger, "~/stop", self._on_stop)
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
        self._capturer.flush()
        self._server.destroy()
        super().destroy_node()

    def _load(self) -> tuple[str, str, bytes]:
        path = self._home / CALIBRATION
        if not path.exists():
            return "UNCALIBRATED", "send a goal to /arm_calibration/calibrate", WARN
        try:
            self._display.show_cameras(read_camera_poses(path))
        except InputError as error:
            return "UNCALIBRATED", str(error), ERROR
        return "CALIBRATED", str(path), OK

    def _while_idle(self) -> None:
        missing_tf = self._display.publish_transforms()
        if self._busy:
            return
        if silent := self._inputs.silent():
            self._state.set("NO_INPUT", silent, WARN)
        elif missing_tf and self._outcome[0] == "CALIBRATED":
            self._state.set("NO_TF", missing_tf, WARN)
        else:
            self._state.set(*self._outcome)

    def _on_goal(self, _: CalibrateArm.Goal) -> GoalResponse:
        if self._busy:
            self.get_logger().warning("a calibration is running; cancel it first")
            return GoalResponse.REJECT
        self._busy = True
        self._capturer.stop.clear()
        return GoalResponse.ACCEPT

    def _on_cancel(self, _: ServerGoalHandle) -> CancelResponse:
        self._capturer.stop.set()
        return CancelResponse.ACCEPT

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._capturer.stop.set()
        return Trigger.Response(
            success=True, message="stopping" if self._busy else "nothing is running"
        )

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
        def progress(stage: str, captured: int, total: int) -> None:
            self._state.set(stage, f"{captured} of {total} poses are captured")
            goal.publish_feedback(
                CalibrateArm.Feedback(stage=stage, captured=captured, total=total)
            )

        parts = self._arm, self._inputs, self._capturer, self._display
        procedure = Procedure(*parts, self._settings.current, self._home, progress)
        self._by_hand = None if goal.request.move_arm else procedure
        done = Future(executor=self.executor)
        threading.Thread(
            target=lambda: done.set_result(self._work(procedure, goal.request)), daemon=True
        ).start()
        result = await done

        if self._reply and not self._reply.done():
            self._reply.set_result(
                Trigger.Response(message=f"the calibration ended: {result.message}")
            )
        if result.accepted:
            self._outcome = self._load()
            goal.succeed()
        else:
            stopped = self._capturer.stop.is_set()
            self._outcome = (
                ("STOPPED" if stopped else "FAILED"),
                result.message,
                WARN if stopped else ERROR,
            )
            goal.canceled() if goal.is_cancel_requested else goal.abort()
        self._busy, self._by_hand = False, None
        self._while_idle()
        return result

    def _work(self, procedure: Procedure, goal: CalibrateArm.Goal) -> CalibrateArm.Result:
        try:
            poses = replace(procedure.settings, poses=goal.poses or procedure.settings.poses).poses
            result = self._result_of(procedure.run(goal.move_arm, poses))
        except Exception as error:
            if not isinstance(error, RoviError):
                self.get_logger().error(traceback.format_exc())
            result = CalibrateArm.Result(message=str(error))
        if not result.accepted:
            result.message += "; the stored calibration is unchanged"
        result.session = str(procedure.folder) if procedure.folder.is_dir() else ""
        return result

    def _result_of(self, calibration: Calibration) -> CalibrateArm.Result:
        document, stamp = report(calibration), self.get_clock().now().to_msg()
        verdict = (
            [f"stored in {self._home}"]
            if calibration.accepted
            else ["refused", *calibration.refusals]
        )
        return CalibrateArm.Result(
            accepted=calibration.accepted,
            message="; ".join([*verdict, *document["notes"]]),
            offsets=_to_parameters(calibration.offsets),
            lengths=_to_parameters(calibration.lengths),
            cameras=[
                to_transform(each.T_parent_optical, each.parent, each.frame, stamp)
                for each in camera_poses(calibration).values()
            ],
            rejected_captures=[
                "{capture} of {camera}: {reason}".format(**each) for each in document["rejected"]
            ],
            held_out_error=calibration.held_out_m,
        )


def _to_parameters(parameters: dict[str, Parameter]) -> list[ArmParameter]:
    return [
        ArmParameter(
            name=name, nominal=p.nominal, value=p.value, std=p.std, observed=not p.unobserved
        )
        for name, p in parameters.items()
    ]


def main() -> int:
    return run_node(ArmCalibrationNode)
