"""Cameras with no starting pose or a far one, and what is trusted afterwards."""

from dataclasses import replace

import numpy as np
import pytest

from rovi_core.camera import Intrinsics
from rovi_core.depth import to_metres, to_millimetres
from rovi_core.readers.images import read_depth
from rovi_core.transforms import from_xyz_quaternion, from_xyz_rpy, invert, pose_difference
from rovi_rig import CameraCapture, RefineSettings, check_agreement, refine_rig
from rovi_rig.registration.alignment import Alignment
from rovi_rig.registration.icp import PairResult
from rovi_rig.search.candidates import weigh
from rovi_rig.search.cluster import UPRIGHT, Cluster
from rovi_rig.search.guesses import inverted_guesses
from rovi_rig.surfaces.scan import scan_all
from rovi_rig.verification.trust import judge
from rovi_sim.raycast import Scene
from rovi_sim.rig.room import box, floor, plant_errors, studio
from rovi_sim.rig.time_of_flight import LENS, TimeOfFlight

pytestmark = pytest.mark.slow
SEARCH, ICP = RefineSettings(search=True), RefineSettings(icp=True)
RING = [(1.5, -1.6, 1.6), (1.6, 1.4, 1.7), (-1.5, 1.6, 1.5)]
WALLS = [box(2 * s, 0, (0.1, 9, 2.5)) for s in (1, -1)] + [
    box(0, 2.3 * s, (9, 0.1, 2.5)) for s in (1, -1)
]
TWINS = [box(0.7 * s, 0.2 * s, (0.5, 0.35, 0.45), 0.5) for s in (1, -1)]
TWINS += [box(-0.2 * s, 0.7 * s, (0.3, 0.3, 0.25), 1.2) for s in (1, -1)]
LEVEL_AT_THE_ORIGIN = pytest.approx([0, 0, 0, 0], abs=1e-3)


def test_with_no_poses_the_first_camera_levelled_defines_the_world(rig):
    result = refine_rig(rig.without_poses(), SEARCH)
    assert result.trusted == ["a", "b", "c"]
    assert (rig.relative_errors(result.poses).max(axis=0) < (6, 0.15)).all()
    first = result.poses["a"]
    assert first[2] == pytest.approx(rig.truth["a"][2], abs=0.002)
    assert [first[0, 3], first[1, 3], first[1, 2], min(first[0, 2], 0)] == LEVEL_AT_THE_ORIGIN


@pytest.mark.parametrize(("shift_m", "turn_deg"), [(0.3, 20), (2, 120)])
def test_far_poses_end_in_the_first_camera_s_world(plant, boxes, rig, shift_m, turn_deg):
    views = plant(boxes, shift_m=shift_m, turn_deg=turn_deg).views | {"a": rig.views["a"]}
    result = refine_rig(views, SEARCH)
    assert result.trusted == ["a", "b", "c"]
    assert rig.errors(result.poses)[:, 0].max() < 6


@pytest.mark.parametrize("bodies", [WALLS, WALLS + TWINS, TWINS[:1]], ids=["bare", "twins", "box"])
def test_a_symmetric_scene_has_no_one_answer_until_rough_poses_choose(plant, bodies):
    rig = plant(bodies, RING, shift_m=0.3, turn_deg=20)
    result = refine_rig(rig.without_poses(), SEARCH)
    assert (result.trusted, list(result.poses)) == ([], ["a"])
    assert all("add two boxes" in result.verdicts[name].reason for name in "bc")

    guided = refine_rig(rig.views, SEARCH)
    assert (rig.errors({n: guided.poses[n] for n in ["a", *guided.trusted]})[:, 0] < 20).all()
    if len(bodies) > len(WALLS):
        assert "there are two answers" in result.verdicts["b"].reason
        T_true_found = rig.truth["a"] @ invert(result.poses["a"])
        misses = [pose_difference(T_true_found @ p, rig.truth["b"])[0] for p in result.answers["b"]]
        assert min(misses) < 0.05 < 2 < max(misses)
        assert guided.trusted == ["a", "b", "c"]


def test_opposite_cameras_that_see_twin_furniture_are_not_put_in_one_place(plant):
    furniture = [box(1.3 * s, 1.8 * s, (0.7, 0.6, 1.5), 0.2) for s in (1, -1)]
    furniture += [box(-1.1 * s, 1.9 * s, (1.0, 0.5, 1.1), -0.1) for s in (1, -1)]
    bodies = [*WALLS, *furniture, box(0, 0, (0.5, 0.3, 0.6), 0.4)]
    rig = plant(bodies, [(0.1, -1.6, 1.4), (0.1, 1.5, 1.6)], [(0, 0, 0.7)] * 2)
    result = refine_rig(rig.without_poses(), SEARCH)
    assert result.trusted == []
    assert "there are two answers" in result.verdicts["b"].reason


