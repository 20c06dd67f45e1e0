from dataclasses import replace

import numpy as np
import pytest
import trimesh

from rovi_core.errors import InputError, NoAnswerError
from rovi_objects import Grasp, ObjectAnalyzer, load_gripper
from rovi_sim.tabletop import lifting
from rovi_sim.tabletop.scene import box, cylinder, place, sphere
from rovi_sim.ycb import Model, load_ycb

LITE6 = load_gripper()


def analyzed(view, gripper=LITE6):
    return ObjectAnalyzer(gripper).analyze(view.points, view.others, viewpoint=view.eye)


def hand_points(grasp):
    """All through the hand, from 8 cm back to the grasp."""
    unit = np.random.default_rng(0).uniform(-1, 1, (1500, 1, 3))
    centres, halves = LITE6.boxes(grasp.opening)
    local = (centres + unit * halves).reshape(-1, 3)
    local[:, 2] -= np.resize(np.linspace(0, 0.08, 7), len(local))
    return local @ grasp.pose[:3, :3].T + grasp.point


def test_a_cylinder_is_taken_across_its_axis_from_the_seen_side(look):
    analysis = analyzed(look(place(cylinder(0.025, 0.12))))
    assert analysis.grasp.approach == pytest.approx([1, 0, 0], abs=0.05)
    assert abs(analysis.grasp.closing[1]) > 0.99
    assert analysis.grasp.point == pytest.approx([0, 0, 0.06], abs=0.003)
    assert analysis.grasp.width == pytest.approx(0.05, abs=0.002)
    assert len(analysis.alternatives) == 4


def test_an_arm_that_must_come_from_above_gets_only_such_grasps(look):
    view = look(place(cylinder(0.025, 0.12)))
    analysis = ObjectAnalyzer(max_tilt_deg=35).analyze(view.points, view.others, viewpoint=view.eye)
    assert analysis.graspable
    assert max(grasp.approach[2] for grasp in analysis.plan.grasps) < -np.cos(np.radians(35))


def test_a_box_is_taken_by_a_face_across_its_shorter_side(look):
    grasp = analyzed(look(place(box(0.035, 0.055, 0.09), yaw=0.7))).grasp
    assert abs(grasp.closing @ (np.cos(0.7), np.sin(0.7), 0)) > 0.99
    assert grasp.width == pytest.approx(0.035, abs=0.002)
    assert grasp.approach[2] < -0.99


@pytest.mark.parametrize(("radius", "height"), [(0.025, 0.025), (0.009, 0.015)])
def test_a_sphere_is_taken_from_above_and_clear_of_the_table(look, radius, height):
    grasp = analyzed(look(place(sphere(radius)), distance=0.4, noise=0.0007)).grasp
    assert grasp.approach[2] < -0.99
    assert grasp.point == pytest.approx([0, 0, height], abs=0.0015)


def test_anything_else_is_taken_from_above_across_its_narrowest_part(look):
    ball = trimesh.creation.icosphere(3)
    loaf = Model.resting("loaf", ball.vertices * (0.08, 0.022, 0.03), ball.faces)
    analysis = analyzed(look(place(loaf, yaw=0.5)))
    assert analysis.shape.kind == "irregular"
    assert analysis.grasp.approach[2] < -0.99
    assert abs(analysis.grasp.closing @ (np.cos(0.5), np.sin(0.5), 0)) < 0.3


def test_confidence_follows_the_formula(look):
    analysis = analyzed(look(place(sphere(0.02))))
    shape, points = analysis.shape, analysis.body.point_count
    assert 0.35 < shape.seen_share <= 0.5
    assert points < 1000
    expected = 0.4 * shape.confidence + 0.2 * points / 1000 + 0.4 * shape.seen_share
    assert analysis.grasp.confidence == pytest.approx(expected)


@pytest.mark.parametrize("yaw", [0, 0.4, 0.8])
def test_a_10_cm_cube_is_too_large(look, yaw):
    analysis = analyzed(look(place(box(0.1, 0.1, 0.1), yaw=yaw), noise=0.003))
    assert (analysis.shape.kind, analysis.grasp) == ("box", None)
    assert analysis.reason.startswith("too large for gripper")


