"""Two cameras are calibrated one after the other, and the pick stack then uses both and the arm."""

from contextlib import suppress

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Header, String
from tf2_ros import StaticTransformBroadcaster

from rovi_arm_calibration import (
    Arm,
    ArmCapture,
    Camera,
    Session,
    calibrate,
    load_description,
    write_result,
)
from rovi_bringup.running import running_stack
from rovi_core.transforms import T_LINK_OPTICAL, from_xyz_rpy, invert
from rovi_ros.convert import to_transform
from rovi_ros.frames import Frames, MissingTransformError
from rovi_ros.qos import LATCHED
from rovi_sim.arm_calibration.arm import BulletChain

RIDER, STILL = from_xyz_rpy((0.03, 0, 0.06), (-1.5, 0, 2)), from_xyz_rpy((0.9, 0.3, 1), (1, 2, 3))
OFFSETS = np.array([0, 0.03, -0.02, 0.02, 0, 0])


def test_the_pick_stack_has_the_stored_cameras_under_its_own_names_and_the_calibrated_arm(tmp_path):
    arm = Arm(load_description("ur5e"))
    chain, rows = BulletChain(arm.urdf.text), np.random.default_rng(0).uniform(-1, 1, (13, 6))

    def true_rider(row):
        angles = dict(zip(arm.driven, row + OFFSETS, strict=True))
        return chain.link_poses(angles)[arm.tip.link] @ RIDER

    for name, on_arm in (("palm", True), ("overhead", False)):
        captures = []
        for row in rows[1:]:
            seen = invert(STILL) @ true_rider(row)
            markers = {name: invert(seen) if on_arm else seen}
            captures.append(
                ArmCapture(str(row), dict(zip(arm.driven, row, strict=True)), markers=markers)
            )
        result = calibrate(Session({name: Camera(on_arm=on_arm)}, captures), arm)
        write_result(tmp_path / "rovi/arm_calibration", result)

    arguments = {"robot_mode": "real", "camera": False, "arm": "ur5e"}
    with running_stack("pick", arguments, tmp_path) as (stack, probe):
        node, frames = probe.node, Frames(probe.node)
        driver, now = StaticTransformBroadcaster(node), lambda: node.get_clock().now().to_msg()
        optical = {name: f"{name}_color_optical_frame" for name in ("camera", "wrist_camera")}
        driver.sendTransform(
            [
                to_transform(T_LINK_OPTICAL, f"{n}_link", frame, now())
                for n, frame in optical.items()
            ]
        )
        description = node.create_publisher(String, "/robot_description", LATCHED)
        description.publish(String(data=arm.urdf.text))
        joints = node.create_publisher(JointState, "/joint_states", 1)
        state = {"name": arm.driven, "position": rows[0].tolist()}
        node.create_timer(
            0.2, lambda: joints.publish(JointState(header=Header(stamp=now()), **state))
        )

        def poses():
            with suppress(MissingTransformError):
                return [frames.lookup(arm.root_link, frame) for frame in optical.values()]

        found = probe.wait_for(poses, "both cameras in TF")
        np.testing.assert_allclose(found, [STILL, true_rider(rows[0])], atol=5e-4)
        assert "with the arm" in probe.wait_for_state("/camera_poses/state", "PUBLISHED")
        probe.wait_for(lambda: "calibrated.urdf: calibrated" in stack.output, "the pick's log")

        description.publish(String(data=arm.urdf.text.replace("elbow_joint", "knee_joint")))
        assert "other joints" in probe.wait_for_state("/camera_poses/state", "NO_TF")
