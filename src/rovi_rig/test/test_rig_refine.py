"""The whole pipeline: what it mends, what it leaves alone, and what it says."""

import re
from dataclasses import replace

import numpy as np
import pytest

from rovi_core.camera import CameraCapture, Intrinsics
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.readers.images import read_depth
from rovi_core.transforms import from_xyz_quaternion, from_xyz_rpy, invert, pose_difference, rigid
from rovi_rig.drawing.picture import color_of, draw_rig
from rovi_rig.refine import by_serial, refine
from rovi_rig.report import meta_of
from rovi_rig.settings import NodeSettings, RefineSettings
from rovi_sim.rig.room import box, cylinder, plant_errors

ICP = RefineSettings(icp=True)
WALL = box(0, 0.6, (40, 0.1, 2))


def icp_of(result):
    return meta_of(result)["icp_refined"]


def assert_only_levelled(result, views, names):
    levelled = refine(views).poses
    for name in names:
        assert np.array_equal(result.poses[name], levelled[name])


def shifted(views, name, motion):
    return views | {
        name: replace(views[name], T_world_optical=motion @ views[name].T_world_optical)
    }


@pytest.mark.parametrize("method", ["point_to_plane", "gicp"])
@pytest.mark.parametrize("seed", [1, 2])
def test_planted_errors_are_removed(plant, boxes, seed, method):
    rig = plant(boxes, seed=seed)
    result = refine(rig.views, replace(ICP, icp_method=method))
    assert (rig.errors(result.poses).max(axis=0) < (6, 0.15)).all()
    report = icp_of(result)
    assert (report["success"], report["reference_camera"]) == (True, "a")
    assert (report["cameras_optimized"], report["unconstrained"]) == (["b", "c"], {})
    assert report["pairs_attempted"] == report["pairs_converged"] == len(report["pairs"]) == 3
    assert np.array_equal(result.poses["a"][:2, 3], rig.views["a"].T_world_optical[:2, 3])
    assert meta_of(result)["trusted"] == ["a", "b", "c"]


@pytest.mark.parametrize("voxel_size", [0.005, 0.05])
def test_other_voxel_sizes_work(rig, voxel_size):
    assert rig.errors(refine(rig.views, replace(ICP, voxel_size=voxel_size)).poses)[:, 0].max() < 12


def test_the_world_s_origin_may_be_far_away(rig):
    far = from_xyz_rpy((5000, -300, 0), (0, 0, 1))
    views = {n: replace(v, T_world_optical=far @ v.T_world_optical) for n, v in rig.views.items()}
    poses = {name: invert(far) @ pose for name, pose in refine(views, ICP).poses.items()}
    assert rig.errors(poses)[:, 0].max() < 6


def test_the_last_bits_of_a_starting_pose_do_not_change_the_result(rig):
    exact = refine(rig.views, ICP).poses
    rounded = refine(shifted(rig.views, "b", from_xyz_rpy((1e-14, 0, 0), (0, 0, 1e-14))), ICP).poses
    assert max(np.abs(exact[name] - rounded[name]).max() for name in exact) < 1e-9


@pytest.mark.slow
def test_a_large_rig_registers_only_some_of_its_pairs(plant, boxes):
    angles = np.linspace(0, 2 * np.pi, 10, endpoint=False)
    ring = plant(boxes, [(2 * np.cos(each), 2 * np.sin(each), 1.5) for each in angles])
    result = refine(ring.views, RefineSettings(icp=True))
    assert len(result.trusted) == 10
    assert len(result.alignment.pairs) <= 20
    assert ring.relative_errors(result.poses)[:, 0].max() < 10


def test_it_says_so_when_the_first_camera_cannot_be_the_reference(rig):
    report = icp_of(refine(shifted(rig.views, "a", rigid(None, (0, 0, 0.2))), ICP))
    assert "takes its x, y and yaw from b, with any error in them, since a" in report["message"]


@pytest.mark.parametrize(
    ("limit", "key", "unit"),
    [("max_uncertainty_m", "uncertainty_mm", 0.001), ("max_uncertainty_deg", "uncertainty_deg", 1)],
)
def test_a_limit_is_held_against_the_stated_uncertainty_and_named(rig, limit, key, unit):
    stated = {n: each[key] for n, each in meta_of(refine(rig.views, ICP))["trust"].items()}
    better, worse = sorted("bc", key=stated.get)
    between = unit * (stated["b"] + stated["c"]) / 2
    trust = meta_of(refine(rig.views, replace(ICP, **{limit: between})))["trust"]
    assert {name: each[key] for name, each in trust.items()} == stated
    assert (trust[better]["trusted"], trust[worse]["trusted"]) == (True, False)
    assert re.findall(r"max_\w+", trust[worse]["reason"]) == [limit]


