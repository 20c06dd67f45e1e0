"""The floor stack when things go wrong: each case ends in a stated state, with no process left."""

import os
import signal
from pathlib import Path

import pytest
from rovi_msgs.msg import FloorObstacleArray

from rovi_bringup.running import RunningStack, running_stack

SIM = {"robot_mode": "sim", "sim.width_px": 424, "sim.objects": 0, "sim.come_and_go": False}
QUICK = {**SIM, "floor.calibration_s": 1.5}
STATE = "/floor/state"


def test_the_node_says_that_its_source_died_and_goes_on_when_it_returns(tmp_path):
    with running_stack("depth_perception", QUICK) as (stack, probe):
        probe.wait_for_state(STATE, "RUNNING")
        os.kill(stack.pid_of("sim"), signal.SIGKILL)
        probe.wait_for_state(STATE, "STALE")
        results = probe.watch(FloorObstacleArray, "/floor/obstacles", keep=1)
        # Its clock starts from zero again.
        source = RunningStack(
            "camera", {**SIM, "sim.objects": 2}, stack.environment, tmp_path / "log"
        )
        try:
            probe.wait_for_state(STATE, "RUNNING")
            probe.wait_for(lambda: results and len(results[0].obstacles) == 2, "both objects")
        finally:
            source.stop()


@pytest.mark.parametrize("stage", ["starting", "CALIBRATING"])
def test_ctrl_c_leaves_no_process_and_no_partial_calibration(stage):
    with running_stack("depth_perception", {**SIM, "floor.calibration_s": 120.0}) as (stack, probe):
        if stage == "starting":
            probe.wait_for(lambda: "__node:=floor" in str(stack.processes()), "the last process")
            libraries = Path(f"/proc/{stack.pid_of('floor')}/maps")
            probe.wait_for(lambda: "librcl" in libraries.read_text(), "it to begin loading")
        else:
            probe.wait_for_state(STATE, stage)
            probe.wait_for(lambda: "sim" in probe.node.get_node_names(), "the simulator")
        assert stack.stop() == 0
        assert not stack.processes()
        assert not list(stack.calibration_folder("floor").glob("*"))


def test_a_damaged_lut_is_set_aside_and_the_new_one_is_kept_after_a_restart(tmp_path):
    path = tmp_path / "rovi" / "sim" / "floor" / "floor_lut.yaml"
    path.parent.mkdir(parents=True)
    path.write_text(damaged := "version: 1\nfloor_mm: [12, 3")
    with running_stack("depth_perception", QUICK, tmp_path) as (_, probe):
        probe.wait_for_state(STATE, "RUNNING")
    assert [other.read_text() for other in path.parent.iterdir() if other != path] == [damaged]
    calibrated = path.read_text()
    with running_stack("depth_perception", QUICK, tmp_path) as (_, probe):
        probe.wait_for_state(STATE, "RUNNING")
    assert path.read_text() == calibrated


def test_a_ros_home_that_cannot_be_written_is_reported_and_the_node_runs(tmp_path):
    (tmp_path / "rovi").write_text("a file where the folder should be, which stops even root")
    with running_stack("depth_perception", QUICK, tmp_path) as (_, probe):
        assert "not saved" in probe.wait_for_state(STATE, "RUNNING")


def test_without_a_camera_the_node_starts_alone_and_says_what_it_lacks():
    with running_stack("depth_perception", {"camera": "false"}) as (stack, probe):
        assert "no depth frame" in probe.wait_for_state(STATE, "CALIBRATING")
        assert len(stack.processes()) == 2
        assert not probe.node.count_publishers("/tf_static")
