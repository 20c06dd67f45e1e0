"""The arm calibration stack from outside, in the workcell: a whole run, and runs cut short."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.time import Time
from rovi_msgs.action import CalibrateArm
from rovi_msgs.msg import ArmCalibrationResult
from rovi_msgs.srv import ConfirmArmCalibration, ConfirmWithHeartbeat, PlanArmCalibration
from sensor_msgs.msg import Image, JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from rovi_arm_calibration.files.folders import open_session
from rovi_bringup.probe import Probe
from rovi_bringup.running import running_stack
from rovi_core.config.documents import read_document
from rovi_core.transforms import pose_difference
from rovi_ros.convert import matrix_of
from rovi_ros.frames import Frames
from rovi_sim.arm_calibration.truth import errors_of
from rovi_sim.arm_calibration.world import Workcell

SEED = 4
STATE = "/arm_calibration/state"
SIM = {
    "robot_mode": "sim",
    "seed": SEED,
    "sim.speed": 4.0,
    "sim.figure": False,  # Which frames it spoils would depend on the machine's pace.
    "sim.camera_rate_hz": 1.0,
    "arm_calibration.input_timeout_s": 60.0,
}


class Client:
    def __init__(self, probe):
        self.probe, self.feedback = probe, []
        self.commands = probe.watch(JointTrajectory, "/arm_controller/joint_trajectory")
        self.joints = probe.watch(JointState, "/joint_states", keep=20)
        self._action = ActionClient(probe.node, CalibrateArm, "/arm_calibration/calibrate")
        probe.wait_for(self._action.server_is_ready, "the action")

    def ask(self, request, *arguments):
        """On the probe's own thread: rclpy drops an answer that comes before the call returns."""
        task = self.probe.node.executor.create_task(request, *arguments)
        self.probe.wait_for(task.done, "the request to be sent")
        return task.result()

    def send(self, poses=4):
        goal = CalibrateArm.Goal(move_arm=True, poses=poses)
        sent = self.ask(
            self._action.send_goal_async, goal, lambda news: self.feedback.append(news.feedback)
        )
        self.probe.wait_for(sent.done, "an answer to the goal")
        return sent.result()

    def send_and_see_it_move(self):
        self.probe.wait_for(lambda: self.joints, "joint states")
        start, handle = self.joints[-1].position[1], self.send()
        outcome = self.ask(handle.get_result_async)
        self.probe.wait_for(
            lambda: outcome.done() or self.joints[-1].position[1] > start + 0.003, "a motion"
        )
        if outcome.done():  # The node may hear a new source's clock only after its joint states.
            assert "the clock jumped back" in outcome.result().result.message
            return self.send_and_see_it_move()
        return handle, outcome

    def ending(self, outcome, timeout_s=90):
        self.probe.wait_for(outcome.done, "the result", timeout_s)
        return outcome.result().status, outcome.result().result

    def rests_short_of_home(self):
        def resting():
            return np.ptp([each.position for each in list(self.joints)], axis=0).max() == 0

        self.probe.wait_for(resting, "the arm to rest")
        return self.joints[-1].position[1] < 0.55


def test_a_goal_calibrates_the_arm_and_its_session_holds_still_poses():
    arguments = {
        **SIM,
        "arm_calibration.joint_speed": 2.0,
        "arm_calibration.arm_interface": "topic",
    }
    with running_stack("arm_calibration", arguments) as (stack, probe):
        client, frames = Client(probe), Frames(probe.node)
        pictures = probe.watch(Image, "/arm_calibration/side/detections")
        probe.wait_for_state(STATE, "UNCALIBRATED")
        assert not client.commands
        handle = client.send(poses=12)
        assert not client.send().accepted
        status, result = client.ending(client.ask(handle.get_result_async), 500)
        assert (status, result.accepted) == (GoalStatus.STATUS_SUCCEEDED, True), result.message
        probe.wait_for_state(STATE, "CALIBRATED")
        assert {"MOVING", "CAPTURING", "SOLVING"} <= {each.stage for each in client.feedback}
        assert max(each.captured for each in client.feedback) == 13
        assert len(pictures) >= 5

        stored = stack.calibration_folder("arm_calibration")
        files = read_document(stored / "calibration.yaml"), (stored / "calibrated.urdf").read_text()
        errors = errors_of(Workcell(SEED), *files)
        assert errors.tip_m < 0.003
        assert max(shift for shift, _ in errors.cameras) < 0.01
        for camera in result.cameras:
            link = "world", camera.child_frame_id
            probe.wait_for(lambda link=link: frames.buffer.can_transform(*link, Time()), "TF")
            assert max(pose_difference(frames.lookup(*link), matrix_of(camera))) < 1e-6

        session, arm = open_session(Path(result.session))
        targets = np.array([each.points[0].positions for each in client.commands])
        for capture in session.captures:
            reached = [capture.positions[name] for name in arm.chain_names]
            assert np.abs(targets - reached).max(1).min() < 0.001

        check = [sys.executable, "-m", "rovi_cli", "check", "arm_calibration", "--mode", "sim"]
        done = subprocess.run(check, env=stack.environment, capture_output=True, check=False)
        assert done.returncode == 0, done.stdout


