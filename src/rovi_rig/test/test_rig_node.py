"""The node in a process of its own, over real DDS, with this test as its cameras and its user."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from rovi_bringup.probe import Probe
from rovi_core.isolation import isolated_ros
from rovi_core.transforms import T_LINK_OPTICAL, invert, pose_difference, rigid
from rovi_rig import read_rig
from rovi_ros.convert import to_camera_info, to_depth_image, to_stamp, to_transform
from rovi_ros.frames import Frames, MissingTransformError
from rovi_ros.qos import LATCHED

pytestmark = pytest.mark.slow
STATE = "/rig/state"
TRUSS = rigid(None, (1, 2, 3))
DIE_WHILE_SAVING = "import os; os.fsync = lambda _: os.kill(os.getpid(), 9)"


class Lab:
    """Cameras a and b hang on mounts. Camera c has a parent already, as a URDF would give it."""

    def __init__(self, rig, probe, variables, mounted):
        self.rig, self.probe, self.variables, self.process = rig, probe, variables, None
        self.mounted, self.views = mounted, dict(rig.views)
        self.store = Path(variables["ROS_HOME"], "rovi", "rig", "poses.yaml")
        self.silent, self.garbled, node = set(), set(), probe.node
        self.frozen = set()
        self.frames = Frames(node)
        every_latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.tf_heard = probe.watch(TFMessage, "/tf_static", every_latched)
        self._tf = node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self.rough = {name: view.T_world_optical for name, view in rig.views.items()}
        self.publish_rough_poses()
        self._publishers = {
            name: (
                node.create_publisher(Image, f"/{name}/depth/image", 2),
                node.create_publisher(CameraInfo, f"/{name}/depth/camera_info", 2),
            )
            for name in rig.views
        }
        node.create_timer(0.2, self._publish_frames)

    def publish_rough_poses(self):
        links = {name: pose @ invert(T_LINK_OPTICAL) for name, pose in self.rough.items()}
        edges = [(links[name], "world", f"{name}_mount") for name in "ab"]
        edges += [(TRUSS, "world", "truss"), (invert(TRUSS) @ links["c"], "truss", "c_link")]
        edges = edges if self.mounted else []
        edges += [(T_LINK_OPTICAL, f"{name}_link", f"{name}_optical") for name in links]
        self._tf.publish(TFMessage(transforms=[to_transform(*e, to_stamp(0)) for e in edges]))

    def start(self, prelude="pass"):
        code = f"{prelude}; from rovi_rig.ros import main; raise SystemExit(main())"
        values = ["cameras:=[a,b,c]", "icp:=true", "frames:=2", "capture_timeout_s:=60"]
        values.append("still_images:=true")
        words = [word for value in values for word in ("-p", value)]
        command = [sys.executable, "-c", code, "--ros-args", *words]
        self.process = subprocess.Popen(command, env=os.environ | self.variables)
        if self.mounted:
            self.wait_for_poses_in_tf()

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(60)

    def call(self, service="refine"):
        return self.probe.call(Trigger, f"/rig/{service}")

    def poses(self):
        try:
            return {name: self.frames.lookup("world", f"{name}_optical") for name in "abc"}
        except MissingTransformError:
            return {}

    def wait_for_poses_in_tf(self, expected=None, within_m=1e-6):
        def there():
            poses = self.poses()
            wanted = (expected or {}).items()
            return poses and all(pose_difference(poses[n], p)[0] < within_m for n, p in wanted)

        self.probe.wait_for(there, "the poses in TF")
        return self.poses()

    def _publish_frames(self):
        for name in self.rig.views.keys() - self.silent:
            view, header = self.views[name], Header(frame_id=f"{name}_optical")
            header.stamp = to_stamp(1 if name in self.frozen else time.time())
            image = to_depth_image(view.depth_m, header)
            image.height += name in self.garbled
            self._publishers[name][0].publish(image)
            self._publishers[name][1].publish(to_camera_info(view.intrinsics, header))


@pytest.fixture
def labs(rig):
    """Makes a lab on a fresh graph, so that nothing in TF is left from the one before."""
    with ExitStack() as cleanup:

        def make(after=None, mounted=True):
            variables = cleanup.enter_context(isolated_ros())
            if after:
                after.silent = set("abc")
                variables |= {"ROS_HOME": after.variables["ROS_HOME"]}
            lab = Lab(
                rig,
                cleanup.enter_context(Probe(int(variables["ROS_DOMAIN_ID"]))),
                variables,
                mounted,
            )
            cleanup.callback(lambda: lab.process and (lab.process.kill(), lab.process.wait()))
            return lab

        yield make


def test_the_result_reaches_tf_under_one_parent_and_yields_to_the_user(labs, rig):
    lab = labs()
    lab.start()
    lab.wait_for_poses_in_tf(lab.rough)
    reply = lab.call()
    assert reply.success
    assert "c_link has another publisher" in reply.message
    refined = lab.wait_for_poses_in_tf(rig.truth, 0.006)

    lab.rough["b"] = rigid(None, (0.02, 0, 0)) @ lab.rough["b"]
    lab.publish_rough_poses()
    assert "pose of b has changed" in lab.probe.wait_for_state(STATE, "UNREFINED")
    lab.wait_for_poses_in_tf(refined | {"b": lab.rough["b"]})

    assert lab.call("reset").success
    lab.wait_for_poses_in_tf(lab.rough)
    edges = {
        (t.child_frame_id, t.header.frame_id) for m in list(lab.tf_heard) for t in m.transforms
    }
    assert len(edges) == len(dict(edges))
    assert {("a_link", "a_mount"), ("c_link", "truss")} <= edges
    assert lab.stop() == 0


def test_silent_and_garbled_cameras_are_named_and_count_again_when_they_return(labs, rig):
    lab = labs()
    lab.silent, lab.garbled = {"b"}, {"c"}
    lab.start()
    assert lab.probe.set_parameter("rig_refiner", "capture_timeout_s", 6.0).successful
    reply = lab.call()
    assert reply.success
    assert "b is left out: it is silent on /b/depth/image" in reply.message
    assert "c is left out: /c/depth/image" in reply.message
    lab.wait_for_poses_in_tf({"a": rig.truth["a"], "b": lab.rough["b"]}, 0.002)

    lab.silent, stored = set("abc"), lab.store.read_bytes()
    lab.probe.set_parameter("rig_refiner", "capture_timeout_s", 1.0)
    assert not lab.call().success
    assert "a is left out" in lab.probe.wait_for_state(STATE, "FAILED")
    assert lab.store.read_bytes() == stored

    lab.silent, lab.frozen = set("bc"), {"a"}
    lab.probe.wait_for(lambda: "repeats one frame" in lab.call().message, "a frozen camera's fault")

    lab.silent, lab.frozen, lab.garbled = set("abc"), set(), set()
    lab.probe.set_parameter("rig_refiner", "capture_timeout_s", 60.0)
    first = lab.probe.call_async(Trigger, "/rig/refine")
    lab.probe.wait_for_state(STATE, "CAPTURING")
    second = lab.call()
    assert (second.success, second.message) == (False, "busy with an earlier call (CAPTURING)")
    lab.silent = set()
    lab.probe.wait_for(first.done, "the first call's reply")
    assert "aligned 2 to a" in first.result().message
    lab.wait_for_poses_in_tf(rig.truth, 0.006)

    lab.silent, stored = set("abc"), lab.store.read_bytes()
    stopped = lab.probe.call_async(Trigger, "/rig/refine")
    lab.probe.wait_for(lambda: lab.call("stop").message == "stopping", "a call to stop")
    lab.probe.wait_for(stopped.done, "the stopped call's reply")
    assert "it was stopped" in stopped.result().message
    assert lab.store.read_bytes() == stored

    lab.probe.call_async(Trigger, "/rig/refine")
    lab.probe.wait_for_state(STATE, "CAPTURING")
    assert lab.stop() == 0


def test_a_search_needs_no_mounts_and_a_check_names_the_camera_that_is_bumped(
    labs, rig, plant, boxes
):
    lab = labs(mounted=False)
    lab.start()
    lab.probe.wait_for_state(STATE, "UNREFINED")
    assert "or set the parameter search" in lab.call().message
    assert lab.probe.set_parameter("rig_refiner", "search", True).successful
    assert "trusted 3 of 3" in lab.call().message
    assert rig.relative_errors(lab.wait_for_poses_in_tf())[:, 0].max() < 6
    assert lab.call("check").message == "a, b, c agree"

    lab.views["b"] = plant(boxes, targets=[(0, 0, 0), (0.06, 0.06, 0), (0, 0, 0)]).views["b"]
    lab.probe.set_parameter("rig_refiner", "check_period_s", 0.5)
    assert lab.probe.wait_for_state(STATE, "BUMPED").startswith("BUMPED: b has moved")
    lab.probe.set_parameter("rig_refiner", "check_period_s", 0.0)
    said = len(lab.probe.states(STATE))
    saved = read_rig(lab.call("save_capture").message).views["b"].depth_m
    assert np.nanmax(np.abs(saved - lab.views["b"].depth_m)) < 0.001
    assert all(state.startswith("BUMPED") for state in lab.probe.states(STATE)[said - 1 :])
    assert lab.stop() == 0


def test_a_kill_while_saving_loses_nothing_and_a_restart_restores(labs, rig):
    lab = labs()
    lab.start()
    assert lab.call().success
    refined, stored = lab.wait_for_poses_in_tf(rig.truth, 0.006), lab.store.read_bytes()
    lab.stop()

    lab = labs(after=lab)
    lab.start(DIE_WHILE_SAVING)
    lab.probe.call_async(Trigger, "/rig/refine")
    assert lab.process.wait(120) == -signal.SIGKILL
    assert lab.store.read_bytes() == stored

    lab = labs(after=lab)
    lab.start()
    state = lab.probe.wait_for_state(STATE, "REFINED: stored poses of a, b, c")
    assert re.search(r"b is trusted \(from 20.*, ± [\d.]+ mm", state)
    lab.wait_for_poses_in_tf(refined)
    lab.stop()

    lab.store.write_text(lab.store.read_text().replace("trusted: true", "trusted: false"))
    lab = labs(after=lab)
    lab.start()
    assert "a is not trusted" in lab.probe.wait_for_state(STATE, "UNTRUSTED")


def test_a_damaged_store_and_an_unwritable_home_are_states_and_move_nothing(labs):
    lab = labs()
    lab.store.parent.mkdir(parents=True)
    lab.store.write_text("version: 1\nworld_frame: world\ncameras: {a: {parent")
    lab.start()
    assert "poses.yaml" in lab.probe.wait_for_state(STATE, "FAILED")

    # Permissions do not stop root, but a file where the folder should be does.
    lab.store.unlink()
    lab.store.parent.rmdir()
    lab.store.parent.touch()
    for service in ("refine", "save_capture"):
        reply = lab.call(service)
        assert not reply.success
        assert "cannot write" in reply.message
    assert "cannot write" in lab.probe.wait_for_state(STATE, "FAILED")
    assert all(np.allclose(pose, lab.rough[name]) for name, pose in lab.poses().items())

    lab.store.parent.unlink()
    assert lab.call().success
