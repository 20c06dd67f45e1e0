"""The floor stack from outside, on the simulator."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rovi_msgs.msg import FloorObstacleArray
from sensor_msgs.msg import Image
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from rovi_bringup.contract import read_contract
from rovi_bringup.contract_check import check_graph
from rovi_bringup.probe import TIMEOUT_S
from rovi_bringup.running import running_stack
from rovi_core.config.documents import read_document
from rovi_core.transforms import transform_points
from rovi_ros.convert import matrix_of, xyz_of
from rovi_sim.mobile.world import draw_objects

SEED, OBJECTS = 2027, 4
TRUTH = draw_objects(np.random.default_rng(SEED))[:OBJECTS]
STATE = "/floor/state"


@pytest.fixture(scope="module")
def calibrated():
    arguments = {
        "robot_mode": "sim",
        "seed": SEED,
        "floor.calibration_s": 3.0,
        "sim.objects": 0,
        "sim.come_and_go": False,
        "sim.speed": 2,
    }
    with running_stack("depth_perception", arguments) as (stack, probe):
        probe.wait_for_state(STATE, "RUNNING")
        yield stack, probe, probe.watch(MarkerArray, "/floor/markers")
        assert stack.stop() == 0
        assert "Traceback" not in stack.output


def outlines(message):
    strips = [
        each for each in message.markers if each.action == Marker.ADD and each.ns == "obstacles"
    ]
    assert all(each.type == Marker.LINE_STRIP for each in strips)
    return [np.array([xyz_of(point) for point in each.points]) for each in strips]


def show(probe, markers, count):
    assert probe.set_parameter("sim", "objects", count).successful
    markers.clear()
    probe.wait_for(lambda: markers and len(outlines(markers[-1])) == count, f"{count} outlines")
    return outlines(markers[-1])


def assert_on_the_objects(found):
    assert len(found) == len(TRUTH)
    for solid in TRUTH:
        centre = solid.T_world_solid[:2, 3]
        outline = min(found, key=lambda each: math.dist(each[:, :2].mean(axis=0), centre))
        np.testing.assert_array_equal(outline[0], outline[-1])
        reach = math.hypot(*solid.half_size_m[:2])
        assert np.linalg.norm(outline[:, :2] - centre, axis=1).max() < reach + 0.06
        assert outline[:, 2].max() == pytest.approx(2 * solid.half_size_m[2], abs=0.04)


def test_the_stack_keeps_its_contract(calibrated):
    _, probe, _ = calibrated
    findings = check_graph(probe, read_contract("depth_perception", "sim"), TIMEOUT_S)
    assert not [finding for finding in findings if not finding.ok]


def test_outlines_stand_where_the_objects_do_and_go_with_them(calibrated):
    _, probe, markers = calibrated
    assert_on_the_objects(show(probe, markers, OBJECTS))
    show(probe, markers, 0)
    assert markers[-1].markers[0].action == Marker.DELETEALL


def test_outlines_do_not_flicker_in_300_noisy_frames(calibrated):
    _, probe, markers = calibrated
    show(probe, markers, OBJECTS)
    results = probe.watch(FloorObstacleArray, "/floor/obstacles")
    markers.clear()
    probe.wait_for(lambda: len(markers) >= 300, "300 frames", 4 * TIMEOUT_S)
    assert {len(outlines(message)) for message in list(markers)} == {OBJECTS}
    assert len({each.id for result in list(results) for each in result.obstacles}) == OBJECTS


def test_a_parameter_changes_live_and_a_bad_value_is_refused(calibrated):
    _, probe, markers = calibrated
    show(probe, markers, OBJECTS)
    masks = probe.watch(Image, "/floor/mask", keep=1)
    probe.wait_for(lambda: masks and set(masks[0].data) == {0, 255}, "a mask with obstacles")
    assert (masks[0].width, masks[0].height) == (848 // 8, 480 // 8)
    assert not probe.set_parameter("floor", "close_iters", -1).successful
    assert probe.set_parameter("floor", "min_component_area", 500).successful
    probe.wait_for(lambda: not any(masks[0].data), "an empty mask")
    assert probe.set_parameter("floor", "min_component_area", 4).successful


def test_two_requests_to_recalibrate_at_once_leave_a_new_whole_lut(calibrated):
    stack, probe, markers = calibrated
    show(probe, markers, 0)
    path = stack.calibration_folder("floor") / "floor_lut.yaml"
    before, said = read_document(path), len(probe.states(STATE))
    replies = [probe.call_async(Trigger, "/floor/recalibrate") for _ in range(2)]
    probe.wait_for(lambda: all(reply.done() for reply in replies), "both replies")
    assert replies[0].result().success
    probe.wait_for(lambda: "CALIBRATING" in str(probe.states(STATE)[said:]), "a calibration")
    assert str(path) in probe.wait_for_state(STATE, "RUNNING")
    after = read_document(path)
    assert after["floor_mm"] != before["floor_mm"]
    assert len(after["floor_mm"]) == after["grid"]["w"] * after["grid"]["h"]
    assert_on_the_objects(show(probe, markers, OBJECTS))


def test_outlines_stay_on_the_objects_after_the_robot_has_moved(calibrated):
    _, probe, markers = calibrated
    odometry = probe.watch(Odometry, "/odom", keep=1)
    publisher, command = probe.node.create_publisher(Twist, "/cmd_vel", 1), Twist()
    command.linear.x = -0.2
    probe.wait_for(lambda: odometry, "odometry")
    probe.wait_for(
        lambda: publisher.publish(command) or odometry[0].pose.pose.position.x < -0.2, "motion"
    )
    probe.wait_for(lambda: abs(odometry[0].twist.twist.linear.x) < 1e-3, "a stop")
    found, T_odom_base = show(probe, markers, OBJECTS), matrix_of(odometry[0].pose.pose)
    assert_on_the_objects([transform_points(T_odom_base, outline) for outline in found])