def test_a_tight_fit_is_explained_by_the_opening_that_it_would_take(look):
    reason = analyzed(look(place(sphere(0.0326)), noise=0.0002)).reason
    assert "would have to open 67 mm to pass around its 65 mm" in reason


def test_a_heap_lift_fails_when_another_object_comes_along():
    testbed, hand = lifting.Testbed(), lifting.Hand(*LITE6.boxes(0), LITE6.force)
    pose = Grasp(np.array([0, 0, 0.025]), -np.eye(3)[2], np.eye(3)[1], 0.04, 0.066).pose
    block = box(0.04, 0.02, 0.04)
    apart = testbed.lift_from([place(block, 0.2), place(block)], hand, pose, 0.066)
    assert (apart.lifted, len(apart.remaining)) == (1, 1)
    pair = [place(block, 0, 0.01), place(block, 0, -0.01)]
    assert testbed.lift_from(pair, hand, pose, 0.066).lifted is None


def test_a_wide_smooth_lump_has_no_part_to_take(look):
    ball = trimesh.creation.icosphere(3)
    lump = Model.resting("lump", ball.vertices * (0.1, 0.06, 0.04), ball.faces)
    for yaw in (0, 0.8, 1.6):
        assert analyzed(look(place(lump, yaw=yaw))).reason.startswith("too large")


@pytest.mark.parametrize("sides", [(0.03, 0.04, 0.003), (0.04, 0.003, 0.04)])
def test_what_is_too_low_or_too_thin_is_too_small(look, sides):
    view = look(place(box(*sides), yaw=0.5), distance=0.3, noise=0.0002)
    (analysis,) = ObjectAnalyzer().analyze_scene(view.capture).objects
    assert analysis.reason.startswith("too small to grasp")


def test_the_panda_takes_what_the_lite6_cannot(look):
    view = look(place(sphere(0.036)))
    assert not analyzed(view).graspable
    assert analyzed(view, "panda").grasp.width == pytest.approx(0.072, abs=0.002)


@pytest.mark.parametrize("seed", range(8))
def test_no_grasp_goes_through_the_table_a_neighbour_or_unseen_space(look, seed):
    rng = np.random.default_rng(seed)
    target = place(
        [box(0.04, 0.05, 0.06), cylinder(0.022, 0.09), sphere(0.025)][seed % 3], yaw=seed
    )
    bearings = rng.uniform(0.9, 2.2) * np.array([1, -1])
    blocks = [place(box(0.04, 0.04, 0.09), 0.07 * np.cos(b), 0.07 * np.sin(b), b) for b in bearings]
    view = look(target, *blocks, elevation=rng.uniform(35, 70))
    grasps = analyzed(view).plan.grasps
    assert grasps
    for grasp in grasps:
        points = hand_points(grasp)
        assert points[:, 2].min() > 0
        assert grasp.point[2] > 0.0145
        assert grasp.approach @ (view.eye - grasp.point) < 0
        for block in blocks:
            local = (points - block.centre) @ block.T_world_model[:3, :3]
            assert not (np.abs(local) < block.model.extents / 2).all(axis=1).any()


def test_a_ball_in_a_well_has_no_room(look):
    walls = [
        place(box(0.01, 0.08, 0.09), 0.036 * np.cos(turn), 0.036 * np.sin(turn), turn)
        for turn in np.arange(4) * np.pi / 2
    ]
    analysis = analyzed(look(place(sphere(0.025)), *walls, elevation=89))
    assert analysis.reason.startswith("no room to grasp")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["025_mug", "024_bowl", "006_mustard_bottle", "048_hammer"])
def test_a_part_of_something_too_wide_lifts_it(look, name):
    testbed = lifting.Testbed()
    placed = testbed.settled(place(load_ycb(name), yaw=2))
    grasp = analyzed(look(placed, elevation=50)).grasp
    hand = lifting.Hand(*LITE6.boxes(0), LITE6.force)
    assert testbed.lifts(placed, hand, grasp.pose, grasp.opening)
    # The trial can fail: friction alone holds, and only what is between the fingers.
    assert not testbed.lifts(placed, replace(hand, force=0.02), grasp.pose, grasp.opening)


