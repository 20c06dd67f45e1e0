"""Poses set by hand on an arm that this test plays, with a marker: the services, and the store."""

import os
import signal
from contextlib import contextmanager

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from rclpy.time import Time
from rovi_msgs.action import CalibrateArm
from sensor_msgs.msg import CameraInfo, Image, JointState
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from tf2_ros import StaticTransformBroadcaster
from trajectory_msgs.msg import JointTrajectory

from rovi_arm_calibration.files.report import read_camera_poses
from rovi_bringup.running import running_stack
from rovi_core.arm.model import Arm
from rovi_core.transforms import from_xyz_rpy, invert
from rovi_ros.convert import to_pose, to_transform
from rovi_ros.frames import Frames
from rovi_sim.arm_calibration.arm import JOINTS, TIP_LINK, PlantedErrors, TrueArm

STATE, CAPTURE = "/arm_calibration/state", "/arm_calibration/capture"
T_TIP_OPTICAL, T_WORLD_BOARD = (
    from_xyz_rpy((0.03, 0, 0.06), (-1.5, 0, -1.5)),
    from_xyz_rpy((0.7, 0, 0)),
)
ROWS = np.random.default_rng(0).uniform(-1, 1, (9, 6)) + np.array([0, 1.5, -1.5, 0, 0, 0])
WRIST = {
    "robot_mode": "real",
    "camera": False,
    "cameras": "wrist",
    "arm_calibration.wrist_cameras": "[wrist]",
    "arm_calibration.camera_frames": "optical",
    "arm_calibration.still_s": 0.05,
    "arm_calibration.input_timeout_s": 60.0,
}


class HandGuidedArm:
    def __init__(self, probe):
        self.probe, self.row = probe, ROWS[0]
        self.commands = probe.watch(JointTrajectory, "/arm_controller/joint_trajectory")
        self._true = TrueArm(PlantedErrors({"joint3": 0.03}, {}))
        self.joints = probe.node.create_publisher(JointState, "/joint_states", 1)
        self._marker = probe.node.create_publisher(PoseStamped, "/wrist/marker_pose", 1)
        self._action = ActionClient(probe.node, CalibrateArm, "/arm_calibration/calibrate")
        probe.node.create_timer(0.03, self._publish)
        probe.wait_for(self._action.server_is_ready, "the action")

    def start(self, poses=8, move_arm=False):
        goal = CalibrateArm.Goal(poses=poses, move_arm=move_arm)

        # On the probe's own thread: rclpy drops an answer that comes before the call returns.
        async def pursue():
            handle = await self._action.send_goal_async(goal)
            return await handle.get_result_async()

        self._outcome = self.probe.node.executor.create_task(pursue)

    def result(self):
        self.probe.wait_for(self._outcome.done, "the result")
        return self._outcome.result().result

    def capture(self, rows):
        self.probe.wait_for_state(STATE, "WAITING")
        for self.row in rows:
            # The node may not have heard of the new pose yet, and then says so.
            self.probe.wait_for(lambda: self.probe.call(Trigger, CAPTURE).success, "a capture")

    def _publish(self):
        angles = dict(zip(JOINTS, self.row, strict=True))
        header = Header(stamp=self.probe.node.get_clock().now().to_msg(), frame_id="wrist_optical")
        self.joints.publish(JointState(header=header, name=JOINTS, position=[*angles.values()]))
        pose = invert(self._true.link_poses(angles)[TIP_LINK] @ T_TIP_OPTICAL) @ T_WORLD_BOARD
        self._marker.publish(PoseStamped(header=header, pose=to_pose(pose)))


@contextmanager
def by_hand(home, **changes):
    with running_stack("arm_calibration", WRIST | changes, home) as (stack, probe):
        yield stack, probe, HandGuidedArm(probe)


