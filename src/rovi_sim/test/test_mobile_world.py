import math
from itertools import pairwise

import numpy as np
import pytest

from rovi_core.camera import Intrinsics
from rovi_core.transforms import T_LINK_OPTICAL, from_xyz_rpy, rigid
from rovi_sim.mobile.settings import MobileSettings
from rovi_sim.mobile.world import MAX_OBJECTS, ROBOT_RADIUS_M, ROOM, MobileWorld, draw_objects
from rovi_sim.raycast import Solid, render_depth

CAMERA = Intrinsics(85.0, 90.0, 80.2, 47.5, 170, 96)
MOUNT = from_xyz_rpy((0, 0, 0.5), (0, 0.35, 0))
WALL_X = ROOM.half_size_m[0]


def drive(world, speed, turn, seconds):
    for _ in range(round(seconds * 10)):
        world.drive(speed, turn, 0.1)


def test_a_wall_at_one_metre_reads_one_metre_in_every_pixel():
    facing_the_wall = rigid(translation=(WALL_X - 1, 0, 1.5))
    np.testing.assert_allclose(MobileWorld([]).depth(CAMERA, facing_the_wall), 1.0, atol=1e-6)


def test_the_floor_back_projects_to_height_zero():
    depth = MobileWorld([]).depth(CAMERA, MOUNT)
    T = MOUNT @ T_LINK_OPTICAL
    heights = (CAMERA.back_project(depth) @ T[:3, :3].T + T[:3, 3])[30:, :, 2]
    assert np.abs(heights).max() < 1e-5


@pytest.mark.parametrize("seed", range(3))
def test_depth_agrees_with_pybullets_rays(seed):
    world = MobileWorld(draw_objects(np.random.default_rng(seed)))
    world.show(range(MAX_OBJECTS))
    drive(world, 0.3 * seed, 0.2, 1.5)
    T = world.T_world_base @ MOUNT @ T_LINK_OPTICAL
    reach = 20
    ends = CAMERA.back_project(np.full((96, 170), reach)).reshape(-1, 3) @ T[:3, :3].T + T[:3, 3]
    hits = [
        hit
        for chunk in np.array_split(ends, 2)
        for hit in world.physics.rayTestBatch([T[:3, 3].tolist()] * len(chunk), chunk.tolist())
    ]
    truth = np.reshape([hit[2] * reach for hit in hits], (96, 170))
    depth = world.depth(CAMERA, MOUNT)
    on_objects = depth < render_depth(CAMERA, T, ROOM, []) - 0.01
    assert on_objects.sum() > 100
    # PyBullet rounds edges, and stops a ray a little short of a convex shape.
    agree = np.abs(depth - truth) < 0.003 + 0.01 * truth
    assert agree.mean() > 0.99
    assert agree[on_objects].mean() > 0.95


def test_a_solid_behind_the_camera_is_not_seen_and_one_beside_it_is():
    T = rigid(translation=(0, 0, 1)) @ T_LINK_OPTICAL
    empty = render_depth(CAMERA, T, ROOM, [])
    behind = Solid("cylinder", (0.3, 0.3, 1), rigid(translation=(-1, 0, 1)))
    beside = Solid("box", (2, 0.1, 1), rigid(translation=(0, 0.6, 1)))
    np.testing.assert_array_equal(render_depth(CAMERA, T, ROOM, [behind]), empty)
    assert render_depth(CAMERA, T, ROOM, [beside])[48, 0] == pytest.approx(0.5 * 85 / 80.2)


def test_the_robot_drives_the_arc_that_it_is_asked_for():
    world = MobileWorld([])
    drive(world, 0.5, 0, 1)
    start = world.T_world_base[0, 3]
    assert start == pytest.approx(0.5 - 0.5**2 / 2, abs=0.01)
    drive(world, 0.5, math.pi / 4, 2)
    radius = 0.5 / (math.pi / 4)
    expected = from_xyz_rpy((start + radius, radius, 0), (0, 0, math.pi / 2))
    np.testing.assert_allclose(world.T_world_base, expected, atol=0.01)
    assert world.velocity == pytest.approx((0.5, math.pi / 4), abs=0.01)


def test_the_robot_pushes_an_object_and_a_wall_stops_it():
    world = MobileWorld([Solid("box", (0.1, 0.1, 0.1), rigid(translation=(1, 0, 0.1)))])
    world.show(range(1))
    drive(world, 0.3, 0, 4)
    assert world.solids()[0].T_world_solid[0, 3] > 1.2
    world.show(range(0))
    drive(world, 100, 0, 8)
    assert world.T_world_base[0, 3] == pytest.approx(WALL_X - ROBOT_RADIUS_M, abs=0.01)


def test_an_object_does_not_appear_inside_the_robot():
    world = MobileWorld([Solid("box", (0.1, 0.1, 0.1), rigid(translation=(0.1, 0, 0.1)))])
    world.show(range(1))
    assert not world.solids()
    drive(world, -0.5, 0, 1.5)
    world.show(range(1))
    assert len(world.solids()) == 1


def test_objects_come_and_go_one_at_a_time_after_the_calibration():
    settings = MobileSettings(objects=3)
    shown = [set(settings.objects_at(time_s)) for time_s in np.arange(0, 45, 0.5)]
    assert not any(shown[:26])
    assert {0, 1, 2} in shown
    assert set() in shown[shown.index({0, 1, 2}) :]
    assert all(len(before ^ after) <= 1 for before, after in pairwise(shown))