def test_icp_is_off_unless_asked_for(rig):
    result = refine(rig.views)
    assert list(meta_of(result)) == ["trusted", "trust", "ground_refined"]
    assert result.trusted == []
    assert np.array_equal(result.poses["b"][:2, 3], rig.views["b"].T_world_optical[:2, 3])


def test_a_bare_floor_moves_nothing_sideways(plant):
    rig = plant([], noise_px=0.08)
    report = icp_of(result := refine(rig.views, ICP))
    assert_only_levelled(result, rig.views, "abc")
    assert not report["success"]
    assert "every pair failed" in report["message"]
    assert report["unconstrained"] == {"b": ["x", "y", "yaw"], "c": ["x", "y", "yaw"]}


@pytest.mark.parametrize("noise_px", [0.0001, 0.04])
def test_one_wall_leaves_the_slide_along_it_alone(plant, noise_px):
    rig = plant([WALL], noise_px=noise_px)
    report = icp_of(result := refine(rig.views, ICP))
    assert report["unconstrained"] == {"b": ["x"], "c": ["x"]}
    assert "put a box on the floor with a side facing along x" in report["message"]
    assert result.trusted == []
    for name in "bc":
        assert result.poses[name][0, 3] == pytest.approx(
            rig.views[name].T_world_optical[0, 3], abs=1e-3
        )
        assert result.poses[name][1, 3] == pytest.approx(rig.truth[name][1, 3], abs=0.005)


def test_the_box_that_it_asks_for_ends_the_slide(plant):
    rig = plant([WALL, box(0, 0, (0.4, 0.4, 0.4), 0.6)])
    assert icp_of(result := refine(rig.views, ICP))["unconstrained"] == {}
    assert rig.errors(result.poses)[:, 0].max() < 6


def test_a_slanting_slide_is_named_by_its_direction(plant):
    rig = plant([box(0, 0.8, (40, 0.1, 2), np.arctan2(-0.6, 0.8))], noise_px=0.0001)
    assert icp_of(refine(rig.views, ICP))["unconstrained"]["b"] == ["0.80x-0.60y"]


def test_a_single_face_is_held_by_its_ends(plant):
    rig = plant([box(0, 0, (1.2, 0.01, 0.5))])
    assert icp_of(result := refine(rig.views, ICP))["unconstrained"] == {}
    assert rig.errors(result.poses)[:, 0].max() < 12


def test_cameras_that_face_each_other_meet_at_the_corners(plant):
    bodies = [box(-0.9, 0, (0.5, 0.5, 0.4), 0.8), box(0.9, 0, (0.5, 0.5, 0.4), 0.7)]
    rig = plant(bodies, [(0, -2, 1.3), (0, 2, 1.3)])
    assert icp_of(result := refine(rig.views, ICP))["unconstrained"] == {}
    assert rig.errors(result.poses)[:, 0].max() < 15


@pytest.mark.parametrize("seed", range(3))
def test_a_round_pillar_leaves_the_way_around_it_alone(plant, seed):
    rig = plant([cylinder(0, 0, 0.3, 1)], seed=seed)
    result = refine(rig.views, ICP)
    assert all("yaw" in icp_of(result)["unconstrained"][name] for name in "bc")
    assert rig.errors(result.poses)[:, 0].max() < 51


def test_what_is_above_the_band_is_not_used(plant):
    rig = plant([box(0, 0, (0.6, 0.6, 0.4), 0.7, bottom=0.4)])
    assert not icp_of(refine(rig.views, replace(ICP, band_height=0.3)))["success"]
    assert icp_of(refine(rig.views, ICP))["success"]


def test_cameras_that_do_not_overlap_are_only_levelled(plant):
    rig = plant([], [(0, -0.3, 1.5), (9, -0.3, 1.5)], [(0, 0, 0), (9, 0, 0)])
    report = icp_of(result := refine(rig.views, ICP))
    assert (report["success"], report["pairs_attempted"]) == (False, 0)
    assert "no two cameras overlap" in report["message"]
    assert_only_levelled(result, rig.views, "ab")


def test_cameras_connected_only_to_each_other_keep_their_levelled_poses(rig):
    views = rig.views | {"d": rig.views["a"], "e": rig.views["b"]}
    for name in "de":
        views = shifted(views, name, rigid(None, (50, 0, 0)))
    report = icp_of(result := refine(views, ICP))
    assert (report["cameras_optimized"], report["cameras_disconnected"]) == (["b", "c"], ["d", "e"])
    assert "d is not trusted: it is not connected to a" in report["message"]
    assert_only_levelled(result, views, "de")


def test_one_camera_is_levelled(rig):
    report = icp_of(result := refine({"a": rig.views["a"]}, ICP))
    assert not report["success"]
    assert "more than one camera" in report["message"]
    assert rig.errors(result.poses).max() < 1