def test_a_plan_moves_nothing_until_it_is_confirmed_and_then_only_while_the_heartbeat_lasts():
    arguments = {
        **SIM,
        "cameras": "overhead",
        "sim.depth": True,
        "arm_calibration.cameras_only": True,
        "arm_calibration.joint_speed": 0.01,
    }
    with running_stack("arm_calibration", arguments) as (stack, probe):
        client = Client(probe)
        results = probe.watch(ArmCalibrationResult, "/arm_calibration/result")
        beats = probe.node.create_publisher(String, "/arm_calibration/heartbeat", 1)
        probe.wait_for_state(STATE, "UNCALIBRATED")

        def plan():
            reply = probe.call(
                PlanArmCalibration, "/arm_calibration/plan", PlanArmCalibration.Request(poses=4)
            )
            assert reply.success, reply.message
            probe.wait_for_state(STATE, f"PLANNED: {reply.plan_id}")
            return reply

        def confirm(plan_id):
            request = ConfirmArmCalibration.Request(plan_id=plan_id)
            return probe.call(ConfirmArmCalibration, "/arm_calibration/confirm", request)

        dropped = plan()
        assert not confirm("another").success
        probe.call(Trigger, "/arm_calibration/stop")
        assert not confirm(dropped.plan_id).success
        watched = plan()
        assert not any(client.joints[-1].position)

        beat = probe.node.create_timer(0.05, lambda: beats.publish(String(data=watched.plan_id)))
        request = ConfirmWithHeartbeat.Request(plan_id=watched.plan_id, timeout_s=3.0)
        service = ConfirmWithHeartbeat, "/arm_calibration/confirm_with_heartbeat"
        assert probe.call(*service, request).success
        probe.wait_for(lambda: client.joints[-1].position[1] > 0.003, "a motion")
        beat.cancel()
        assert "heartbeat" in probe.wait_for_state(STATE, "STOPPED")
        assert client.rests_short_of_home()
        assert not confirm(watched.plan_id).success

        probe.set_parameter("arm_calibration", "joint_speed", 2.0)
        shown = plan()
        assert confirm(shown.plan_id).success
        probe.wait_for(lambda: results and results[-1].plan_id == shown.plan_id, "the result", 400)
        assert results[-1].accepted, results[-1].message
        session, arm = open_session(Path(results[-1].session))
        stops = np.reshape(shown.positions, (-1, 6))
        for capture in session.captures:
            assert np.abs(stops - [*map(capture.positions.get, arm.driven)]).max(1).min() < 0.001
            assert 1 < np.nanmedian(capture.depths["overhead"]) < 3
        assert not client.commands  # the action was used

        stored, frames = stack.calibration_folder("arm_calibration"), Frames(probe.node)
        assert {path.name for path in stored.iterdir()} == {"cameras.yaml", "sessions"}
        link = "world", "overhead_color_optical_frame"
        probe.wait_for(lambda: frames.buffer.can_transform(*link, Time()), "TF")
        assert max(pose_difference(frames.lookup(*link), matrix_of(results[-1].cameras[0]))) < 1e-6


def test_cancel_stop_a_dead_source_and_ctrl_c_each_end_the_goal_and_halt_the_arm():
    arguments = {**SIM, "sim.camera_rate_hz": 0.2, "arm_calibration.joint_speed": 0.01}
    with (
        running_stack("arm_calibration", arguments) as (stack, _),
        Probe(int(stack.environment["ROS_DOMAIN_ID"])) as probe,  # which outlives the stack
    ):
        probe.wait_for_state(STATE, "UNCALIBRATED")
        client = Client(probe)
        handle, outcome = client.send_and_see_it_move()
        client.ask(handle.cancel_goal_async)
        assert client.ending(outcome)[0] == GoalStatus.STATUS_CANCELED
        probe.wait_for_state(STATE, "STOPPED")
        assert client.rests_short_of_home()

        _, outcome = client.send_and_see_it_move()
        assert probe.call(Trigger, "/arm_calibration/stop").success
        assert "stopped on request" in client.ending(outcome)[1].message
        assert client.rests_short_of_home()

        _, outcome = client.send_and_see_it_move()
        command = Path(f"/proc/{stack.pid_of('sim')}/cmdline").read_text().split("\0")[:-1]
        os.kill(stack.pid_of("sim"), signal.SIGKILL)
        probe.set_parameter("arm_calibration", "input_timeout_s", 1.0)
        status, result = client.ending(outcome)
        assert (status, "nothing comes on" in result.message) == (GoalStatus.STATUS_ABORTED, True)
        probe.wait_for_state(STATE, "NO_INPUT")

        client.joints.clear()
        with subprocess.Popen(command, env=stack.environment) as source:  # its clock starts at 0
            try:
                probe.wait_for(lambda: len(client.joints) > 15, "the new source")
                probe.set_parameter("arm_calibration", "input_timeout_s", 60.0)
                _, outcome = client.send_and_see_it_move()
                stack.stop()
                assert "stopped on request" in client.ending(outcome)[1].message
                assert client.rests_short_of_home()
            finally:
                source.kill()
        assert not list(stack.ros_home.glob("rovi/**/calibration.yaml"))
