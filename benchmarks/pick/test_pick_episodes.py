"""Whole episodes in PyBullet, with faults planted in them."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.pick import summarize
from benchmarks.pick.episode import Episode, Outcome
from rovi_core.errors import NoAnswerError
from rovi_pick import panda
from rovi_pick.settings import PickSettings


@pytest.fixture
def begin():
    episodes = []

    def begin(name="061_foam_brick", spheres=False, seed=2, **settings):
        episodes.append(episode := Episode(seed, name, PickSettings(**settings)))
        if not spheres:  # nothing to wait for, so the test is short
            flights = [replace(f, ends=f.ends + 9) for f in episode.world.layout.flights]
            episode.world.layout = replace(episode.world.layout, flights=flights)
        return episode

    yield begin
    for episode in episodes:
        episode.world.close()


def run_until(episode, condition):
    while not condition():
        assert episode.world.time_s < 40
        episode.step()


def tool(episode):
    return episode.supervisor.arm.pose(episode.senses.joints)[:3, 3]


def put_object(episode, shift=None, pose=None):
    client, body = episode.world.client, episode.world.object
    position, orientation = pose or client.getBasePositionAndOrientation(body)
    client.resetBasePositionAndOrientation(body, np.add(position, shift or 0), orientation)


def test_the_arm_hits_a_sphere_without_avoidance_and_delivers_the_mug_with_it(begin):
    blind = begin("025_mug", spheres=True, seed=3, avoid_obstacles=False).run()
    assert blind.cause == "touched_a_sphere"
    outcome = begin("025_mug", spheres=True, seed=3).run()
    assert (outcome.cause, outcome.setbacks) == ("", [])
    figures = summarize([outcome], [blind])
    assert (figures["collisions"], figures["collisions_without_avoidance"]) == (0, 1)
    assert figures["tracking_error_mm"] < 10
    assert figures["untracked_share"] == 0


def test_a_miss_and_then_a_slip_are_noticed_and_the_third_attempt_succeeds(begin):
    episode = begin()
    task = episode.plan_and_confirm()
    run_until(episode, lambda: task.state == "GRASPING")
    put_object(episode, (0, 0.2, 0))
    resting = episode.world.client.getBasePositionAndOrientation(episode.world.object)
    run_until(
        episode, lambda: task.setbacks and task.state == "CARRYING" and tool(episode)[2] > 0.14
    )
    put_object(episode, pose=resting)
    outcome = episode.run()
    assert (outcome.cause, outcome.setbacks) == ("", ["the grasp missed", "the object slipped"])


def test_the_second_look_corrects_for_a_nudge_and_a_stop_loses_nothing(begin):
    episode = begin("012_strawberry")
    supervisor, task = episode.supervisor, episode.plan_and_confirm()
    put_object(episode, (0.03, 0.02, 0))
    run_until(episode, lambda: task.state == "CARRYING" and tool(episode)[1] > -0.1)
    assert not task.setbacks
    episode.send(supervisor.stop("on request"))
    episode.wait(0.4)
    halted = tool(episode)
    episode.wait(0.5)
    assert tool(episode) == pytest.approx(halted, abs=0.001)
    assert supervisor.status(episode.senses) == ("STOPPED", "on request")
    assert supervisor.plan(episode.senses).summary == "carry the object in the hand to the basket"
    episode.plan_and_confirm()
    assert episode.run().cause == ""
    assert episode.senses.joints == pytest.approx(panda.HOME, abs=0.03)


def test_stale_tracks_stop_the_arm_for_a_while_and_then_for_good(begin):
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


def test_it_gives_up_with_its_reasons_when_the_object_is_taken_away(begin):
    episode = begin(max_attempts=2)
    episode.plan_and_confirm()
    put_object(episode, (9, 0, 0))
    last = episode.run().last
    assert last == "FAILED: the object is not where it was; then nothing is on the table"


def test_only_the_current_plan_in_an_unchanged_scene_can_be_confirmed(begin):
    episode = begin(spheres=True, plan_lifetime_s=2.5)
    supervisor = episode.supervisor

    def refusal(plan_id):
        with pytest.raises(NoAnswerError) as error:
            supervisor.confirm(plan_id, episode.senses)
        return str(error.value)

    with pytest.raises(NoAnswerError, match="no fresh obstacle tracks"):
        supervisor.plan(episode.senses)
    episode.wait(1)
    old, new = supervisor.plan(episode.senses), supervisor.plan(episode.senses)
    assert "a newer plan" in refusal(old.id)
    assert "not the current plan" in refusal("")
    for _ in range(4):  # the spheres' flight is no change
        episode.wait(0.5)
        supervisor.review(episode.senses)
    assert supervisor.status(episode.senses)[0] == "PLANNED"
    episode.wait(0.6)
    assert "too old" in refusal(new.id)

    plan = supervisor.plan(episode.senses)
    put_object(episode, (0.03, 0, 0))
    episode.wait(0.3)
    assert "the scene has changed" in refusal(plan.id)
    plan = supervisor.plan(episode.senses)
    assert supervisor.stop("on request") is None
    assert "stopped" in refusal(plan.id)
    assert episode.senses.joints == pytest.approx(panda.HOME, abs=0.002)


def test_failures_are_counted_by_object_and_by_cause():
    def outcome(name, cause, clearance):
        steps, errors = [(0.01, 0.01)], [0.003, np.inf]
        return Outcome(0, name, cause, "", [], 9, clearance, errors, steps)

    runs = [outcome("a", "", 0.04), outcome("a", "slipped", 0.04), outcome("b", "hit", -0.01)]
    figures = summarize(runs, [])
    assert figures["success_rate"] == pytest.approx(1 / 3)
    assert (figures["collisions"], figures["untracked_share"]) == (1, 0.5)
    assert figures["objects"]["a"] == {"episodes": 2, "successes": 1, "retries": 0}
    assert figures["failures_by_cause"] == {"slipped": 1, "hit": 1}
