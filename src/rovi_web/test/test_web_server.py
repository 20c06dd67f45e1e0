"""What the server guarantees whatever a page does."""

import time

import numpy as np
import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Twist
from rovi_msgs.msg import ArmCalibrationResult, ArmParameter
from sensor_msgs.msg import Image
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger

from rovi_ros.convert import to_depth_image, to_stamp
from rovi_ros.qos import LATCHED

pytestmark = pytest.mark.slow


def test_confirm_needs_the_shown_plan_and_a_preview_that_arrived(serve, pick, connect):
    url = serve().server.url
    page = connect(url)
    page.press("Object 2")
    page.press("Put it in the basket")
    page.wait_for(lambda: page.view["confirm"]["value"] == "plan-1")
    assert pick.asked("pick/plan_selected")[0].object_id == 2

    blind = connect(url)
    blind.acknowledges = {"view"}
    blind.wait(2)
    blind.send(type="press", id="confirm", value="plan-1")
    blind.wait_for(lambda: blind.view["notice"])

    pick.say("READY: plan-1 has expired, as the scene has changed")
    page.wait_for(lambda: "the scene has changed" in page.view["detail"])
    page.press("Cancel")
    page.press("Object 1")
    page.press("Hand it to me")
    page.wait_for(lambda: page.offered("Confirm plan-2"))
    page.send(type="press", id="confirm", value="plan-1")
    page.wait_for(lambda: page.view["notice"])
    assert pick.confirmed == []
    page.press("Confirm plan-2")
    assert page.wait_for(lambda: pick.confirmed) == ["plan-2"]
    assert page.wait_for(lambda: pick.heartbeats)[-1].data == "plan-2"
    assert pick.asked("pick/confirm_with_heartbeat")[0].timeout_s == 10
    request = pick.asked("pick/plan_selected")[1]
    assert (request.object_id, request.goal) == (1, request.HAND_OVER)


@pytest.mark.parametrize("loss", ["closed", "silent", "server ended"])
def test_losing_the_confirming_page_stops_the_arm(loss, serve, pick, connect, probe):
    node = serve(page_timeout_s=3.0 if loss == "silent" else 10.0)
    page, onlooker = connect(node.server.url), connect(node.server.url)
    page.start_a_pick()
    onlooker.close()
    page.wait(0.5)
    assert not pick.asked("pick/stop")
    {"closed": page.close, "silent": lambda: None, "server ended": node.end}[loss]()
    probe.wait_for(lambda: pick.asked("pick/stop"), "the stop", timeout_s=9)


def test_a_page_that_leaves_after_the_motion_stops_nothing(serve, pick, connect):
    url = serve().server.url
    page = connect(url)
    page.start_a_pick()
    pick.say("DONE: it is in the basket")
    page.wait_for(lambda: page.offered("Object 1"))
    page.wait(0.5)
    page.close()
    connect(url).wait(0.5)
    assert not pick.asked("pick/stop")


def test_send_arm_home_never_offers_an_object_that_was_not_chosen(serve, pick, connect):
    page = connect(serve().server.url)
    page.press("Send arm home")
    assert "at home already" in page.wait_for(lambda: page.view["notice"])
    assert pick.asked("pick/stop")
    assert page.view["confirm"]["value"] == ""


def test_images_are_heard_only_while_a_page_is_open(serve, pick, connect, probe):
    node = serve()

    def images():
        return [each for each in list(node.subscriptions) if each.msg_type.__name__ == "Image"]

    probe.wait_for(lambda: probe.node.count_subscribers("pick/state"), "the server")
    assert not images()
    page = connect(node.server.url)
    page.wait_for(lambda: any(each["jpeg"] for each in page.pictures))
    assert images()
    page.close()
    probe.wait_for(lambda: not images(), "the subscriptions to end")


def test_a_stuck_page_gets_one_picture_and_noise_stays_under_a_megabyte(serve, pick, connect):
    pick.pixels = np.random.default_rng(0).integers(0, 256, (600, 800, 3), np.uint8)
    url = serve(picture_rate_hz=30.0).server.url
    page, stuck = connect(url), connect(url)
    stuck.acknowledges = {"view"}
    page.wait_for(lambda: any(each["jpeg"] for each in page.pictures))
    start_s, start_bytes, count = time.monotonic(), page.bytes, len(page.pictures)
    page.wait_for(lambda: len(page.pictures) >= count + 5)
    assert len(page.pictures[-1]["jpeg"]) > 200_000  # 2 MB/s at the camera's rate
    assert (page.bytes - start_bytes) / (time.monotonic() - start_s) < 1e6
    stuck.wait(0.3)
    assert len(stuck.pictures) == 1


