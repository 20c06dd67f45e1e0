"""Whole episodes in PyBullet, with faults planted in them."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.pick import CASES, summarize
from benchmarks.pick.episode import Episode, Outcome, run_episode
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import from_xyz_rpy
from rovi_pick import Goal, GoalKind, PickSettings
from rovi_sim.pick.cases import draw_case
from rovi_sim.pick.drivers import DRIVERS
from rovi_sim.ycb import load_ycb

pytestmark = pytest.mark.slow
BRICK = "061_foam_brick"


@pytest.fixture
def begin():
    episodes = []

    def begin(name=BRICK, case="empty", seed=2, arm="panda", goal=None, layout=None, **settings):
        scene = replace(draw_case(case, seed, name, arm), **layout or {})
        episodes.append(Episode(seed, scene, PickSettings(**settings), goal))
        return episodes[-1]

    yield begin
    for episode in episodes:
        episode.world.close()


def run_until(episode, condition):
    while not condition():
        assert episode.world.time_s < 40, episode.supervisor.status()
        episode.step()


def joints(episode):
    return episode.supervisor.scene.state.joints


def tool(episode):
    return episode.supervisor.arm.pose(joints(episode))[:3, 3]


def put_object(episode, shift=None, pose=None):
    client, body = episode.world.client, episode.world.object
    position, orientation = pose or client.getBasePositionAndOrientation(body)
    client.resetBasePositionAndOrientation(body, np.add(position, shift or 0), orientation)


def test_the_arm_hits_a_sphere_without_avoidance_and_delivers_the_mug_with_it(begin):
    blind = begin("025_mug", "spheres", 1, avoid_obstacles=False).run()
    assert blind.cause == "touched_a_mover"
    outcome = begin("025_mug", "miscalibrated", 1).run()
    assert (outcome.cause, outcome.setbacks) == ("", [])
    figures = summarize([outcome], [blind])
    assert (figures["collisions"], figures["collisions_without_avoidance"]) == (0, 1)
    assert figures["untracked_share"] == 0


@pytest.mark.parametrize(("seed", "index"), [(563313609, 39), (133188514, 42)])
def test_a_ur5e_does_not_flee_close_behind_a_sphere_that_makes_for_its_base(seed, index):
    """The sphere turns back before it gets there."""
    outcome = run_episode(seed, CASES["ur5e"].draw(seed, index), PickSettings())
    assert outcome.cause == ""
    assert outcome.least_clearance_m > 0.01


def test_an_fr3_goes_round_a_pole_and_a_shelf_to_a_place_on_the_table(begin):
    goal = Goal(GoalKind.TABLE, np.array([0.15, 0.5, 0]))
    outcome = begin(case="standing", arm="fr3", goal=goal).run()
    assert (outcome.cause, outcome.last) == ("", "DONE: the object is at its new place")


def test_a_lite6_holds_the_object_out_until_it_is_released(begin):
    episode = begin(arm="lite6", goal=Goal(GoalKind.HAND_OVER))
    supervisor, task = episode.supervisor, episode.plan_and_confirm()
    with pytest.raises(NoAnswerError, match="not holding anything out"):
        supervisor.release()
    run_until(episode, lambda: task.state == "HANDING_OVER")
    episode.wait(1)
    assert episode.world.object_poses()[0][:3, 3] == pytest.approx((0.33, 0, 0.18), abs=0.05)
    supervisor.release()
    assert episode.run().last == "DONE: the object was handed over"


def test_a_miss_and_then_a_slip_are_noticed_and_the_third_attempt_succeeds(begin):
    episode = begin()
    task = episode.plan_and_confirm()
    run_until(episode, lambda: task.state == "GRASPING")
    put_object(episode, (0, 0.2, 0))
    resting = episode.world.client.getBasePositionAndOrientation(episode.world.object)
    run_until(episode, lambda: task.state == "CARRYING" and tool(episode)[2] > 0.14)
    put_object(episode, pose=resting)
    outcome = episode.run()
    assert (outcome.cause, outcome.setbacks) == ("", ["the grasp missed", "the object slipped"])


def test_a_nudge_is_followed_a_stop_loses_nothing_and_a_lost_object_is_not_done(begin):
    episode = begin("012_strawberry")
    supervisor, task = episode.supervisor, episode.plan_and_confirm()
    put_object(episode, (0.03, 0.02, 0))
    run_until(episode, lambda: task.state == "CARRYING" and tool(episode)[1] > -0.1)
    assert not task.sequence.setbacks
    episode.send(supervisor.stop("on request"))
    swings = []
    for _ in range(16):
        episode.step()
        swings.append(joints(episode)[0])
    assert max(swings) - swings[-1] < 0.01
    assert np.ptp(swings[8:]) < 0.003
    assert supervisor.status() == ("STOPPED", "on request")
    assert supervisor.plan().summary == "carry the object in the hand to the basket"
    task = episode.plan_and_confirm()
    run_until(
        episode, lambda: task.sequence.phase == "RETURNING" and episode.world.object_in_basket
    )
    put_object(episode, (9, 0, 0))
    assert episode.run().last.startswith("UNVERIFIED")
    assert joints(episode) == pytest.approx(supervisor.arm.park, abs=0.03)


@pytest.mark.parametrize("reports_effort", [True, False])
def test_an_arm_that_meets_glass_stops_within_a_third_of_a_second(begin, reports_effort):
    episode = begin()
    task, world = episode.plan_and_confirm(), episode.world
    episode.supervisor.arm.max_effort *= reports_effort
    glass = world.add_box(np.array([(0.2, -0.6, 0.3), (0.9, 0.2, 0.32)]))
    run_until(episode, lambda: any(p[9] for p in world.client.getContactPoints(world.robot, glass)))
    episode.wait(0.25)
    assert task.state == "FAILED"
    assert "blocked" in task.detail


@pytest.mark.parametrize(("case", "index"), [("fr3_driver", 2), ("so101", 4), ("wrist_only", 1)])
def test_other_drivers_arms_and_cameras_deliver(case, index):
    outcome = run_episode(3, replace(CASES[case].draw(3, index), flights=()), PickSettings())
    assert (outcome.cause, outcome.setbacks) == ("", [])


def test_with_fingers_that_report_nothing_the_camera_sees_a_miss(begin):
    layout = {"finger_travel_m": 0, "driver": DRIVERS["xarm_ros2"]}
    outcome = begin(arm="lite6_stock", layout=layout, max_attempts=1).run()
    assert (outcome.last, outcome.collided) == ("FAILED: the grasp missed", False)


def test_dead_fingers_are_a_failure_and_hold_nothing(begin):
    outcome = (episode := begin(layout={"finger_travel_m": 0})).run()
    assert (outcome.last, outcome.collided) == ("FAILED: the fingers do not move", False)
    assert episode.supervisor.plan().summary == "take the arm home"


def test_a_stop_as_the_fingers_close_is_followed_by_a_delivery_though_stamps_are_late(begin):
    episode = begin(layout={"latency_s": 0.15})
    episode.stamps_are_late = True
    task = episode.plan_and_confirm()
    run_until(episode, lambda: task.sequence.motion.opening == 0)
    episode.step()
    episode.send(episode.supervisor.stop("on request"))
    episode.plan_and_confirm()
    assert episode.run().last == "DONE: the object is in the basket"


def test_stale_input_stops_the_arm_for_a_while_and_then_for_good(begin):
    episode = begin(give_up_after_s=1.5)
    task = episode.plan_and_confirm()
    episode.camera_works = False
    episode.wait(0.9)
    halted = tool(episode)
    episode.wait(0.3)
    assert task.state == "STALE"
    assert tool(episode) == pytest.approx(halted, abs=0.003)
    episode.camera_works = True
    episode.wait(0.4)
    assert np.linalg.norm(tool(episode) - halted) > 0.02
    episode.camera_works = False
    episode.wait(1.7)
    assert (task.state, task.detail) == ("FAILED", "no obstacle tracks for 1.5 s")


def test_the_preview_has_the_analyzers_grasp_and_no_retry_takes_another_object(begin):
    twin = load_ycb(BRICK), from_xyz_rpy((0.5, -0.05, 0))
    episode = begin(layout={"others": (twin,)}, max_attempts=2)
    episode.wait(1.8)
    plan = episode.supervisor.plan(selection := episode.select())
    assert plan.pick.grasp.point == pytest.approx(selection.grasps[0].point, abs=0.003)
    episode.supervisor.confirm(plan.id)
    put_object(episode, (9, 0, 0))
    assert episode.run().last == (
        "FAILED: the object is not where it was; then the chosen object cannot be found again"
    )
    with pytest.raises(NoAnswerError, match="select it again"):
        episode.supervisor.plan(selection)


def test_only_the_current_plan_in_an_unchanged_scene_can_be_confirmed(begin):
    episode = begin(case="any_colour", plan_lifetime_s=2.5)
    supervisor = episode.supervisor

    def refusal(plan_id):
        with pytest.raises(NoAnswerError) as error:
            supervisor.confirm(plan_id)
        return str(error.value)

    with pytest.raises(NoAnswerError, match="too little fresh depth"):
        supervisor.plan()
    episode.wait(2.5)
    old, new = supervisor.plan(), supervisor.plan()
    assert "a newer plan" in refusal(old.id)
    assert "not the current plan" in refusal("")
    for _ in range(4):  # what flies past is no change
        episode.wait(0.5)
        supervisor.review()
    assert supervisor.status()[0] == "PLANNED"
    episode.wait(0.6)
    assert "too old" in refusal(new.id)

    plan = supervisor.plan()
    assert supervisor.stop("on request") is None
    assert "stopped" in refusal(plan.id)
    plan = supervisor.plan()
    put_object(episode, (0.03, 0, 0))
    episode.wait(0.4)
    assert "the scene has changed" in refusal(plan.id)
    assert joints(episode) == pytest.approx(supervisor.arm.park, abs=0.002)


def test_failures_are_counted_by_object_and_by_cause():
    def outcome(name, cause, **flags):
        return Outcome(0, name, cause, "", [], 9, 0.04, [0.003, np.inf], [(0.01, 0.01)], **flags)

    runs = [
        outcome("a", ""),
        outcome("a", "lie", false_done=True),
        outcome("b", "hit", collided=True),
    ]
    figures = summarize(runs, [])
    assert figures["success_rate"] == pytest.approx(1 / 3)
    assert (figures["collisions"], figures["false_done"], figures["untracked_share"]) == (1, 1, 0.5)
    assert figures["objects"]["a"] == {"episodes": 2, "successes": 1, "retries": 0}
    assert figures["failures_by_cause"] == {"lie": 1, "hit": 1}