def test_the_boxes_that_it_asks_for_end_the_symmetry(plant):
    extra = [box(0.1, 0, (0.3, 0.4, 0.8), 0.9), box(-0.9, -0.9, (0.4, 0.4, 0.55), 0.2)]
    rig = plant(WALLS + TWINS + extra, RING)
    result = refine_rig(rig.without_poses(), SEARCH)
    assert result.trusted == ["a", "b", "c"]
    assert rig.relative_errors(result.poses)[:, 0].max() < 10


def test_polishing_a_true_pose_does_not_pull_it_on_to_a_parallel_face():
    rng = np.random.default_rng([2026, 3, *b"time_of_flight"])  # Furniture stands near a wall.
    room = studio(rng)
    depths = {
        name: TimeOfFlight().capture(Scene(room.bodies), LENS, pose, rng) * rng.normal(1, 0.005)
        for name, pose in room.poses.items()
    }
    views = {n: CameraCapture(None, to_metres(to_millimetres(d)), LENS) for n, d in depths.items()}
    scans = scan_all(views, lambda _: None)
    target, source = (Cluster.of(name, scans[name], UPRIGHT) for name in ("camera2", "camera3"))
    truth = invert(room.poses["camera2"]) @ room.poses["camera3"]
    best = weigh(target, source, truth[None])[0]
    assert best.is_clean
    assert pose_difference(best.T_target_source, truth)[0] < 0.09


def test_a_camera_from_another_room_is_not_placed(rig, plant):
    views = rig.without_poses() | {"d": plant(TWINS).without_poses()["b"]}
    result = refine_rig(views, SEARCH)
    assert result.trusted == list(result.poses) == ["a", "b", "c"]


def test_a_camera_that_looks_through_what_others_see_is_not_trusted(plant, boxes):
    rig = plant([*boxes, box(0.1, 0.9, (0.9, 0.4, 0.9), 0.3)])
    result = refine_rig(rig.views | {"c": plant(boxes).views["c"]}, ICP)
    assert result.trusted == ["a", "b"]
    assert "empty space" in result.verdicts["c"].reason


def test_a_weak_pair_counts_only_in_a_loop(rig):
    def trusted(*pairs):
        results = [PairResult(tuple(pair), 0.4, 0.003, True, area_m2=0.5) for pair in pairs]
        results.append(PairResult(("a", "b"), 0.9, 0.003, True, area_m2=0.5))
        alignment = Alignment("a", results, covariances=dict.fromkeys("abc", np.eye(7) * 1e-6))
        alignment.sensitivities = dict.fromkeys("abc", np.zeros((7, 3, 1)))
        verdicts = judge(alignment, {}, scan_all(rig.views)["a"], ICP)
        return [name for name in "abc" if verdicts[name].trusted]

    assert trusted("bc") == ["a", "b"]
    assert trusted("bc", "ac") == ["a", "b", "c"]


@pytest.mark.parametrize("settings", [ICP, SEARCH], ids=["icp", "search"])
def test_a_depth_scale_is_found_and_allowed_for(rig, settings):
    views = rig.views | {"b": replace(rig.views["b"], depth_m=rig.views["b"].depth_m * 1.02)}
    result = refine_rig(views, settings)
    scales = [verdict.depth_scale for verdict in result.verdicts.values()]
    assert scales == pytest.approx([1, 1.02, 1], abs=0.002)
    assert rig.errors(result.poses)[:, 0].max() < 8


@pytest.mark.parametrize("settings", [ICP, SEARCH], ids=["icp", "search"])
def test_a_camera_that_sees_no_floor_is_placed_by_its_neighbours(plant, boxes, settings):
    table = [box(0, 0, (2.4, 1.8, 0.5))]
    table += [replace(b, T_world_body=from_xyz_rpy((0, 0, 0.5)) @ b.T_world_body) for b in boxes]
    eyes = [(0.2, -2.6, 1.9), (1.8, -2.0, 2.0), (0.1, -1.0, 1.9)]
    rig = plant(table, eyes, [(0, 0, 0.2), (0, 0, 0.2), (0, -0.15, 0.5)])
    depth = rig.views["c"].depth_m
    heights = rig.views["c"].intrinsics.back_project(depth) @ rig.truth["c"][2, :3] + 1.9
    views = rig.views | {
        "c": replace(rig.views["c"], depth_m=np.where(heights > 0.2, depth, np.nan))
    }
    result = refine_rig(views, settings)
    assert (list(result.not_levelled), result.trusted) == (["c"], ["a", "b", "c"])
    assert (rig.errors(result.poses)[2] < (8, 0.3)).all()


