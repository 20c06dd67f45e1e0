"""The scene, from rendered depth whose truth is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import trimesh
from scipy import ndimage

from rovi_core.camera import CameraCapture
from rovi_core.depth import temporal_median
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import from_xyz_rpy, look_at, pose_difference, rigid, transform_points
from rovi_pick import PickSettings, RobotState
from rovi_pick.perception.calibration import calibrate_fixed, level_wrist, wrist_offset
from rovi_pick.perception.occupancy import OccupancyGrid
from rovi_pick.perception.scene import Scene
from rovi_pick.perception.tabletop import Tabletop, Target
from rovi_pick.perception.verification import has_arrived, has_left, is_still_there
from rovi_pick.spheres.tracking import Track
from rovi_sim import raycast
from rovi_sim.noise import StereoNoise
from rovi_sim.pick.cameras import FIXED, WRIST, Camera
from rovi_sim.pick.cases import draw_case
from rovi_sim.pick.robots import link_meshes, load_robot
from rovi_sim.pick.world import World

SETTINGS = PickSettings(use_sphere_tracks=False)
POSE = load_robot("panda").T_world_fixed
SIZE = (0.1, 0.05, 0.06)


def box(x=0.5, y=-0.3, yaw=0.5, size=SIZE, bottom=0.0):
    mesh = trimesh.creation.box(size)
    pose = from_xyz_rpy((x, y, bottom + size[2] / 2), (0, 0, yaw))
    return raycast.Body(mesh.vertices, mesh.faces, pose)


def render(*bodies, camera=FIXED, pose=POSE):
    return raycast.Scene(bodies).render(camera, pose).depth_m


@cache
def backdrop(table_height=0.0):
    """The table and the parked Panda."""
    world = World(draw_case("empty", 0, "012_strawberry"))
    poses, meshes = world.link_poses(), link_meshes(world.layout.robot)
    world.close()
    links = [raycast.Body(mesh.vertices, mesh.faces, poses[name]) for name, mesh in meshes.items()]
    return render(box(0, 0, 0, (19, 19, 0.1), table_height - 0.1), *links)


def film(scene, arm, frames, bodies_at=lambda _: (), believed=POSE, table_height=0.0, start_s=0.0):
    rng = np.random.default_rng(round(10 * start_s))
    for time_s in start_s + 0.1 * np.arange(frames):
        depth_m = backdrop(table_height)
        if bodies := bodies_at(time_s):
            depth_m = np.fmin(depth_m, render(*bodies))
        scene.add_state(RobotState(time_s, arm.park, 0.08))
        scene.add_fixed(CameraCapture(believed, StereoNoise().apply(depth_m, rng), FIXED, time_s))
    return scene


def tabletop(*bodies, camera=FIXED, pose=POSE, frames=8, believed=None, seed=0):
    depth_m = render(box(0, 0, 0, (9, 9, 0.1), -0.1), *bodies, camera=camera, pose=pose)
    rng, pose = np.random.default_rng(seed), pose if believed is None else believed
    noisy = (StereoNoise().apply(depth_m, rng) for _ in range(frames))
    captures = [CameraCapture(pose, each, camera) for each in noisy]
    return captures[0] if frames == 1 else Tabletop.merged(captures, 0)


def objects_on(view):
    return view.objects(SETTINGS.table_box, SETTINGS.basket_box(0))


def error_of(metres, degrees):
    return from_xyz_rpy(
        metres * np.array([0.6, -0.64, 0.48]), np.radians(degrees) * np.array([0.48, 0.6, -0.64])
    )


@pytest.mark.parametrize(("size", "is_remarked"), [(1.0, False), (2.5, True)])
def test_a_camera_error_and_the_tables_height_are_measured(arm, size, is_remarked):
    believed = POSE @ error_of(0.01 * size, size)
    calibration = film(
        Scene(arm, SETTINGS), arm, 8, believed=believed, table_height=-0.04
    ).calibration
    spot = transform_points(np.linalg.inv(POSE), np.array([0.5, -0.3, 0]))
    seen = transform_points(calibration.correction @ believed, spot)
    assert seen == pytest.approx((0.5, -0.3, 0), abs=0.003)
    assert calibration.table_height == pytest.approx(-0.04, abs=0.003)
    assert ("off its TF" in calibration.remark) == is_remarked


def test_a_small_arm_whose_jaw_is_much_of_the_view_does_not_mislead_the_fit(arm_named):
    world, arm = World(draw_case("empty", 1, arm="so101")), arm_named("so101")
    pose, spot = world.layout.robot.T_world_fixed, np.array([0.2, -0.15, 0])
    camera, surface = Camera(FIXED, np.random.default_rng(0)), arm.surface(arm.park)
    for size in (0, 0, 1, -1):
        depth_m = temporal_median([camera.shoot(world, pose).depth_m for _ in range(8)])
        believed = pose @ error_of(0.01 * size, size)
        capture = CameraCapture(believed, depth_m, FIXED)
        corrected = calibrate_fixed(capture, surface, SETTINGS.table_box).correction @ believed
        seen = transform_points(corrected @ np.linalg.inv(pose), spot)
        assert np.linalg.norm(seen - spot) < 0.004
    world.close()


@pytest.mark.parametrize(("metres", "degrees"), [(0.05, 0), (0.2, 0), (0, 5), (0, 20)])
def test_a_larger_error_is_refused(arm, metres, degrees):
    scene = film(Scene(arm, SETTINGS), arm, 8, believed=POSE @ error_of(metres, degrees))
    with pytest.raises(NoAnswerError, match=r"calibrate|camera's TF"):
        scene.require_calibration()


def test_the_wrist_camera_is_corrected_by_the_table_and_the_fixed_view():
    pose = look_at((0.55, -0.3, 0.27), (0.5, -0.3, 0))
    wrist = level_wrist(
        tabletop(box(), camera=WRIST, pose=pose, frames=1, believed=pose @ error_of(0.01, 1)), 0
    )
    (fixed,) = objects_on(tabletop(box()))
    shift = wrist_offset(Tabletop.merged([wrist], 0).raised, fixed, 0)
    assert pose_difference(rigid(None, shift) @ wrist.pose, pose)[0] < 0.004


def test_a_wall_is_occupied_and_the_space_behind_it_is_not_free(arm):
    wall = box(0.7, -0.35, 0, (0.02, 0.3, 0.4))
    field = film(Scene(arm, SETTINGS), arm, 8, lambda _: [wall]).grid.field
    places = np.array([(0.7, -0.35, 0.3), (0.58, -0.45, 0.1), (0.2, 0.8, 0.9), (0.6, 0.3, 0.3)])
    gaps = field.gaps(places.T[..., None].astype(np.float32), np.zeros(1, np.float32), 0)[:, 0]
    assert (gaps[:3] < 0.01).all()
    assert gaps[3] > 0.1
    assert field.is_unseen(places[1:]).tolist() == [True, True, False]


def test_the_distance_field_agrees_with_scipys():
    grid = OccupancyGrid(1, 0, np.array([[0, 0, 0, 9.0]]))
    grid.add(np.zeros(0, int), occupied := np.random.default_rng(0).integers(290_000, size=200))
    blocked = grid.field.unseen.copy()
    blocked.flat[occupied] = True
    exact = np.minimum(ndimage.distance_transform_edt(~blocked), 7) * grid.voxel_m
    assert np.abs(grid.field.distances - exact).max() < 0.006


@pytest.mark.parametrize(
    "size",
    [(0.08, 0.08, 0.08), (0.03, 0.25, 0.03), (0.6, 0.08, 0.08)],
    ids=["box", "rod", "forearm"],
)
def test_what_moves_is_covered_and_its_velocity_found(arm, size):
    velocity = np.array([-0.2, 0.05, 0])

    def thing(time_s):
        return [box(0.9 + size[0] / 2 - 0.2 * time_s, -0.3 + 0.05 * time_s, 0, size, 0.25)]

    (mover,) = film(Scene(arm, SETTINGS), arm, 20, thing).movers
    assert mover.velocity == pytest.approx(velocity, abs=0.05)
    (later,) = thing(2.4)
    corners = transform_points(later.T_world_body, later.vertices)
    front, spheres = corners[corners[:, 0] < corners[:, 0].mean()], mover.at(2.4)
    gaps = np.linalg.norm(front[:, None] - spheres[:, :3], axis=2) - spheres[:, 3]
    assert gaps.min(axis=1).max() < 0.03


def test_a_hand_at_walking_pace_is_followed_within_three_frames(arm):
    def hand(time_s):
        return [box(0.6, -0.8 + (time_s - 1), 0, (0.09, 0.15, 0.04), 0.25)] if time_s > 1.15 else []

    (mover,) = film(Scene(arm, SETTINGS), arm, 17, hand).movers
    assert mover.velocity == pytest.approx((0, 1, 0), abs=0.15)


def test_noise_and_the_arm_are_no_movers_and_a_red_load_is_no_obstacle(arm):
    scene = film(Scene(arm, replace(SETTINGS, use_sphere_tracks=True)), arm, 14)
    assert scene.movers == []
    scene.carry(np.array([[0, 0, 0.02, 0.04]]))
    tool = arm.pose(arm.park)[:3, 3]
    places = tool - (0, 0, 0.02), (0.6, 0, 0.3)
    tracks = [
        Track(n, 1.3, np.array([*p, 0, 0, 0]), np.eye(6), 0.03, 1.3) for n, p in enumerate(places)
    ]
    scene.add_tracks(tracks, 1.3)
    (mover,) = scene.movers
    assert mover.spheres[0, :3] == pytest.approx(places[1], abs=0.005)


def test_a_pole_what_is_in_the_basket_and_what_flies_are_not_objects():
    things = box(0.46, 0.4), box(0.6, 0, bottom=0.15), box(0.7, 0.2, size=(0.03, 0.03, 0.5))
    assert objects_on(tabletop(*things)) == []


def test_a_moved_or_added_object_is_a_change_and_noise_is_not():
    before = tabletop(box())
    assert not any(tabletop(box(), frames=3, seed=seed).differs_from(before) for seed in (1, 2))
    for after in ([], [box(y=-0.28)], [box(), box(0.7, 0, size=(0.04, 0.04, 0.03))]):
        assert tabletop(*after, frames=3, seed=1).differs_from(before)


def test_the_chosen_object_is_known_again_only_when_nothing_else_can_be_it():
    twin, before = box(0.5, -0.1), tabletop(box(), box(0.5, -0.1))
    chosen, other = sorted(objects_on(before), key=lambda points: points[:, 1].mean())
    target = Target(chosen, [other], before)

    def found(*bodies):
        return target.found_in(view := tabletop(*bodies, seed=1), objects_on(view)).centre[:2]

    assert found(box(0.7, -0.4), twin) == pytest.approx((0.7, -0.4), abs=0.01)
    for scene in ([twin], [box(0.7, -0.1)], [twin, box(size=(0.1, 0.1, 0.15))]):
        with pytest.raises(NoAnswerError, match="cannot be found again"):
            found(*scene)


def test_leaving_and_arriving_are_judged_apart():
    before, region = tabletop(box()), np.array([(0.3, 0.2, 0.01), (0.7, 0.6, 0.2)])
    target = Target(objects_on(before)[0], [], before)
    for bodies, verdict in (
        ([box(0.5, 0.4)], (True, True)),
        ([box()], (False, False)),
        ([], (True, False)),
        ([box(), box(0.5, 0.4)], (False, True)),
        ([box(0.65, -0.25, size=(0.05, 0.3, 0.4))], (False, False)),
    ):
        after = tabletop(*bodies, seed=1)
        assert (has_left(target, after), has_arrived(target, [before], after, region)) == verdict
        assert is_still_there(target, after) == any(
            np.allclose(b.T_world_body, box().T_world_body) for b in bodies
        )
