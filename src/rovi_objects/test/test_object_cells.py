"""Bins, shelves, second levels and a robot in view, with no mask."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
import trimesh

from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError
from rovi_core.transforms import rigid
from rovi_objects import LeftOut, ObjectAnalyzer, find_objects, read_capture, verdict_of
from rovi_objects.averaging import DepthAverager
from rovi_objects.robot import read_link_shapes, robot_mask
from rovi_sim.pick.robots import load_robot
from rovi_sim.tabletop import furniture
from rovi_sim.tabletop.scene import Placed, box, cylinder, place, sphere
from rovi_sim.ycb import load_ycb

ANALYZER = ObjectAnalyzer()
CAN = cylinder(0.025, 0.09)


def at(model, x, y, z=0.0, yaw=0.0):
    return Placed(model, rigid(None, (0, 0, z)) @ place(model, x, y, yaw).T_world_model)


def found_labels(view, capture=None):
    """The label that most of each result lies on, where 0 is furniture."""
    capture = capture or view.capture
    truth = view.labels[capture.valid]
    return sorted(np.bincount(truth[s.indices]).argmax() for s in find_objects(capture).segments)


def is_ready(result):
    return verdict_of(result).text.startswith("Ready")


@pytest.mark.parametrize(("elevation", "flare"), [(88, 0.02), (70, 0.0), (60, 0.02)])
def test_a_bins_walls_are_no_objects(look, elevation, flare):
    things = at(CAN, 0, 0, 0.003), at(box(0.05, 0.07, 0.04), 0.05, 0.1, 0.003)
    tote = furniture.tote(0.26, 0.4, 0.12, flare, 0.015)
    view = look(*things, furniture=[tote], elevation=elevation, distance=0.8)
    assert found_labels(view) == [1, 2]
    assert find_objects(view.capture).left_out[LeftOut.WALL] >= 2


def test_no_finger_goes_through_a_bins_wall(look):
    ball = at(sphere(0.025), 0.1, 0.17, 0.003)
    alone = ANALYZER.analyze_scene(look(ball, elevation=80).capture)
    assert is_ready(alone.objects[0])
    view = look(ball, furniture=[furniture.tote(0.26, 0.4, 0.14)], elevation=80)
    (cornered,) = ANALYZER.analyze_scene(view.capture).objects
    assert not cornered.graspable


@pytest.mark.parametrize("knows_up", [False, True])
def test_each_can_stands_on_its_own_shelf(look, knows_up):
    cans = at(CAN, 0, 0.1, 0.17), at(CAN, -0.05, -0.1, 0.02)
    shelves = furniture.bookcase(0.26, 0.6, [0.02, 0.17, 0.6])
    view = look(*cans, furniture=shelves, elevation=18, distance=0.85, noise=0.001)
    up = view.T_optical_world[:3, 2]
    scene = ANALYZER.analyze_scene(replace(view.capture, up=up if knows_up else None))
    graspable = [each for each in scene.objects if each.graspable]
    assert [each.shape.dimensions.get("height") for each in graspable] == pytest.approx(
        [0.09, 0.09], abs=0.006
    )
    assert scene.table.normal @ up > 0.999


def test_up_decides_between_a_bins_floor_and_its_wall(look):
    view = look(at(CAN, 0.1, 0, 0.003), furniture=[furniture.tote(0.26, 0.5, 0.3)], elevation=65)
    for axis in (view.T_optical_world[:3, 2], -view.T_optical_world[:3, 0]):
        assert find_objects(replace(view.capture, up=axis)).table.normal @ axis > 0.99


def test_things_under_a_mounting_plate_do_not_vanish(look):
    things = at(sphere(0.02), 0, -0.05), at(box(0.04, 0.06, 0.03), 0.05, -0.14)
    plate = furniture.block((-0.6, 0.02, 0), (0.5, 0.6, 0.06))
    view = look(*things, at(CAN, 0, 0.1, 0.06), furniture=[plate], elevation=65)
    assert found_labels(view) == [1, 2, 3]
    can = ANALYZER.analyze_scene(view.capture).objects[0]
    assert can.shape.dimensions["height"] == pytest.approx(0.09, abs=0.005)


def test_a_heap_that_hides_its_floor_is_found(look):
    rng = np.random.default_rng(1)
    spots = [(0.0, 0.0), *((x, y) for x in (-0.1, 0, 0.1) for y in range(-2, 3) if x or y)]
    heights = rng.permutation(np.linspace(0.03, 0.14, len(spots)))  # no two tops are flush
    heights[[0, heights.argmax()]] = heights[[heights.argmax(), 0]]
    things = [at(box(0.1, 0.1, h), x, 0.1 * y) for h, (x, y) in zip(heights, spots, strict=True)]
    view = look(*things, elevation=89, distance=0.5, noise=0.0005)
    assert (view.labels > 0).all()
    assert 1 in found_labels(view)


def test_a_cable_and_an_arm_that_leave_the_picture_are_no_objects(look):
    cable = furniture.tube(np.array([(0, 0.08, 0.008), (0.05, 0.2, 0.008), (0, 0.6, 0.008)]), 0.008)
    arm = furniture.tube(np.array([(0.05, -0.1, 0.1), (0.05, -0.15, 0.2), (0, -0.6, 0.3)]), 0.025)
    view = look(place(CAN), furniture=[cable, arm])
    assert found_labels(view) == [1]
    assert find_objects(view.capture).left_out[LeftOut.RUNS_OUT] >= 2


URDF = """<robot name="arm">
  <link name="table"><collision><geometry><box size="2 2 0.2"/></geometry></collision></link>
  <link name="base"><collision><origin xyz="0 0 0.05"/>
    <geometry><cylinder radius="0.03" length="0.1"/></geometry></collision></link>
  <link name="hand"><visual><geometry><mesh filename="{}" scale=".001 .001 .001"/></geometry>
    </visual></link>
  <joint name="a" type="fixed"><parent link="table"/><child link="base"/></joint>
  <joint name="b" type="revolute"><parent link="base"/><child link="hand"/></joint>