def test_a_table_top_is_the_floor_of_a_workbench(plant, boxes):
    small = np.diag([0.3, 0.3, 0.3, 1])
    lifted = [
        replace(b, T_world_body=from_xyz_rpy((0, 0, 0.8)) @ small @ b.T_world_body) for b in boxes
    ]
    eyes = [(0.06, -0.6, 1.3), (0.4, -0.45, 1.35), (-0.35, -0.5, 1.25)]
    rig = plant([box(0, 0, (1.6, 1.2, 0.8)), *lifted], eyes, [(0, 0, 0.8)] * 3)
    result = refine_rig(rig.without_poses(), SEARCH)
    assert result.trusted == ["a", "b", "c"]
    assert result.poses["a"][2, 3] == pytest.approx(0.5, abs=0.002)
    assert rig.relative_errors(result.poses)[:, 0].max() < 3


@pytest.mark.parametrize("roll_deg", [(0, 90, 0), (180, 180, 180)])
def test_time_of_flight_cameras_with_distorting_lenses_mounted_any_way_up(rig, boxes, roll_deg):
    rng, scene = np.random.default_rng(0), Scene([floor(), *boxes, box(0, 1.5, (9, 0.1, 2.5))])
    rolls = (from_xyz_rpy((0, 0, 0), (0, 0, np.radians(each))) for each in roll_deg)
    truth = {name: pose @ roll for (name, pose), roll in zip(rig.truth.items(), rolls, strict=True)}
    views = {
        n: CameraCapture(None, TimeOfFlight().capture(scene, LENS, p, rng), LENS)
        for n, p in truth.items()
    }
    result = refine_rig(views, SEARCH)
    assert result.trusted == ["a", "b", "c"]
    assert result.poses["a"][2] == pytest.approx(truth["a"][2], abs=0.03)
    errors = replace(rig, truth=truth).relative_errors(result.poses)[1:, 0]
    assert (errors < [1000 * result.verdicts[name].uncertainty_m for name in "bc"]).all()


def miscalibrated(view, focal=1.0, centre_rad=0.0, offset_m=0.0, scale=1.0):
    k = view.intrinsics
    lens = replace(k, fx=k.fx / focal, fy=k.fy / focal, cy=k.cy - centre_rad * k.fy)
    return replace(view, depth_m=view.depth_m * scale + offset_m, intrinsics=lens)


@pytest.fixture(scope="module")
def ring(plant, boxes):
    rig = plant(boxes + WALLS, RING, noise_px=0.005)
    return rig, refine_rig(rig.views, replace(ICP, estimate_depth_scale=False))


def moved_and_foreseen(ring, names, column, error):
    rig, exact = ring
    views = rig.views | {name: miscalibrated(rig.views[name], **error) for name in names}
    poses = refine_rig(views, replace(ICP, estimate_depth_scale=False)).poses
    T_exact_planted = exact.poses["a"] @ invert(poses["a"])
    moved = [(T_exact_planted @ poses[n] - exact.poses[n])[:3, 3] for n in "bc"]
    cameras = ["abc".index(name) for name in names]
    foreseen = [exact.alignment.sensitivities[n][:3, cameras, column].sum(axis=1) for n in "bc"]
    return np.ravel(moved), np.ravel(foreseen)


@pytest.mark.parametrize(
    ("names", "column", "error"),
    [("a", 2, {"centre_rad": 0.004}), ("c", 3, {"offset_m": 0.005}), ("abc", 4, {"scale": 1.005})],
)
def test_what_an_error_of_calibration_does_to_the_poses_is_foreseen(ring, names, column, error):
    moved, foreseen = moved_and_foreseen(ring, names, column, error)
    assert np.linalg.norm(moved - foreseen) < 0.25 * np.linalg.norm(moved)


def test_a_wrong_focal_length_moves_the_poses_no_further_than_foreseen(ring):
    """Part of it shows as a misfit, and surfaces that fit badly then count for less."""
    moved, foreseen = moved_and_foreseen(ring, "b", 0, {"focal": 1.005})
    assert 0.5 < moved @ foreseen / (foreseen @ foreseen) < 1.1
    assert np.linalg.norm(moved) < 1.1 * np.linalg.norm(foreseen)


def test_the_uncertainty_covers_errors_of_calibration_that_no_scene_shows(ring):
    rig, _ = ring
    views = {n: miscalibrated(v, centre_rad=0.008, scale=1.01) for n, v in rig.views.items()}
    result = refine_rig(views, ICP)
    error_mm = rig.relative_errors(result.poses)[2, 0]
    assert 40 < error_mm < 1000 * result.verdicts["c"].uncertainty_m < 4 * error_mm


