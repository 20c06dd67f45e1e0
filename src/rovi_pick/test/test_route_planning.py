import numpy as np
import pytest

from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_rpy
from rovi_pick import panda
from rovi_pick.control import solve_line, solve_pose
from rovi_pick.motion import Motion, Senses
from rovi_pick.planning import Planner, Surroundings
from rovi_pick.settings import PickSettings, TrackerSettings
from rovi_pick.tracking import Track

RADIUS = 0.05


def at(arm, x, y, z):
    start = panda.reaching_down(np.arctan2(y, x), 0)
    return solve_pose(arm, from_xyz_rpy((x, y, z), (np.pi, 0, 0)), start)


def drive(arm, start, goal, centre, velocity=(0, 0, 0), load=None, avoid=True, seconds=6):
    """Follow the planner exactly: the joints at each step, and the least gap to the sphere."""
    planner, path, gaps = Planner(arm, PickSettings(avoid_obstacles=avoid)), [start], []
    for time_s in np.arange(0, seconds, 0.1):
        state = np.array([*np.add(centre, np.multiply(time_s, velocity)), *velocity])
        track = Track(1, time_s, state, np.diag([4e-6] * 3 + [2e-3] * 3), RADIUS, time_s)
        (centres,), radii = arm.spheres(path[-1][None], load)
        gaps.append((np.linalg.norm(centres - state[:3], axis=1) - radii - RADIUS).min())
        route = planner.plan(path[-1], goal, Surroundings(time_s, [track], [], load))
        path.append(route.at(np.array([0.1]))[0])
    return np.array(path), min(gaps), route


@pytest.mark.parametrize(
    ("centre", "velocity", "load"),
    [
        ((0.58, 0, 0.3), (0, 0, 0), None),
        ((0.74, 0, 0.3), (-0.1, 0.1, 0), None),
        ((0.45, 0, 0.62), (0, 0, 0), None),
        ((0.58, 0, 0.12), (0, 0, 0), np.array([[0, 0, 0.08, 0.05]])),
    ],
    ids=["at the hand", "crossing", "at the forearm", "at the load"],
)
def test_a_sphere_that_the_direct_way_would_hit_is_avoided(arm, centre, velocity, load):
    start, goal = at(arm, 0.5, -0.35, 0.27), at(arm, 0.46, 0.4, 0.27)
    assert drive(arm, start, goal, centre, velocity, load, avoid=False)[1] < 0
    path, gap, _ = drive(arm, start, goal, centre, velocity, load)
    assert gap > 0.025
    assert path[-1] == pytest.approx(goal, abs=1e-6)


def test_the_arm_waits_while_a_sphere_sits_on_its_goal(arm):
    _, gap, route = drive(arm, panda.HOME, at(arm, 0.5, -0.3, 0.2), (0.5, -0.3, 0.25))
    assert route.waits
    assert gap > 0.025


def test_the_arm_gives_way_and_comes_back(arm):
    goal = at(arm, 0.55, 0, 0.25)
    path, gap, _ = drive(arm, goal, goal, (0.55, -0.6, 0.33), (0, 0.2, 0))
    assert gap > 0.025
    assert path[-1] == pytest.approx(goal, abs=1e-6)


def test_a_hand_that_is_down_lets_a_sphere_pass_overhead_before_it_rises(arm):
    top = from_xyz_rpy((0.55, 0, 0.16), (np.pi, 0, 0))
    line = solve_line(arm, top, np.array([0.55, 0, 0.02]), panda.HOME)

    def first_step(y):
        track = Track(1, 0, np.array([0.62, y, 0.45, 0, 0.15, 0]), 1e-6 * np.eye(6), RADIUS, 0)
        motion = Motion(arm, PickSettings(), Senses(0, line[-1], 0.08, [track], 0))
        motion.boxes = [np.array([(0.53, -0.02, 0), (0.57, 0.02, 0.05)])]
        return next(motion.leave(line))

    assert first_step(-0.1).waiting
    assert arm.pose(first_step(0.4).aim)[2, 3] > 0.05


def test_the_hand_goes_over_the_basket_and_not_through_it(arm):
    start, goal = at(arm, 0.55, 0.05, 0.04), at(arm, 0.12, 0.62, 0.04)
    path, _, _ = drive(arm, start, goal, (9, 9, 9))
    tools = np.array([arm.pose(joints)[:3, 3] for joints in path])
    low, high = PickSettings().basket_box
    assert not ((low - 0.01 < tools) & (tools < high + 0.01)).all(axis=1).any()
    assert path[-1] == pytest.approx(goal, abs=1e-6)


def test_settings_are_documented_and_checked(checkout):
    page = (checkout / "docs" / "pick.md").read_text()
    assert PickSettings.markdown_table() in page
    assert TrackerSettings.markdown_table() in page
    with pytest.raises(InputError, match="basket: give x, y, z"):
        PickSettings(basket=(0.6, 0.2, 0, 0.3, 0.5, 0.1))
