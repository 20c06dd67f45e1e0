"""The page in Chromium, against the simulated stacks."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from urllib.parse import urljoin

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rovi_msgs.msg import DetectedObjects
from sensor_msgs.msg import JointState

from rovi_bringup.running import running_stack
from rovi_core.config.parameter_files import parameters_in
from rovi_ros.convert import xyz_of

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
    "pick_and_place.plan_lifetime_s": 600.0,
    "object_analyzer.stale_after_s": 30.0,
}
MOTION_S = 500
DIRECTIONS = "Left", "Forward", "Right", "Back"


@contextmanager
def served(stack, arguments=None):
    with running_stack(stack, WEB | (arguments or {})) as (running, probe):
        yield address_in(lambda: running.output, probe), probe


@contextmanager
def viewed(probe, log, *options):
    """`rovi view` on the probe's graph."""
    command = [sys.executable, "-m", "rovi_cli", "view", "--port", "0", "--stale-after-s", "30"]
    graph = {"ROS_DOMAIN_ID": str(probe.node.context.get_domain_id())}
    with log.open("w") as output:
        process = subprocess.Popen([*command, *options], env=os.environ | graph, stdout=output)
    try:
        yield address_in(log.read_text, probe)
    finally:
        process.terminate()
        process.wait()


def address_in(output, probe):
    return probe.wait_for(lambda: re.search(r"Open (\S+)\n", output()), "the address")[1]


class Table:
    """The pick stack, as its own topics tell of it."""

    def __init__(self, probe):
        self._probe = probe
        self._detections = probe.watch(DetectedObjects, "/objects/detections", keep=1)
        self._joints = probe.watch(JointState, "/joint_states", keep=5)
        probe.wait_for_state("/pick/state", "READY")
        self._home = probe.wait_for(lambda: list(self._joints), "the joints")[-1].position

    def only_object(self):
        objects = self._detections[-1].objects if self._detections else []
        return objects[0] if len(objects) == 1 else None

    @property
    def from_home_rad(self):
        return np.abs(np.subtract(self._joints[-1].position, self._home)).max()

    @property
    def is_at_rest(self):
        return np.ptp([each.position for each in list(self._joints)], axis=0).max() < 1e-3

    def assert_nothing_moved(self):
        states = {each.partition(":")[0] for each in self._probe.states("/pick/state")}
        assert states <= {"NO_INPUT", "READY", "PLANNED"}
        assert self.from_home_rad < 0.01


def see_it_through(user, ending):
    user.wait_for(lambda: user.text("#state") not in ("PLANNED", "NOT CONNECTED"))
    endings = (ending, "UNVERIFIED", "FAILED", "STOPPED")
    user.wait_for(lambda: user.text("#state") in endings, MOTION_S)
    assert user.text("#state") == ending, user.text("#detail")


def test_a_double_tap_a_lost_page_and_then_a_whole_pick_by_dwell_alone(open_page):
    with served("pick", PICK) as (url, probe):
        table, onlooker, user = Table(probe), open_page(url), open_page(url, steps_clock=True)
        user.wait_for(table.only_object)
        user.double_click("Object")
        user.double_click("basket")
        confirm = 1230, 160  # where it will be
        tap_twice = partial(user.page.mouse.dblclick, *confirm)
        user.wait_for(lambda: tap_twice() or "Preview" in user.text("figcaption"))
        for _ in range(8):  # for longer than the server asks the preview to be shown
            tap_twice()
            user.wait(0.3)
        table.assert_nothing_moved()

        user.click("Confirm")
        user.wait_for(lambda: table.from_home_rad > 0.15, MOTION_S)
        user.page.close()
        user = onlooker
        user.reads("the page that confirmed the motion was lost", "#detail")
        # The server's own request, and not the node's timeout for a lost server.
        assert "on request" in probe.wait_for_state("/pick/state", "STOPPED", "FAILED", "DONE")
        probe.wait_for(lambda: table.is_at_rest, "the arm to rest")

        for words in ("Dwell", "Send arm home", "Confirm"):
            user.dwell_on(words)
        see_it_through(user, "READY")
        user.wait_for(
            lambda: (
                table.only_object() and user.page.locator("#objects button:visible").count() == 1
            )
        )
        user.reads("LIVE Objects", "figcaption")
        user.check_layout("pick-choosing")
        user.dwell_on("Object")
        user.offered("basket")
        assert re.match(r"Object \d: \w+", user.text("#announcement"))
        user.check_layout("pick-verdict")
        user.dwell_on("basket")
        user.offered("Confirm")
        user.check_layout("pick-preview")
        user.dwell_on("Confirm")
        see_it_through(user, "DONE")
        assert probe.wait_for_state("/sim/state", "IN_BASKET", "COLLIDED") == "IN_BASKET"