def test_it_outlives_bad_messages_from_either_side(serve, pick, connect, probe):
    url = serve().server.url
    for text in [
        "not JSON",
        "[]",
        '{"now_ms": NaN, "type": "alive"}',
        '{"now_ms": 1, "type": "got", "what": []}',
        '{"now_ms": 1, "type": "press", "id": "/pick/confirm", "value": {}}',
        "x" * 5000,
    ]:
        connect(url).send_text(text)
    pick.pixels = np.zeros((4, 4), np.uint8)  # too few bytes for bgr8
    page = connect(url)
    page.wait_for(lambda: any("too few bytes" in each["problem"] for each in page.pictures))
    pick.say("NEW_STATE " + "x" * 100_000)
    page.wait_for(lambda: page.view["state"] == "NEW_STATE")
    assert page.view["moving"]
    assert len(page.view["detail"]) < 1000
    assert not pick.calls


def test_a_state_does_not_outlive_its_node(serve, connect, probe):
    state = probe.node.create_publisher(String, "rig/state", LATCHED)
    state.publish(String(data="REFINED: aligned 3; camera2 is not trusted: one weak pair"))
    page = connect(serve().server.url)
    page.wait_for(lambda: page.view["state"] == "REFINED")
    assert page.view["tone"] == "caution"
    assert page.view["facts"] == [["Evidence", "camera2 is not trusted: one weak pair."]]
    probe.node.destroy_publisher(state)
    page.wait_for(lambda: page.view["state"] == "OFFLINE")
    assert not page.offered("Start")


def test_a_rig_run_waits_for_its_confirmation_and_not_for_a_silent_camera(serve, connect, probe):
    node, calls = probe.node, []
    for name in ("rig/refine", "rig/stop"):
        reply = Trigger.Response(success=True)
        node.create_service(Trigger, name, lambda *_, n=name, r=reply: calls.append(n) or r)
    node.create_publisher(String, "rig/state", LATCHED).publish(String(data="UNREFINED"))
    left, _ = (node.create_publisher(Image, f"{name}/depth/image", 1) for name in ("left", "right"))

    def send_depth():
        left.publish(to_depth_image(np.ones((6, 8)), Header(stamp=to_stamp(time.time()))))

    node.create_timer(0.1, send_depth)
    page = connect(serve().server.url)

    def start():
        page.press("Start")
        page.wait_for(lambda: page.view["confirm"]["enabled"])
        return page.view["confirm"]["value"]

    withdrawn = start()
    assert page.view["facts"] == [["No depth from", "right"]]
    page.send(type="stop")
    page.wait_for(lambda: calls)
    run = start()
    page.send(type="press", id="confirm", value=withdrawn)
    page.wait_for(lambda: page.view["notice"])
    assert calls == ["rig/stop"]
    page.press(f"Confirm {run}")
    page.wait_for(lambda: page.offered("Start"))
    assert calls == ["rig/stop", "rig/refine"]


def test_only_the_simulator_is_driven(serve, connect, probe):
    probe.node.create_publisher(String, "floor/state", LATCHED)
    simulator = rclpy.create_node("sim", context=probe.node.context)
    simulator.create_subscription(Twist, "cmd_vel", print, 1)
    page = connect(serve().server.url)
    page.wait_for(lambda: page.offered("Forward"))
    heard_by_a_robot = probe.watch(Twist, "cmd_vel")
    page.wait_for(lambda: not page.offered("Forward"))
    page.send(type="press", id="forward", value="")
    page.wait_for(lambda: page.view["notice"])
    page.wait(0.3)
    assert not heard_by_a_robot
    simulator.destroy_node()


def test_a_camera_is_shown_with_its_own_floor_node(serve, connect, probe):
    def status(camera, level, height_m):
        values = [KeyValue(key="least_height_at_2m", value=height_m)]
        return DiagnosticStatus(name=f"/{camera}/floor", level=level, values=values)

    both = [
        status("front", DiagnosticStatus.OK, "0.02"),
        status("rear", DiagnosticStatus.WARN, "0.045"),
    ]
    diagnostics = probe.node.create_publisher(DiagnosticArray, "diagnostics", 1)
    probe.node.create_timer(0.1, lambda: diagnostics.publish(DiagnosticArray(status=both)))
    state = probe.node.create_publisher(String, "rear/floor/state", LATCHED)
    state.publish(String(data="RUNNING: the mount has moved"))
    page = connect(serve(camera="rear").server.url)
    page.wait_for(lambda: ["Least visible height", "4.5 cm at 2 m"] in page.view["facts"])
    assert (page.view["tone"], page.view["detail"]) == ("caution", "The mount has moved.")


def test_an_arm_result_shows_only_what_was_observed(serve, connect, probe):
    lengths = [
        ArmParameter(name="elbow", nominal=0.35, value=0.3521, observed=True),
        ArmParameter(name="wrist", nominal=0.1, value=0.1),
    ]
    result = probe.node.create_publisher(ArmCalibrationResult, "arm_calibration/result", LATCHED)
    result.publish(ArmCalibrationResult(accepted=True, summary=["tip to 1 mm"], lengths=lengths))
    state = probe.node.create_publisher(String, "arm_calibration/state", LATCHED)
    state.publish(String(data="CALIBRATED"))
    page = connect(serve().server.url)
    assert page.wait_for(lambda: page.view["facts"]) == [
        ["Last run", "Tip to 1 mm."],
        ["Link to elbow", "350.0 mm before, 352.1 mm after"],
    ]