</robot>"""


def test_the_robots_description_takes_its_links_out_and_leaves_the_table(look, tmp_path):
    trimesh.creation.box((40, 40, 60)).export(tmp_path / "hand.stl")
    view = look(place(CAN), at(cylinder(0.03, 0.1), 0, 0.12), at(box(0.04, 0.04, 0.06), 0, -0.12))
    shapes, problems = read_link_shapes(URDF.format(tmp_path / "hand.stl"))
    places = {"table": (0, 0, 0), "base": (0, 0.12, 0), "hand": (0, -0.12, 0.03)}
    poses = {link: view.T_optical_world @ rigid(None, xyz) for link, xyz in places.items()}
    capture = replace(view.capture, ignored=robot_mask(view.capture.grid, shapes, poses))
    assert (found_labels(view), found_labels(view, capture), problems) == ([1, 2, 3], [1], [])
    (tmp_path / "cut.dae").write_text("<COLLADA")
    for mesh in ("package://gone/hand.stl", tmp_path / "cut.dae"):
        shapes, (problem,) = read_link_shapes(URDF.format(mesh))
        assert [each.link for each in shapes] == ["base"]
        assert "link 'hand'" in problem
    with pytest.raises(InputError, match="not XML"):
        read_link_shapes("<robot")


def test_a_stock_description_is_found_in_its_package_and_has_the_arms_size():
    shapes, problems = read_link_shapes(load_robot("panda").urdf)
    forearm = [each.reaches.max() for each in shapes if each.link == "panda_link5"]
    assert not problems
    assert {f"panda_link{n}" for n in range(8)} <= {each.link for each in shapes}
    assert 0.05 < max(forearm) < 0.384  # the data sheet's distance from elbow to wrist


def test_a_pen_and_a_thing_at_the_tables_edge_are_found(look):
    pen = place(cylinder(0.005, 0.14), 0.35, 0.45, 0.5, lying=True)
    assert found_labels(look(pen, place(CAN, 0.47, 0.56), elevation=55)) == [1, 2]


@pytest.mark.parametrize("name", ["011_banana", "035_power_drill"])
def test_a_lone_tool_is_one_object(look, name):
    views = [look(place(load_ycb(name), yaw=yaw), elevation=50) for yaw in range(6)]
    assert [found_labels(each) for each in views] == [[1]] * 6


def test_the_rim_outside_a_tight_mask_is_no_obstacle(look):
    view = look(place(box(0.045, 0.08, 0.06), yaw=0.5), place(CAN, 0, 0.15))
    tight = cv2.erode((view.labels == 1).astype(np.uint8), np.ones((9, 9), np.uint8))
    (result,) = ANALYZER.analyze_scene(replace(view.capture, labels=tight)).objects
    assert is_ready(result)
    assert result.grasp.width == pytest.approx(0.045, abs=0.004)


def test_what_may_be_a_piece_or_attached_is_not_ready(look):
    capture = look(place(CAN)).capture
    (part,) = find_objects(capture).segments
    assert is_ready(ANALYZER.analyze_segment(capture, part))
    for doubt, words in (
        ({"whole_probability": 0.5}, "several"),
        ({"touches_structure": True}, "fixed"),
    ):
        result = ANALYZER.analyze_segment(capture, replace(part, **doubt))
        assert not is_ready(result)
        assert words in result.plan.warnings[0]


def test_averaging_lowers_the_noise_and_follows_a_move_at_once(look):
    averager, ball = DepthAverager(5), place(sphere(0.03))
    exact = look(ball, noise=0).depth
    for seed in range(6):
        mean = averager.add(look(ball, noise=0.002, seed=seed).depth)
    assert np.nanstd(mean - exact) < 0.001
    shifted = look(place(sphere(0.03), 0, 0.02), target=ball.centre, noise=0).depth
    noisy = shifted + np.random.default_rng(9).normal(0, 0.002, shifted.shape)
    noisy[:20] = np.nan
    mean = averager.add(noisy)
    assert np.array_equal(np.isnan(mean), np.isnan(noisy))
    assert np.nanmax(np.abs(mean - shifted)) < 0.012


@pytest.mark.slow
@pytest.mark.parametrize("camera", [0, 1])
def test_nothing_in_a_real_empty_bin_is_ready(real_data, camera):
    folder = real_data / "bin-arc"
    matrix = np.loadtxt(folder / f"camera-{camera}.intrinsics.txt")
    lens = Intrinsics(*matrix[[0, 1, 0, 1], [0, 1, 2, 2]].tolist())
    file = folder / f"background-{camera}.depth.png"
    scene = ANALYZER.analyze_scene(read_capture(file, intrinsics=lens, depth_unit=1e-4))
    assert scene.table.normal[1] < -0.5
    assert not any(map(is_ready, scene.objects))


def test_a_huge_mesh_is_passed_over_unread(tmp_path):
    with (path := tmp_path / "huge.stl").open("wb") as file:
        file.truncate(100_000_001)
    shapes, problems = read_link_shapes(
        f"""<robot name="r"><link name="base"/>
        <link name="hand">
        <collision><geometry><mesh filename="{path}"/></geometry></collision></link>
        <joint name="j" type="continuous"><parent link="base"/><child link="hand"/></joint>
        </robot>"""
    )
    assert (shapes, problems) == ([], [f"link 'hand': {path} is too large"])
