"""The rig stack on the simulator, from outside."""

from pathlib import Path

import numpy as np
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from rovi_bringup.running import running_stack
from rovi_core.transforms import pose_difference
from rovi_rig.files.rig_file import read_rig
from rovi_rig.refine import refine
from rovi_rig.settings import RefineSettings
from rovi_ros.frames import Frames, MissingTransformError
from rovi_ros.qos import LATCHED
from rovi_sim.rig.room import random_room

SEED = 3


def test_the_planted_errors_leave_tf_and_the_capture_replays():
    truth = random_room(np.random.default_rng(SEED)).poses
    arguments = {"robot_mode": "sim", "seed": SEED, "rig_refiner.capture_timeout_s": 60}
    with running_stack("rig", arguments) as (stack, probe):
        frames = Frames(probe.node)

        def poses():
            try:
                return {n: frames.lookup("world", f"{n}_depth_optical_frame") for n in truth}
            except MissingTransformError:
                return None

        def errors():
            return [pose_difference(pose, truth[name])[0] for name, pose in poses().items()]

        probe.wait_for_state("/rig/state", "UNREFINED")
        probe.wait_for(poses, "the rough poses in TF")
        assert np.allclose(errors(), 0.05)

        reply = probe.call(Trigger, "/rig/refine")
        assert reply.message == "levelled 4 of 4 cameras and aligned 3 to camera0; trusted 4 of 4"
        probe.wait_for(lambda: max(errors()) < 0.012, "the refined poses in TF")
        probe.wait_for_state("/rig/state", "REFINED")
        assert {"CAPTURING", "SOLVING"} <= {s.split(":")[0] for s in probe.states("/rig/state")}

        for topic in ("/rig/before", "/rig/after"):
            shown = probe.watch(MarkerArray, topic, LATCHED)
            probe.wait_for(shown.__len__, topic)
            assert {each.ns for each in shown[-1].markers if each.points} == truth.keys()

        capture = read_rig(Path(probe.call(Trigger, "/rig/save_capture").message))
        for name, pose in refine(capture.views, RefineSettings(icp=True)).poses.items():
            assert np.allclose(pose, poses()[name], atol=1e-4)
        assert stack.stop() == 0
