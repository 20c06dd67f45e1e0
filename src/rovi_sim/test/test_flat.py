import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from rovi_core.errors import InputError
from rovi_core.transforms import T_LINK_OPTICAL, transform_points
from rovi_sim.mobile.course import Course, box, gap_m
from rovi_sim.mobile.course_world import CourseWorld
from rovi_sim.mobile.flat import draw_flat
from rovi_sim.mobile.robot import load_robot
from rovi_sim.mobile.settings import MobileSettings


def world_with(robot="turtlebot4", **parts):
    return CourseWorld(Course(np.zeros(2), **parts), np.random.default_rng(0), load_robot(robot))


def seen_points(world):
    camera, mount = world.robot.camera_at(160), world.robot.T_base_link
    points = camera.back_project(world.depth(camera, mount)).reshape(-1, 3)
    return transform_points(world.T_world_base @ mount @ T_LINK_OPTICAL, points)


@pytest.mark.parametrize("seed", range(4))
def test_the_only_way_to_a_flats_goal_is_through_its_three_doorways(seed):
    flat = replace(draw_flat(np.random.default_rng(seed)), person=None)
    assert flat.things.keys() >= {"low things", "overhang"}
    points = np.stack(np.mgrid[-1:9:0.05, -9:9:0.05], axis=-1)
    open_floor = np.min(list(flat.gaps_m(points).values()), axis=0) > 0.35
    ends = tuple(np.rint((np.array([(0, 0), flat.goal]) + np.array([1, 9])) / 0.05).astype(int).T)
    start, goal = ndimage.label(open_floor)[0][ends]
    assert start == goal != 0
    assert len(flat.sills) == 3
    for sill in flat.sills:
        start, goal = ndimage.label(open_floor & (gap_m(sill, points) > 0.1))[0][ends]
        assert start != goal


def test_a_sill_of_15_mm_rocks_the_robot_by_7_degrees_and_does_not_stop_it():
    world, pitches = world_with(sills=[box((0.3, 0), (0.06, 0.9, 0.015))]), []
    for _ in range(60):
        world.drive(0.2, 0, 0.05)
        pitches.append(-math.degrees(math.asin(world.T_base_body[2, 0])))
    assert (min(pitches), max(pitches)) == pytest.approx((-7.1, 7.1), abs=0.1)
    assert np.argmin(pitches) < np.argmax(pitches)  # Nose up comes first.
    assert (pitches[-1], world.accident) == (0, "")


def test_a_dark_mat_loses_its_own_pixels_and_none_of_what_stands_on_it():
    mat, things = box((1.2, 0), (0.6, 0.9, 0), 0.4), {"toy": [box((1.2, 0), (0.1, 0.1, 0.1))]}
    plain = seen_points(world_with(things=things))
    lost = np.isnan(seen_points(world_with(things=things, dark_mats=[mat]))[:, 2])
    on_the_mat = (gap_m(mat, plain[:, :2]) < 1e-9) & (plain[:, 2] < 1e-4)
    assert on_the_mat.sum() > 300
    assert np.sum(lost != on_the_mat) < 5


@pytest.mark.parametrize(("robot", "accident"), [("rosbot2r", ""), ("turtlebot4", "hit the rail")])
def test_only_a_low_robot_passes_under_a_rail(robot, accident):
    world = world_with(robot, things={"rail": [box((0.5, 0), (0.05, 2, 0.03), bottom_m=0.3)]})
    for _ in range(30):
        world.drive(0.4, 0, 0.1)
    assert world.accident == accident


@pytest.mark.parametrize(
    ("robot", "override_m", "height_m", "least_m"),
    [("rosbot2r", 0.0, 0.201, 0.6), ("turtlebot4", 0.7, 0.244, 0.7), ("limo", 0.0, 0.18, 0.3)],
)
def test_a_stock_camera_is_blind_within_its_least_range(robot, override_m, height_m, least_m):
    settings = MobileSettings(robot=robot, min_range_m=override_m)
    assert settings.camera_poses()["camera"][2, 3] == pytest.approx(height_m)
    noise = settings.noise_of(load_robot(robot), 160)
    for range_m, share in ((least_m - 0.01, 0), (least_m + 0.01, 1)):
        depth = noise.apply(np.full((100, 160), range_m), np.random.default_rng(0))
        assert np.isfinite(depth[:, 80:]).mean() == pytest.approx(share, abs=0.03)


def test_a_robot_file_mounts_one_camera():
    with pytest.raises(InputError, match="2 need mounts"):
        MobileSettings(robot="limo", cameras=("a", "b")).camera_poses()