def test_captures_by_hand_calibrate_and_no_later_fault_harms_the_result(tmp_path):
    stored = tmp_path / "rovi" / "arm_calibration"
    with by_hand(tmp_path) as (stack, probe, arm):
        assert not probe.call(Trigger, CAPTURE).success
        arm.joints.publish(JointState(name=JOINTS, position=[float("nan")]))
        arm.start()
        arm.capture(ROWS[:1])
        assert "has this pose already" in probe.call(Trigger, CAPTURE).message
        arm.capture(ROWS[1:])
        result = arm.result()
        assert result.accepted, result.message
        assert result.offsets[2].value == pytest.approx(0.03, abs=1e-3)
        accepted = (stored / "calibration.yaml").read_bytes()

        arm.start()
        arm.capture(ROWS[:4])
        assert probe.call(Trigger, "/arm_calibration/finish").success
        assert "only 4 captures" in arm.result().message
        probe.wait_for_state(STATE, "FAILED: refused")
        assert (stored / "calibration.yaml").read_bytes() == accepted

        arm.start()
        arm.capture(ROWS[:-1])
        arm.row = ROWS[-1]
        sessions = len(list(stored.glob("sessions/*/calibrated.urdf")))

        def saving():
            probe.call_async(Trigger, CAPTURE)
            return len(list(stored.glob("sessions/*/calibrated.urdf"))) > sessions

        probe.wait_for(saving, "the node to save")
        os.kill(stack.pid_of("arm_calibration"), signal.SIGKILL)
        assert not arm.commands

    assert "wrist" in read_camera_poses(stored / "calibration.yaml")
    assert Arm(urdf=stored / "calibrated.urdf").mount("calibrated_tip")
    with by_hand(tmp_path) as (_, probe, _):
        frames, link = Frames(probe.node), (TIP_LINK, "wrist_optical")
        probe.wait_for_state(STATE, "CALIBRATED")
        probe.wait_for(lambda: frames.buffer.can_transform(*link, Time()), "the stored pose")
        np.testing.assert_allclose(frames.lookup(*link), T_TIP_OPTICAL, atol=1e-3)

        other = StaticTransformBroadcaster(probe.node)
        stamp = probe.node.get_clock().now().to_msg()
        other.sendTransform(to_transform(np.eye(4), "bracket", "wrist_optical", stamp))
        assert "already has the parent bracket" in probe.wait_for_state(STATE, "NO_TF")


def test_a_damaged_calibration_is_reported_and_a_second_call_during_a_capture_is_refused(tmp_path):
    path = tmp_path / "rovi" / "arm_calibration" / "calibration.yaml"
    path.parent.mkdir(parents=True)
    path.write_text("version: 1\ncameras: {wrist: [")
    with by_hand(tmp_path) as (_, probe, arm):
        assert "not valid YAML" in probe.wait_for_state(STATE, "UNCALIBRATED")
        arm.start()
        probe.wait_for_state(STATE, "WAITING")
        probe.set_parameter("arm_calibration", "still_s", 30.0)
        first = probe.call_async(Trigger, CAPTURE)
        probe.wait_for_state(STATE, "CAPTURING")
        assert "another capture" in probe.call(Trigger, CAPTURE).message
        assert not first.done()
        probe.call(Trigger, "/arm_calibration/stop")
        probe.wait_for(first.done, "the first call's reply")
        assert not first.result().success
        assert "stopped" in arm.result().message


def test_bad_images_and_a_home_that_cannot_be_written_show_before_the_arm_moves(tmp_path):
    (tmp_path / "rovi").write_text("a file where the folder should be, which stops even root")
    with by_hand(tmp_path, cameras="wrist,side") as (_, probe, arm):
        assert "/side/color/image" in probe.wait_for_state(STATE, "NO_INPUT")
        image = Image(width=64, height=48, step=192, encoding="rgb8", data=bytes(10))
        info = CameraInfo(width=64, height=48, k=[50.0, 0, 32, 0, 50, 24, 0, 0, 1])
        for topic, message in (("image", image), ("camera_info", info)):
            publisher = probe.node.create_publisher(type(message), f"/side/color/{topic}", 1)
            probe.node.create_timer(0.05, lambda p=publisher, m=message: p.publish(m))

        def failure():
            arm.start(move_arm=True)
            return arm.result().message

        assert "the image is damaged" in failure()
        image.data = bytes(48 * 192)
        probe.wait_for(lambda: "cannot write" in failure(), "the complaint about the folder")
        assert not arm.commands
