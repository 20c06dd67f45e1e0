"""The camera stack from outside: the simulator's and the replay's promises."""

import json
import math
import subprocess
import sys

import cv2
import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import CameraInfo, Image

from rovi_bringup.running import running_stack
from rovi_core.readers.messages import intrinsics_of
from rovi_core.transforms import transform_points
from rovi_ros.convert import depth_of
from rovi_ros.frames import Frames

OPTICAL = "camera_depth_optical_frame"


def check(stack, *words):
    command = [sys.executable, "-m", "rovi_cli", "check", *words, "--json"]
    done = subprocess.run(command, env=stack.environment, capture_output=True, check=False)
    failed = {each["name"] for each in json.loads(done.stdout)["findings"] if not each["ok"]}
    return done.returncode, failed


def heights_of_the_lower_half(probe):
    """Depth, camera_info and TF together must put the floor at z = 0."""
    images = probe.watch(Image, "/camera/depth/image", keep=1)
    infos = probe.watch(CameraInfo, "/camera/depth/camera_info", keep=1)
    frames = Frames(probe.node)
    probe.wait_for(lambda: images and infos, "a frame")
    probe.wait_for(lambda: frames.buffer.can_transform("base_footprint", OPTICAL, Time()), "TF")
    points = intrinsics_of(infos[0]).back_project(depth_of(images[0]))
    return transform_points(frames.lookup("base_footprint", OPTICAL), points)[
        len(points) // 2 :, :, 2
    ]


@pytest.fixture(scope="module")
def simulated():
    with running_stack("camera", {"robot_mode": "sim", "sim.objects": 0}) as running:
        yield running


def test_the_simulator_keeps_the_camera_contract_but_not_another_stacks(simulated):
    stack, _ = simulated
    assert check(stack, "camera", "--mode", "sim", "--timeout", "90") == (0, set())
    code, failed = check(stack, "depth_perception", "--timeout", "1")
    assert code == 1
    assert {"/floor/mask", "/floor/recalibrate"} <= failed


def test_simulated_depth_is_metric_with_noise_that_grows_with_range(simulated):
    _, probe = simulated
    heights = heights_of_the_lower_half(probe)
    assert abs(np.nanmean(heights)) < 0.0002
    assert np.nanstd(heights[:20]) > 1.5 * np.nanstd(heights[-20:]) > 0.001
    assert 0.002 < np.isnan(heights).mean() < 0.03
    assert probe.set_parameter("sim", "noise", False).successful
    probe.wait_for(lambda: np.abs(heights_of_the_lower_half(probe)).max() < 0.0005, "exact depth")


def test_the_robot_follows_cmd_vel_and_stops_without_it(simulated):
    _, probe = simulated
    odometry = probe.watch(Odometry, "/odom", keep=1)
    publisher, command = probe.node.create_publisher(Twist, "/cmd_vel", 1), Twist()
    probe.wait_for(lambda: odometry and publisher.get_subscription_count(), "the robot")
    command.linear.x = math.nan
    publisher.publish(command)
    command.linear.x = 0.4
    probe.wait_for(
        lambda: publisher.publish(command) or odometry[0].pose.pose.position.x > 0.3, "motion"
    )
    probe.wait_for(lambda: abs(odometry[0].twist.twist.linear.x) < 1e-3, "a stop")
    assert odometry[0].pose.pose.position.x < 3


def test_a_folder_is_replayed_in_order_with_its_floor_as_base_footprint(tmp_path):
    rows = np.arange(120)[:, None] - 59.5
    floor_m = np.where(rows > 10, 0.4 * 100 / rows, 0) * np.ones(160)
    for number in (1, 2, 10):
        floor_m[0, 0] = number
        cv2.imwrite(str(tmp_path / f"{number}.png"), np.rint(floor_m * 5000).astype(np.uint16))
    replay = {"input": tmp_path, "intrinsics": "100,100,79.5,59.5", "depth_unit": 0.0002}
    with running_stack("camera", {"robot_mode": "replay", **replay}) as (stack, probe):
        images = probe.watch(Image, "/camera/depth/image")
        assert check(stack, "camera", "--mode", "replay", "--timeout", "90") == (0, set())
        assert np.nanmax(np.abs(heights_of_the_lower_half(probe))) < 0.001
        assert "0.40 m high" in probe.wait_for_state("/replay/state", "PLAYING")
        probe.wait_for(lambda: len(images) > 8, "two rounds")
        assert "1 2 10 1" in " ".join(f"{depth_of(image)[0, 0]:.0f}" for image in list(images))


def test_a_bag_is_replayed_at_its_own_rate_until_it_ends(tmp_path):
    store = get_typestore(Stores.ROS2_JAZZY)
    kinds = "sensor_msgs/msg/Image", "std_msgs/msg/Header", "builtin_interfaces/msg/Time"
    image, header, time = (store.types[kind] for kind in kinds)
    with Writer(tmp_path / "bag", version=8) as bag:
        topic = bag.add_connection("/other/depth", kinds[0], typestore=store)
        for stamp_ns in range(0, 10**8, 25 * 10**6):
            pixels = np.ones(4, np.float32).view(np.uint8)
            message = image(header(time(1, stamp_ns), "other"), 2, 2, "32FC1", 0, 8, pixels)
            bag.write(topic, stamp_ns, store.serialize_cdr(message, kinds[0]))
    replay = {"robot_mode": "replay", "input": tmp_path / "bag", "replay.loop": "false"}
    with running_stack("camera", replay) as (stack, probe):
        probe.wait_for_state("/replay/state", "ENDED")
        probe.wait_for(lambda: "at 40 Hz; no base_footprint" in stack.output, "the log")


def test_a_truncated_recording_ends_the_stack_with_its_name(tmp_path):
    (tmp_path / "cut.png").write_bytes(b"\x89PNG\r\n")
    with running_stack(
        "camera", {"robot_mode": "replay", "input": tmp_path / "cut.png"}
    ) as running:
        stack, _ = running
        assert stack.process.wait(90) != 0
        assert "cut.png: truncated" in stack.output
        assert "Traceback" not in stack.output
