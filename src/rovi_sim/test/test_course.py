import math

import numpy as np
import pytest
from scipy import ndimage

from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError
from rovi_core.transforms import T_LINK_OPTICAL, from_xyz_rpy, transform_points
from rovi_sim.mobile.course import HALL, Course, draw_course
from rovi_sim.mobile.course_world import FELL, CourseWorld
from rovi_sim.mobile.robot import LIDAR_BEARINGS, ROBOT_RADIUS_M
from rovi_sim.mobile.settings import MobileSettings
from rovi_sim.raycast import cast_rays, render_depth

CAMERA = Intrinsics(85.0, 90.0, 80.2, 47.5, 170, 96)
MOUNT = from_xyz_rpy((0, 0, 0.5), (0, 0.35, 0))


def world_of(seed):
    rng = np.random.default_rng(seed)
    return CourseWorld(draw_course(rng), rng)


def seen_points(world):
    points = CAMERA.back_project(world.depth(CAMERA, MOUNT)).reshape(-1, 3)
    return transform_points(world.T_world_base @ MOUNT @ T_LINK_OPTICAL, points)


def before_the_stairs(seed, lit):
    world = world_of(seed)
    world.course = Course(world.course.goal, stairs=world.course.stairs, stairs_return_depth=lit)
    world.pose[:2] = world.course.stairs[0].T_world_solid[:2, 3] - (1.3, 0)
    return world


@pytest.mark.parametrize("seed", range(10))
def test_every_course_has_a_way_through_with_room_to_spare(seed):
    course = world_of(seed).course
    course.person = None
    points = np.stack(np.mgrid[0:11:0.1, -2.5:2.5:0.1], axis=-1)
    open_floor = np.min(list(course.gaps_m(points).values()), axis=0) > 2 * ROBOT_RADIUS_M
    regions = ndimage.label(open_floor)[0]
    assert regions[0, 25] == regions[107, round(course.goal[1] * 10) + 25] != 0


@pytest.mark.parametrize("seed", range(4))
def test_depth_shows_steps_inside_the_opening_and_floor_around_it(seed):
    world = before_the_stairs(seed, lit=True)
    points = seen_points(world)
    gaps = world.course.gaps_m(points[:, :2])
    below = points[:, 2] < -0.001
    assert below.sum() > 500
    assert gaps["stairs"][below].max() < 1e-3
    assert np.mean(gaps["stairs"][~below] == 0) < 0.002
    assert np.abs(points[~below & (gaps["wall"] > 0.01), 2]).max() <= 0.001
    unlit = np.isnan(seen_points(before_the_stairs(seed, lit=False))[:, 2])
    assert np.mean(unlit == below) > 0.998


@pytest.mark.parametrize("seed", range(6))
def test_a_solids_window_loses_none_of_its_pixels(seed):
    solids = [solid for each in world_of(seed).course.standing().values() for solid in each]
    beside_one = solids[3 * seed % len(solids)].T_world_solid[:2, 3] + (0.3, 0.1)
    T = from_xyz_rpy((*beside_one, 0.4), (0.2, 0.6, 1.0 + seed)) @ T_LINK_OPTICAL
    rays = CAMERA.back_project(np.ones((96, 170))).reshape(-1, 3) @ T[:3, :3].T
    every_ray = cast_rays(T[:3, 3], rays, HALL, solids).reshape(96, 170)
    assert np.mean(np.abs(render_depth(CAMERA, T, HALL, solids) - every_ray) > 1e-3) < 3e-4


def test_the_lidar_sees_walls_legs_and_the_shelfs_sides_and_nothing_low():
    world = world_of(0)
    ranges = world.scan()
    points = ranges[:, None] * np.column_stack([np.cos(LIDAR_BEARINGS), np.sin(LIDAR_BEARINGS)])
    gaps = world.course.gaps_m(points)
    assert np.min([gaps[name] for name in ("wall", "person", "shelf")], axis=0).max() < 0.05
    assert min(gaps["person"].min(), gaps["shelf"].min()) < 0.05


def test_driving_straight_on_ends_at_the_edge_and_odometry_has_drifted():
    world = before_the_stairs(1, lit=True)
    world.odometry = world.pose.copy()
    for _ in range(40):
        world.drive(0.5, 0, 0.1)
    assert world.accident == FELL
    assert world.course.gaps_m(world.pose[:2])["stairs"] == pytest.approx(0.155, abs=0.026)
    assert 0 < math.dist(world.pose[:2], world.odometry[:2]) < 0.05


def test_cameras_take_their_mounts_or_spread_around():
    front, rear = MobileSettings(cameras=("front", "rear")).camera_poses().values()
    np.testing.assert_allclose(rear[:3, 0], front[:3, 0] * (-1, 1, 1), atol=1e-9)
    poses = MobileSettings(mounts=(0.1, 0, 0.3, 0, 0, 0)).camera_poses()
    np.testing.assert_allclose(poses["camera"], from_xyz_rpy((0.1, 0, 0.3)))
    with pytest.raises(InputError, match="12 numbers"):
        MobileSettings(cameras=("a", "b"), mounts=(0.0,) * 6).camera_poses()