def test_the_shipped_grippers():
    assert (LITE6.max_width, LITE6.finger_length, LITE6.table_clearance) == (0.066, 0.045, 0.015)
    assert (LITE6.min_width, LITE6.min_height, load_gripper("Panda").max_width) == (
        0.005,
        0.005,
        0.08,
    )


def test_a_gripper_file_as_windows_saves_it(tmp_path):
    path = tmp_path / "MINE.YAML"
    path.write_text("max_width: 9e-2\r\n\r\nfinger_length: '0.05'\r\n", encoding="utf-16")
    assert (load_gripper(path).max_width, load_gripper(path).finger_length) == (0.09, 0.05)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_widht: 0.09\nfinger_length: 0.05", "did you mean 'max_width'"),
        ("max_width: 66\nfinger_length: 45", "give metres"),
        ("max_width: 0.004\nfinger_length: 0.05", "less than max_width"),
        ("version: 2\nmax_width: 0.09\nfinger_length: 0.05", "version 2"),
    ],
)
def test_a_bad_gripper_file_is_explained(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_gripper(tmp_path / "mine.yaml")


@pytest.mark.parametrize("elevation", [30, 45])
def test_a_bottle_is_held_by_its_cap_and_not_by_the_nozzle_on_it(look, elevation):
    profile = [(0, 0), (27, 0), (27, 130), (17, 145), (17, 170), (9, 170), (9, 188), (0, 188)]
    mesh = trimesh.creation.revolve(np.array(profile) / 1000, sections=40)
    neck = analyzed(
        look(place(Model.resting("bottle", mesh.vertices, mesh.faces)), elevation=elevation)
    ).shape.bottle.neck
    assert 0.145 < neck.centre[2] < 0.165
    assert 2 * neck.radius == pytest.approx(0.034, abs=0.005)


def test_a_large_carton_needs_more_room_than_a_small_one_as_thick(look):
    small, large = (
        analyzed(look(place(box(length, 0.061, height), yaw=0.4), distance=0.7, noise=0.0003))
        for length, height in ((0.07, 0.07), (0.2, 0.18))
    )
    assert small.graspable
    assert large.reason.startswith("too large for gripper: the fingers would have to open")


def test_what_may_be_a_ripple_of_the_table_is_uncertain(look):
    tile = place(box(0.03, 0.06, 0.011))
    sharp, noisy = (analyzed(look(tile, elevation=70, noise=each)) for each in (0.0005, 0.0028))
    assert sharp.grasp.lift_probability > 0.7
    assert noisy.grasp.lift_probability < 0.4
    assert "noise" in noisy.plan.warnings[0]


def ragged_tower(rng):
    """Up to three arcs on one another, from dense to a few stray points."""
    pieces, base = [], 0
    for _ in range(rng.integers(1, 4)):
        height, radius = rng.uniform(0.003, 0.15), 10 ** rng.uniform(-3, -1.2)
        angles = rng.uniform(0, rng.choice([1, np.pi, 2 * np.pi]), int(10 ** rng.uniform(0.5, 3.5)))
        heights = base + rng.uniform(0, height, len(angles))
        pieces.append(np.column_stack([radius * np.cos(angles), radius * np.sin(angles), heights]))
        base += height
    points = np.vstack(pieces)
    return points + rng.normal(0, 0.001, points.shape)


def test_a_ragged_object_gets_an_analysis_or_a_reason():
    rng, analyzer, answered = np.random.default_rng(0), ObjectAnalyzer(), 0
    table = np.column_stack([rng.uniform(-0.25, 0.25, (6000, 2)), rng.normal(0, 5e-4, 6000)])
    for _ in range(80):
        try:
            analysis = analyzer.analyze(ragged_tower(rng), table, viewpoint=(0, 0.5, 0.4))
        except NoAnswerError:
            continue
        answered += 1
        assert np.isfinite(analysis.grasp.pose).all() if analysis.graspable else analysis.reason
    assert answered > 60