def test_a_whole_pick_to_a_spot_on_the_table_by_a_switch_that_bounces(open_page):
    with served("pick", PICK) as (url, probe):
        table, user = Table(probe), open_page(url, steps_clock=True)
        before = user.wait_for(table.only_object)
        user.page.keyboard.press("Space")
        for words in ("Object", "on the table", "B: right"):
            if words == "B: right":
                user.reads("Bare spots", "figcaption")
                user.check_layout("pick-spots")
            user.switch_to(words)
        user.offered("Confirm")
        table.assert_nothing_moved()
        user.switch_to("Confirm")
        see_it_through(user, "DONE")

        after = user.wait_for(table.only_object)
        right_m, *others_m = xyz_of(after.centroid) - xyz_of(before.centroid)  # optical frame
        assert right_m > 0.12
        assert others_m == pytest.approx([0, 0], abs=0.04)
        assert probe.wait_for_state("/sim/state", "NOT_IN_BASKET", "COLLIDED") == "NOT_IN_BASKET"


def test_an_object_is_analyzed_and_nothing_opens_without_the_token(open_page):
    with served("tabletop", {"object_analyzer.stale_after_s": 30.0}) as (url, _):
        user = open_page(url)
        user.reads("LIVE", "figcaption")
        user.offered("Object")
        user.check_layout("tabletop-choosing")
        user.click("Object")
        user.reads("STILL", "figcaption")
        user.offered("Back")
        user.check_layout("tabletop")
        user.click("Back")
        user.reads("LIVE", "figcaption")
        loaded = user.page.evaluate("performance.getEntriesByType('resource').map(e => e.name)")
        assert loaded
        assert [each for each in loaded if not each.startswith(url)] == []

        assert user.page.goto(urljoin(url, "/")).status == 403
        user.reads("Open the whole address", "body")


def saved_values(user):
    """As a launch of the file that the page names would give them to the node; none yet if
    it names no file, as when a change has only just reached it."""
    user.wait(0.5)  # or the page takes the click for a bounce
    user.page.mouse.click(*user.centre(user.page.locator("button", has_text="Save values")))
    found = re.search(r"params_file:=(\S+?yaml)", user.text("#facts"))
    return parameters_in(Path(found[1]), ["/floor"]) if found else {}


def test_the_floor_is_shown_tuned_and_driven(open_page, tmp_path):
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

        more = user.centre(user.page.locator("#low_height_m-more"))
        for _ in range(6):
            user.page.mouse.click(*more)
        user.wait_for(lambda: saved_values(user).get("low_height_m") == 0.05)
        user.page.locator("#low_height_m").press("End")
        user.wait_for(lambda: saved_values(user).get("low_height_m") == 0.145)

        probe.wait_for_state("/floor/state", "RUNNING")
        assert probe.set_parameter("floor", "calibration_s", 600.0).successful
        user.page.keyboard.press("Tab")
        user.click("Recalibrate")
        user.reads("Keep the robot still", "#detail")
        user.click("Stop")
        user.reads("Watching the floor")
        left, forward, right, back = (user.centre(user.button(each)) for each in DIRECTIONS)
        assert left[0] < forward[0] == back[0] < right[0]
        assert forward[1] < back[1]
        user.wait_for(lambda: user.click("Forward") or odometry[-1].pose.pose.position.x > 0.02)
        user.page.close()

        with viewed(probe, tmp_path / "view.log", "--stack", "camera") as second_url:
            user = open_page(second_url)
            user.reads("LIVE Depth", "figcaption")
            user.check_layout("camera")


def test_a_rig_is_refined_once_that_is_confirmed(open_page):
    with served("rig") as (url, probe):
        user = open_page(url)
        probe.wait_for(lambda: probe.node.count_publishers("/camera3/depth/image"), "the cameras")
        for words in ("Start", "Cancel", "Start", "Cancel", "Start"):
            user.click(words)
            count = 4 if words == "Start" else 2
            user.wait_for(lambda count=count: user.page.locator("figure").count() == count)
        user.wait_for(lambda: user.text("figcaption").count("LIVE") == 4)
        user.offered("Confirm")
        user.check_layout("rig-preview")
        assert probe.wait_for_state("/rig/state", "").startswith("UNREFINED")
        user.click("Confirm")
        user.wait_for(lambda: user.text("#state") == "REFINED", MOTION_S)
        user.wait_for(lambda: user.text("figcaption").count("STILL") == 2, MOTION_S)
        user.reads("Calibrated to ± ")
        user.check_layout("rig")
        small = user.page.locator("figure").first.bounding_box()
        user.click("Enlarge")
        assert user.page.locator("figure:visible").bounding_box()["width"] > 2 * small["width"]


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
        user.click("Capture")
        user.reads("1 of", "#detail")
        user.click("Finish")
        user.reads("6 poses are needed", "#detail")
        user.click("Cancel")
        user.reads("STOPPED", "#state")
