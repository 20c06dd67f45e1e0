"""Each step of the pipeline, against planted truth."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import open3d as o3d
import pytest

from rovi_core.errors import InputError, NoAnswerError
from rovi_core.transforms import (
    from_xyz_rpy,
    invert,
    normalized,
    pose_difference,
    rigid,
    transform_points,
)
from rovi_rig.levelling import level
from rovi_rig.registration.band import Band
from rovi_rig.registration.graph import Edge, PoseGraph, Vertex, connected_to, transform_of
from rovi_rig.registration.icp import PairResult, optimize_consistent, register_pair
from rovi_rig.registration.pairing import overlapping_pairs, register_pairs, shared_area
from rovi_rig.settings import RefineSettings
from rovi_rig.surfaces.attached import without_attached
from rovi_rig.surfaces.scan import scan_all
from rovi_rig.surfaces.surfels import InverseDepth, find_surfels
from rovi_sim.rig.room import box, cylinder

DEFAULTS = RefineSettings()


def surfels_of(view):
    return find_surfels(InverseDepth.of(view.depth_m, view.intrinsics))


def scan_of(view):
    return scan_all({"": view})[""]


def levelled(view):
    return level(scan_of(view), view.T_world_optical, DEFAULTS).T_world_optical


def band_of(view, pose, settings=DEFAULTS):
    scan = scan_of(view)
    return Band(scan, pose, level(scan, pose, DEFAULTS), settings)


def test_surfels_lie_on_the_surface_and_know_their_noise(plant):
    scene = plant([], noise_px=0.08)
    surfels = surfels_of(scene.views["a"]).transformed(scene.truth["a"])
    near = surfels[np.linalg.norm(surfels.points[:, :2], axis=1) < 1]
    assert abs(near.points[:, 2].mean()) < 0.001
    assert np.abs(near.normals[:, :2].mean(axis=0)).max() < 0.02
    assert 0.6 < np.std(near.points[:, 2] / near.sigmas) < 2
    assert near.areas.sum() == pytest.approx(np.pi, rel=0.1)


def test_speckles_do_not_cost_the_surfels_around_them(rig):
    view, rng = rig.views["a"], np.random.default_rng(0)
    speckled = np.where(rng.random(view.depth_m.shape) < 0.03, np.float32(0.6), view.depth_m)
    assert len(surfels_of(replace(view, depth_m=speckled))) > 0.9 * len(surfels_of(view))


@pytest.mark.parametrize(
    "clutter",
    [
        [],
        [box(0, -0.3, (40, 0.1, 3))],
        [box(0, -0.7, (1.6, 1.6, 0.7))],
        [box(0, -0.3, (2.6, 2.4, 0.08))],
    ],
    ids=["bare", "wall", "table", "platform"],
)
def test_levelling_fixes_tilt_and_height_and_nothing_else(plant, clutter):
    scene = plant(clutter, turn_deg=5)
    for name, view in scene.views.items():
        pose = levelled(view)
        assert pose[2] == pytest.approx(scene.truth[name][2], abs=0.002)
        assert np.array_equal(pose[:2, 3], view.T_world_optical[:2, 3])
        turn = pose[:3, :3] @ view.T_world_optical[:3, :3].T
        assert turn[1, 0] == pytest.approx(turn[0, 1], abs=1e-9)


@pytest.mark.parametrize(
    ("screen", "cause"),
    [(box(0, -1.5, (40, 0.1, 3)), "no plane within"), (box(0, 0, (30, 30, 0.7)), "table top")],
)
def test_a_wall_or_a_table_alone_is_no_floor(plant, screen, cause):
    with pytest.raises(NoAnswerError, match=cause):
        levelled(plant([screen]).views["a"])


def test_a_floor_far_below_the_pose_names_the_depth_unit(rig):
    with pytest.raises(InputError, match="depth unit"):
        levelled(replace(rig.views["a"], depth_m=rig.views["a"].depth_m * 5))


def test_the_band_keeps_surfaces_up_to_its_height(plant):
    scene = plant([box(0, 0, (0.6, 0.6, 0.8))])
    surfels = band_of(scene.views["b"], scene.truth["b"], RefineSettings(band_height=0.3)).dense
    points = surfels.points[~surfels.background]
    assert 0.27 < points[:, 2].max() <= 0.3
    assert np.percentile(np.abs(np.abs(points[:, :2]).max(axis=1) - 0.3), 95) < 0.01


def test_a_noisy_wall_yields_no_objects_and_no_surfels_in_its_seam_with_the_floor(plant):
    scene = plant([box(0, 1.55, (40, 0.1, 3))], noise_px=0.08)
    surfels = band_of(scene.views["a"], scene.truth["a"]).dense
    wall = surfels[(surfels.points[:, 2] > 0.1) & (np.abs(surfels.points[:, 0]) < 1.5)]
    assert np.mean(wall.background) > 0.98
    assert np.hypot(surfels.points[:, 1] - 1.5, surfels.points[:, 2]).min() > 0.03


def test_ends_are_found_at_a_box_s_corners_but_not_on_a_bin_or_a_hidden_wall(plant):
    def ends(*bodies):
        scene = plant(bodies)
        return band_of(scene.views["b"], scene.truth["b"]).corners

    corners = ends(box(0, 0, (0.6, 0.6, 0.5)))
    assert len(corners) > 20
    assert np.median(np.abs(np.abs(corners.points[:, :2]) - 0.3).max(axis=1)) < 0.008
    assert len(ends(cylinder(0, 0, 0.2, 0.5), box(0, 0.5, (40, 0.1, 2)))) <= 2


@pytest.mark.parametrize("noise_px", [0.02, 0.08])
def test_the_outline_of_a_pillar_touches_it_however_noisy_the_depth(plant, noise_px):
    scene = plant([cylinder(0, 0, 0.25, 0.9)], noise_px=noise_px)
    outlines = scan_of(scene.views["a"]).outlines.transformed(scene.truth["a"])
    sides = outlines[np.abs(outlines.normals[:, 2]) < 0.2]
    eye = scene.truth["a"][:2, 3]
    rays = normalized(sides.points[:, :2] - eye)
    past_the_axis = np.abs(rays @ (eye[1], -eye[0]))
    assert len(sides) > 30
    assert np.median(past_the_axis) == pytest.approx(0.25, abs=0.002)


def test_a_noisy_floor_and_wall_have_no_outline(plant):
    scene = plant([box(0, 1.5, (40, 0.1, 9)), box(2, 0, (0.1, 40, 9))], noise_px=0.08)
    assert len(scan_of(scene.views["c"]).outlines) == 0


def test_a_floor_as_narrow_as_a_camera_s_warp_is_not_levelled_by(plant):
    def strip(width_m):
        scene = plant([], noise_px=0.0001)
        view = scene.views["a"]
        points = view.intrinsics.back_project(view.depth_m)
        y = transform_points(scene.truth["a"], points)[..., 1]
        kept = np.abs(y + 0.5) < width_m / 2
        return replace(view, depth_m=np.where(kept, view.depth_m, np.nan)), scene.truth["a"]

    view, truth = strip(1.2)
    assert levelled(view)[2] == pytest.approx(truth[2], abs=0.002)
    with pytest.raises(NoAnswerError, match="too small"):
        levelled(strip(0.25)[0])


def test_progress_counts_only_the_pairs_that_a_large_rig_registers(rig):
    bands = dict.fromkeys("abcdefghij", band_of(rig.views["a"], rig.truth["a"]))
    pairs = list(combinations(bands, 2))

    def counts(failing):
        said = []
        results = register_pairs(
            bands, pairs, lambda pair: PairResult(pair, 1, 0, pair not in failing), said.append
        )
        assert connected_to("a", (each.pair for each in results if each.edge)) == set(bands)
        assert [each.done for each in said] == list(range(1, len(results) + 1))
        assert said[-1].total == len(results) < len(pairs)
        return {each.total for each in said}

    assert len(counts(())) == 1
    assert len(counts([("a", "j")])) == 2


def test_shared_area_of_squares():
    square = np.array([[0, 0], [2, 0], [2, 2], [0, 2.0]])
    diamond = np.array([[1, 0], [2, 1], [1, 2], [0, 1.0]])
    assert shared_area(square, square) == pytest.approx(4, rel=0.02)
    assert shared_area(square, np.add(square, (1, 0.5))) == pytest.approx(1.5, rel=0.02)
    assert shared_area(square, diamond) == pytest.approx(2, rel=0.02)
    assert shared_area(diamond, diamond + 1.2) == 0


def test_only_cameras_over_the_same_floor_are_paired(plant):
    eyes = [(0, -0.3, 1.5), (0.5, -0.3, 1.5), (8, -0.3, 1.5)]
    scene = plant([], eyes, [(x, 0, 0) for x, _, _ in eyes])
    bands = {name: band_of(view, scene.truth[name]) for name, view in scene.views.items()}
    assert overlapping_pairs(bands, DEFAULTS) == [("a", "b")]
    assert overlapping_pairs(bands, RefineSettings(min_overlap_area=100)) == []


def test_what_moves_with_the_camera_is_removed_and_an_equally_far_floor_is_not(rig):
    depth = rig.views["a"].depth_m
    held = {name: view.depth_m.copy() for name, view in rig.views.items()}
    for each in held.values():
        each[:60, 100:160] = 0.3
    for name, cleaned in without_attached(held).items():
        assert np.isnan(cleaned[:60, 100:160]).all()
        np.testing.assert_array_equal(cleaned[60:], held[name][60:])
    np.testing.assert_array_equal(without_attached({"a": depth, "b": depth})["a"], depth)


@pytest.mark.parametrize("method", ["point_to_plane", "gicp"])
def test_a_pair_recovers_a_planted_motion(rig, method):
    planted = from_xyz_rpy((0.09, -0.06, 0), (0, 0, 0.05))
    poses = {"a": rig.truth["a"], "b": invert(planted) @ rig.truth["b"]}
    bands = {name: band_of(rig.views[name], pose) for name, pose in poses.items()}
    result = register_pair(bands, ("a", "b"), RefineSettings(icp_method=method), 0.3)
    assert result.fitness > 0.9
    assert result.rmse_m < 0.008
    shift, turn = pose_difference(result.edge.T_target_source, planted)
    assert shift < 0.002
    assert turn < np.radians(0.2)


def test_open3d_finds_little_left_to_correct_after_a_pair(rig):
    bands = {name: band_of(rig.views[name], levelled(rig.views[name])) for name in "ab"}
    found = register_pair(bands, ("a", "b"), DEFAULTS, 0.3).edge.T_target_source
    clouds, icp = {}, o3d.pipelines.registration
    for name in "ab":
        view = rig.views[name]
        points = view.intrinsics.back_project(view.depth_m).reshape(-1, 3)
        points = transform_points(levelled(view), points[points[:, 2] < 3.5])
        clouds[name] = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(points))
        clouds[name] = clouds[name].voxel_down_sample(0.02)
        clouds[name].estimate_normals()
    method = icp.TransformationEstimationPointToPlane()
    theirs = icp.registration_icp(clouds["b"], clouds["a"], 0.015, found, method).transformation
    assert pose_difference(np.eye(4), theirs)[0] > 0.02
    assert pose_difference(found, np.array(theirs))[0] < 0.004


def test_a_pair_that_sees_different_things_has_a_low_fitness(plant, boxes):
    rig, other = plant(boxes), plant(boxes[2:])
    bands = {"a": band_of(rig.views["a"], rig.truth["a"])}
    bands["b"] = band_of(other.views["b"], other.truth["b"])
    result = register_pair(bands, ("a", "b"), RefineSettings(min_fitness=0.8), 0.3)
    assert (result.edge, result.failure) == (None, "fitness under 0.8")


CENTRES = {
    name: np.array([np.cos(i * 1.5), np.sin(i * 1.5), 1.0]) * 2 for i, name in enumerate("abcd")
}


LEVEL = np.diag([0, 0, 1e8, 1e8, 1e8, 0, 0])
VERTICES = {name: Vertex(centre, LEVEL) for name, centre in CENTRES.items()}
SYSTEMATIC = np.full(7, 0.001)


def edge(pair, T_target_source, sigma=0.002):
    information, free = np.eye(7) / sigma**2, np.zeros((7, 7))
    return Edge.of(pair, T_target_source, np.zeros(3), information, np.zeros(7), free, SYSTEMATIC)


def test_the_graph_recovers_planted_motions_and_drops_a_false_edge():
    motions = np.random.default_rng(1).normal(0, 0.03, (4, 7)) * (1, 1, 0, 0, 0, 1, 0.3)
    motions[0] = 0
    true = {n: transform_of(m, CENTRES[n]) for n, m in zip(CENTRES, motions, strict=True)}
    edges = [
        edge(p, np.linalg.inv(true[p[0]]) @ true[p[1]]) for p in ("ab", "ac", "ad", "bc", "cd")
    ]
    false = edge("bd", rigid(None, (0.2, 0, 0)) @ np.linalg.inv(true["b"]) @ true["d"])
    graph = PoseGraph(VERTICES, "bcd")
    assert optimize_consistent(graph, [false, *edges], 0.025) == edges
    assert np.array([graph.motion(name) for name in CENTRES]) == pytest.approx(motions, abs=3e-4)


def test_the_graph_believes_the_edge_with_more_information():
    graph = PoseGraph(VERTICES)
    graph.optimize([edge("ab", rigid(None, (0.01, 0, 0))), edge("ab", np.eye(4), sigma=0.02)])
    assert graph.motion("b")[0] == pytest.approx(0.01, abs=3e-4)


def test_the_gravity_penalty_holds_a_tilt_back_by_its_weight(rig):
    def tilt(weight):
        settings = RefineSettings(gravity_penalty_weight=weight)
        graph = PoseGraph({n: band_of(rig.views[n], rig.truth[n], settings).vertex for n in "ab"})
        graph.optimize([edge("ab", from_xyz_rpy((0, 0, 0), (0.01, 0, 0)))])
        return graph.motion("b")[3] - graph.motion("a")[3]

    assert tilt(0) == pytest.approx(0.01, rel=0.05)
    assert tilt(1) > 2 * tilt(10) > 0


def test_slightly_different_ideas_of_one_wall_do_not_make_a_corner():
    def wall(pair, angle, gap):
        along, normal = np.zeros((2, 7))
        along[:2], normal[:2] = (np.cos(angle), np.sin(angle)), (-np.sin(angle), np.cos(angle))
        measured = rigid(None, gap * normal[:3])
        return Edge.of(
            pair,
            measured,
            np.zeros(3),
            np.eye(7) * 1e8,
            np.zeros(7),
            np.outer(along, along),
            SYSTEMATIC,
        )

    edges, graph = [wall("ab", 0.02, 0.002), wall("ab", -0.02, -0.002)], PoseGraph(VERTICES)
    graph.optimize(edges)
    assert abs(graph.motion("b")[0]) < 0.001
    assert graph.covariances(edges)["b"][0, 0] > 0.05**2


def test_connection_runs_through_other_cameras():
    assert connected_to("a", ["cd", "bc", "ab", "ef"]) == set("abcd")
    assert connected_to("a", ["cd", "bc", "ab", "ef"], max_steps=2) == set("abc")
