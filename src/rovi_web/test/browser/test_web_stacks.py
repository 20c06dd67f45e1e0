"""The page in Chromium, against the simulated stacks."""

import re
from contextlib import contextmanager

import pytest
from nav_msgs.msg import Odometry
from rovi_msgs.msg import DetectedObjects

from rovi_bringup.running import running_stack

pytestmark = pytest.mark.slow
WEB = {
    "robot_mode": "sim",
    "web": "true",
    "web.port": 0,
    "web.picture_rate_hz": 2.0,
    # A busy test machine must not pass for a lost page.
    "web.stale_after_s": 30.0,
    "web.page_timeout_s": 10.0,
}
PICK = {
    "seed": 16,
    "sim.object_name": "061_foam_brick",
    "sim.case": "empty",
    "pick_and_place.give_up_after_s": 120.0,
    "object_analyzer.stale_after_s": 30.0,
}
MOTION_S = 500


@contextmanager
def served(stack, arguments=None):
    with running_stack(stack, WEB | (arguments or {})) as (running, probe):
        printed = probe.wait_for(lambda: re.search(r"Open (\S+)\n", running.output), "the address")
        yield printed[1], probe


@pytest.mark.parametrize("way", ["dwell_on", "switch_to"])
def test_a_whole_pick_in_one_way_alone(way, open_page):
    with served("pick", PICK) as (url, probe):
        detections = probe.watch(DetectedObjects, "/objects/detections", keep=1)
        probe.wait_for_state("/pick/state", "READY")
        user = open_page(url, steps_clock=way == "switch_to")
        choose = getattr(user, way)
        user.page.keyboard.press("Space") if way == "switch_to" else choose("Dwell")

        found = user.wait_for(lambda: detections and detections[-1].objects)
        brick = min(found, key=lambda each: each.box[0])  # The basket is on the right.
        user.check_layout("pick-choosing")
        choose(f"Object {brick.id}")
        user.offered("basket")
        assert re.match(rf"Object {brick.id}: \w+", user.text("#announcement"))
        user.check_layout("pick-verdict")
        choose("basket")
        user.offered("Confirm plan-")
        user.check_layout("pick-preview")
        choose("Confirm plan-")
        user.wait_for(lambda: user.text("#state") in ("DONE", "FAILED", "STOPPED"), MOTION_S)
        assert user.text() == "Done", user.text("#detail")
        assert probe.wait_for_state("/sim/state", "IN_BASKET", "COLLIDED") == "IN_BASKET"


def test_the_floor_is_shown_tuned_and_driven(open_page):
    quick = {"floor.calibration_s": 1.0, "sim.width_px": 424}
    with served("depth_perception", quick) as (url, probe):
        user, odometry = open_page(url), probe.watch(Odometry, "/odom", keep=1)
        user.wait_for(lambda: user.text("figcaption").count("LIVE") == 2)
        for words in ("Hz", " ms from", "cm at 2 m"):
            user.reads(words, "#facts")
        user.check_layout("floor")

        user.wait_for(lambda: user.page.locator("#max_range_m").is_enabled())
        user.page.locator("#max_range_m").fill("2.5")
        user.reads("Range: 2.5 m", "label")
        assert probe.set_parameter("floor", "max_range_m", 3.0).successful
        user.reads("Range: 3 m", "label")

        user.click("Recalibrate")
        user.reads("CALIBRATING", "#state")
        user.wait_for(lambda: user.click("Forward") or odometry[-1].pose.pose.position.x > 0.02)


def test_a_rig_is_refined(open_page):
    with served("rig") as (url, probe):
        user = open_page(url)
        probe.wait_for(lambda: probe.node.count_publishers("/camera3/depth/image"), "the cameras")
        user.click("Start")
        user.reads("REFINED", "#state", MOTION_S)
        user.wait_for(lambda: user.text("figcaption").count("STILL") == 2, MOTION_S)
        user.reads("aligned 3", "#detail")
        user.check_layout("rig")


def test_an_arm_calibration_is_previewed_confirmed_and_stopped(open_page):
    with served("arm_calibration") as (url, probe):
        user = open_page(url)
        probe.wait_for_state("/arm_calibration/state", "UNCALIBRATED")
        user.click("Start")
        user.offered("Confirm")
        user.check_layout("arm-preview")
        user.click("Confirm")
        user.wait_for(lambda: re.match(r"[1-9]\d* of", user.text("#detail")), MOTION_S)
        user.check_layout("arm-moving")
        user.page.keyboard.press("Space")
        user.reads("STOPPED", "#state")

        user.click("Start by hand")
        user.offered("Capture").press("Enter")
        user.reads("Set a pose by hand")
        user.click("Stop")
        user.reads("STOPPED", "#state")
