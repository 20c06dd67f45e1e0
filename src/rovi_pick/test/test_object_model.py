import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree

from rovi_core.errors import NoAnswerError
from rovi_core.transforms import from_xyz_rpy, invert, look_at, transform_points
from rovi_pick import panda
from rovi_pick.completion import complete
from rovi_pick.eyes import Eyes
from rovi_pick.grasping import choose_pick
from rovi_pick.motion import Senses
from rovi_pick.perception import Sighting, find_objects, has_changed, tabletop_points
from rovi_pick.settings import PickSettings
from rovi_pick.tracking import Track
from rovi_pick.view import View
from rovi_sim.noise import StereoNoise
from rovi_sim.pick.cameras import FIXED, T_WORLD_FIXED, WRIST
from rovi_sim.pick.world import URDF
from rovi_sim.raycast import Body, Scene

SETTINGS = PickSettings()
SIZE = (0.1, 0.05, 0.06)


def box(x=0.5, y=-0.3, yaw=0.5, size=SIZE, bottom=0.0):
    mesh = trimesh.creation.box(size)
    return Body(mesh.vertices, mesh.faces, from_xyz_rpy((x, y, bottom + size[2] / 2), (0, 0, yaw)))


def tabletop(*bodies, camera=FIXED, pose=T_WORLD_FIXED, frames=8, movers=(9, 9, 9, 0), seed=0):
    depth_m = Scene([box(0, 0, 0, (9, 9, 0.1), -0.1), *bodies]).render(camera, pose).depth_m
    rng = np.random.default_rng(seed)
    views = (View(0, StereoNoise().apply(depth_m, rng), camera, pose) for _ in range(frames))
    return tabletop_points([Sighting(view, np.array([movers])) for view in views], SETTINGS)


def from_wrist(*bodies, x=0.5, y=-0.3):
    pose = look_at((x + 0.05, y, 0.27), (x, y, 0))
    return find_objects(tabletop(*bodies, camera=WRIST, pose=pose, frames=1), 0)


@pytest.mark.parametrize(("look", "tolerance"), [("fixed", 0.008), ("wrist", 0.003)])
def test_pose_and_size_of_a_box(look, tolerance):
    (seen,) = find_objects(tabletop(box()), 0) if look == "fixed" else from_wrist(box())
    model = complete(seen, 0)
    assert model.centre == pytest.approx((0.5, -0.3, 0.03), abs=tolerance / 2)
    assert model.extents == pytest.approx(SIZE, abs=tolerance)
    assert abs(model.T_base_object[:2, 0] @ (np.cos(0.5), np.sin(0.5))) > np.cos(10 * tolerance)


def test_the_unseen_side_is_completed_into_a_closed_mesh_and_an_even_cloud():
    model = complete(*from_wrist(box()), 0)
    mesh = trimesh.Trimesh(model.points, model.triangles, process=False)
    assert mesh.is_watertight
    assert mesh.is_winding_consistent
    assert mesh.volume == pytest.approx(np.prod(SIZE), rel=0.08)
    assert np.einsum("ij,ij->i", model.normals, model.points - model.centre).min() > 0
    truth = trimesh.creation.box(SIZE, box().T_world_body)
    tree = KDTree(model.points)
    assert tree.query(trimesh.sample.sample_surface(truth, 2000, seed=0)[0])[0].max() < 0.005
    gaps = tree.query(model.points, k=2)[0][:, 1]
    assert 0.001 < np.percentile(gaps, 10) < np.percentile(gaps, 99) < 0.003


def test_the_basket_the_arm_and_the_spheres_are_not_objects():
    things = box(0.46, 0.4), box(0.6, 0, bottom=0.15), box(0.05, 0.05)
    assert find_objects(tabletop(*things, movers=(0.6, 0, 0.18, 0.07)), 0) == []


def test_a_moved_or_added_object_is_a_change_and_noise_is_not():
    before = tabletop(box())
    assert not any(has_changed(before, tabletop(box(), frames=3, seed=seed)) for seed in (1, 2, 3))
    for after in ([], [box(y=-0.28)], [box(), box(0.7, 0, size=(0.04, 0.04, 0.03))]):
        assert has_changed(before, tabletop(*after, frames=3, seed=1))


@pytest.mark.parametrize("lag_s", [0.4, 2.0])
def test_a_sphere_that_turned_since_its_last_track_is_not_taken_for_an_object(lag_s):
    centre, velocity = np.array([0.6, 0, 0.2]), np.array([0, 0.2, 0])
    track = Track(1, 0, np.array([*centre, *velocity]), np.eye(6), 0.04, 0)
    turned = box(0.6, -0.2 * lag_s, size=(0.04,) * 3, bottom=0.18)
    depth_m = Scene([turned]).render(FIXED, T_WORLD_FIXED).depth_m
    eyes = Eyes(URDF.read_text(), SETTINGS)
    eyes.add_fixed(View(lag_s, depth_m, FIXED, T_WORLD_FIXED), Senses(0, panda.HOME, 0, [track], 0))
    assert len(eyes.fixed) == (lag_s < SETTINGS.stale_after_s)
    assert not any(find_objects(tabletop_points([each], SETTINGS), 0) for each in eyes.fixed)


def test_the_chosen_grasp_is_upright_and_its_load_covers_the_object(arm):
    pick = choose_pick(arm, *from_wrist(box()), [], SETTINGS)
    assert pick.grasp.approach == pytest.approx((0, 0, -1))
    assert arm.pose(pick.line_in[-1]) == pytest.approx(pick.grasp.pose, abs=0.002)
    corners = transform_points(invert(pick.grasp.pose) @ box().T_world_body, box().vertices)
    gaps = np.linalg.norm(corners[:, None] - pick.load[:, :3], axis=2) - pick.load[:, 3]
    assert gaps.min(axis=1).max() < 0
    assert arm.pose(pick.line_down[-1])[:2, 3] == pytest.approx((0.46, 0.4), abs=0.02)


def test_a_grasp_that_failed_is_not_the_next_choice(arm):
    (seen,) = from_wrist(box())
    first = choose_pick(arm, seen, [], SETTINGS).grasp
    second = choose_pick(arm, seen, [], SETTINGS, [first]).grasp
    assert np.linalg.norm(second.point - first.point) > 0.01


@pytest.mark.parametrize(
    ("x", "size", "reason"),
    [(0.5, (0.1, 0.1, 0.05), "fits around no part"), (0.88, SIZE, "out of reach|singularity")],
)
def test_no_grasp_comes_with_its_reason(arm, x, size, reason):
    with pytest.raises(NoAnswerError, match=reason):
        choose_pick(arm, *from_wrist(box(x, size=size), x=x), [], SETTINGS)