def test_real_views_that_share_one_face_of_a_cabinet_are_held_by_its_ends(real_data, rig):
    folder, camera = real_data / "multiview-tum-cabinet", Intrinsics(535.4, 539.2, 320.1, 247.6)
    rows, numbers = np.loadtxt(folder / "poses.txt"), dict(zip("abcd", (1, 12, 15, 8), strict=True))
    truth = {n: from_xyz_quaternion(rows[k - 1, 1:4], rows[k - 1, 4:]) for n, k in numbers.items()}
    rough = plant_errors(truth, np.random.default_rng([1, 4]), 0.3, 20)
    views = {
        n: CameraCapture(rough[n], read_depth(folder / f"depth/{k:04d}.png", 2e-4), camera)
        for n, k in numbers.items()
    }
    result = refine_rig(views, SEARCH)
    assert result.trusted == list(truth)
    assert (replace(rig, truth=truth).relative_errors(result.poses).max(axis=0) < (30, 2.5)).all()


@pytest.mark.parametrize("numbers", [(2, 6, 8, 12), (6, 4, 3, 12)])
def test_real_views_of_a_shelf_are_found_despite_the_gripper(real_data, rig, numbers):
    folder, camera = (
        real_data / "multiview-apc-shelf",
        Intrinsics(477.584, 477.584, 314.188, 245.884),
    )
    rows = np.loadtxt(folder / "poses.txt")
    names = dict(zip("abcd", numbers, strict=True))
    truth = {n: from_xyz_quaternion(rows[k, 1:4], rows[k, 4:]) for n, k in names.items()}
    views = {
        n: CameraCapture(None, read_depth(folder / f"depth/{k:04d}.png", 1e-4), camera)
        for n, k in names.items()
    }
    result = refine_rig(views, SEARCH)
    assert result.trusted == list(truth)
    assert (replace(rig, truth=truth).relative_errors(result.poses).max(axis=0) < (25, 2.5)).all()
    assert not result.alignment.scales  # One camera took all the views.


def at_true_poses(rig):
    return {
        name: replace(view, T_world_optical=rig.truth[name]) for name, view in rig.views.items()
    }


def test_cameras_still_agree_when_the_furniture_has_moved(plant, rig):
    for scene in (rig, plant(TWINS)):
        agreement = check_agreement(at_true_poses(scene))
        assert (agreement.moved, agreement.unchecked) == ([], [])


@pytest.mark.parametrize("name", "abc")
@pytest.mark.parametrize(("shift_m", "turn_deg"), [(0, 1.5), (0.08, 0), (0, 15)])
def test_a_bumped_camera_is_named(rig, name, shift_m, turn_deg):
    bump = from_xyz_rpy((shift_m, 0, 0), (0, np.radians(turn_deg), 0))
    views = at_true_poses(rig)
    views[name] = replace(views[name], T_world_optical=rig.truth[name] @ bump)
    assert check_agreement(views).moved == [(name,)]


def test_of_two_cameras_only_the_floor_can_tell_which_moved(rig):
    def moved(pose):
        views = at_true_poses(rig)
        return check_agreement(
            {"a": views["a"], "b": replace(views["b"], T_world_optical=pose)}
        ).moved

    assert moved(from_xyz_rpy((0.06, 0.04, 0)) @ rig.truth["b"]) == [("a", "b")]
    assert moved(rig.truth["b"] @ from_xyz_rpy((0, 0, 0), (0.03, 0, 0))) == [("b",)]


def test_a_rough_pose_with_little_floor_in_view_is_not_called_inverted(real_data):
    folder, camera = real_data / "multiview-apc-shelf", Intrinsics(477.6, 477.6, 314.2, 245.9)
    rows, rng = np.loadtxt(folder / "poses.txt"), np.random.default_rng(0)
    poses = {str(k): from_xyz_quaternion(row[1:4], row[4:]) for k, row in enumerate(rows)}
    depths = {n: read_depth(folder / f"depth/{int(n):04d}.png", 1e-4) for n in poses}
    scans = scan_all({n: CameraCapture(None, depth, camera) for n, depth in depths.items()})
    named = []
    for _ in range(400):
        rough = plant_errors({n: poses[n] for n in rng.choice(list(poses), 4, False)}, rng, 0.3, 20)
        named.append(inverted_guesses(scans, rough, {n: invert(T) for n, T in rough.items()}))
    assert sum(map(bool, named)) <= 1