@pytest.mark.parametrize(
    ("motion", "bound"),
    [(rigid(None, (0.15, 0, 0)), "max_translation_m"), (None, "max_rotation_deg")],
)
def test_a_change_beyond_a_bound_is_refused_and_harms_no_other_camera(plant, boxes, motion, bound):
    rig = plant(boxes, shift_m=0.01, turn_deg=0.2)
    centre = rigid(None, rig.truth["b"][:3, 3])
    turn = centre @ from_xyz_rpy((0, 0, 0), (0, 0, np.radians(6))) @ invert(centre)
    views = shifted(rig.views, "b", turn if motion is None else motion)
    report = icp_of(result := refine(views, ICP))
    assert bound in report["cameras_refused"]["b"]
    assert report["cameras_optimized"] == ["c"]
    assert_only_levelled(result, views, "b")
    assert rig.errors(result.poses)[2, 0] < 6
    wider = replace(ICP, max_translation_m=0.2, max_rotation_deg=8)
    assert rig.errors(refine(views, wider).poses)[:, 0].max() < 6


@pytest.mark.parametrize("patch", [0, 1, 12])
def test_a_camera_with_too_few_points_keeps_its_pose_and_the_next_is_the_reference(rig, patch):
    depth = np.full_like(rig.views["a"].depth_m, np.nan)
    depth[200 : 200 + patch, :patch] = rig.views["a"].depth_m[200 : 200 + patch, :patch]
    blind = {"a": replace(rig.views["a"], depth_m=depth)}
    result = refine(rig.views | blind, ICP)
    assert "too few points" in result.not_levelled["a"]
    assert result.poses["a"] == pytest.approx(rig.views["a"].T_world_optical)
    assert icp_of(result)["reference_camera"] == "b"
    with pytest.raises(NoAnswerError, match="no camera sees the floor"):
        refine(blind, ICP)


@pytest.mark.parametrize("shape", [(1, 1), (3, 500), (240, 320)])
def test_depth_that_is_only_noise_gives_no_answer(rig, shape):
    depth = np.random.default_rng(0).uniform(0.3, 6, shape).astype(np.float32)
    with pytest.raises(NoAnswerError):
        refine({"a": replace(rig.views["a"], depth_m=depth)}, ICP)


def test_a_pose_that_is_not_rigid_is_refused(rig):
    with pytest.raises(InputError, match="b: the pose is not rigid"):
        refine(shifted(rig.views, "b", np.diag([1.1, 1, 1, 1])))


def test_a_y_up_rig_is_refined_and_reported_in_its_own_axes(plant):
    rig = plant([box(0.9, 0, (0.1, 40, 2))], [(-1, -0.5, 1.5), (-1.2, 0.6, 1.6)])
    y_up = from_xyz_rpy((0, 0, 0), (-np.pi / 2, 0, 0))
    views = shifted(shifted(rig.views, "a", y_up), "b", y_up)
    result = refine(views, ICP, up="y")
    assert result.poses["b"] == pytest.approx(y_up @ refine(rig.views, ICP).poses["b"], abs=1e-4)
    assert icp_of(result)["unconstrained"] == {"b": ["z"]}
    with pytest.raises(NoAnswerError, match="which axis is up"):
        refine(views, ICP)


def test_serials_sort_as_people_count():
    assert by_serial(["cam10", "10", "cam2", "9"]) == ["9", "10", "cam2", "cam10"]


def test_the_picture_has_each_camera_s_colour_and_is_tighter_after(rig):
    picture = draw_rig(rig.views, refine(rig.views, ICP).poses, 0.3)
    before, after = np.hsplit(picture, 2)
    for index in range(3):
        color = np.rint(np.multiply(color_of(index)[::-1], 255))
        assert all((panel == color).all(axis=2).sum() > 500 for panel in (before, after))
    assert (np.ptp(after, axis=2) > 50).sum() < 0.85 * (np.ptp(before, axis=2) > 50).sum()


def test_real_views_of_a_cabinet_come_together(real_data):
    folder, camera = real_data / "multiview-tum-cabinet", Intrinsics(535.4, 539.2, 320.1, 247.6)
    rows = np.loadtxt(folder / "poses.txt")
    truth = {
        f"{k:04d}": from_xyz_quaternion(rows[k - 1, 1:4], rows[k - 1, 4:]) for k in (6, 10, 14, 18)
    }
    rough = plant_errors(truth, np.random.default_rng(0))
    views = {
        n: CameraCapture(rough[n], read_depth(folder / f"depth/{n}.png", 2e-4), camera)
        for n in truth
    }
    poses = refine(views, ICP).poses
    seen = [[invert(each["0006"]) @ each[n] for each in (poses, truth)] for n in list(truth)[1:]]
    assert np.median([pose_difference(*pair)[0] for pair in seen]) < 0.025


def test_the_manual_has_the_parameter_table(checkout):
    assert NodeSettings.markdown_table() in (checkout / "docs" / "rig/node.md").read_text()
