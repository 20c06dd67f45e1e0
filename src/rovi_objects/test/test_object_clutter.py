"""Objects that touch, hide one another or are stacked, with no mask."""

from dataclasses import replace

import numpy as np
import pytest

from rovi_core.camera import Intrinsics
from rovi_core.readers.images import read_labels
from rovi_core.transforms import invert
from rovi_objects import Capture, LeftOut, ObjectAnalyzer, find_objects, read_capture, verdict_of
from rovi_objects.segmentation.work_area import within
from rovi_sim.tabletop.household import bottle, bowl, cup
from rovi_sim.tabletop.scene import Placed, box, cylinder, place, sphere

ANALYZER = ObjectAnalyzer()


def raised(placed, height):
    pose = placed.T_world_model.copy()
    pose[2, 3] += height
    return Placed(placed.model, pose)


def owners(capture, labels, found):
    """For each result, the labelled object that it matches with an IoU of 0.7, or else 0."""
    truth, matches = labels[capture.valid], []
    for each in found.segments:
        shared = np.bincount(truth[each.indices])
        label = shared.argmax()
        union = len(each.indices) + np.sum(truth == label) - shared[label]
        matches.append(label * (shared[label] > 0.7 * union))
    return matches


STACK = (place(box(0.12, 0.16, 0.05), yaw=0.3), raised(place(box(0.04, 0.07, 0.06), yaw=1), 0.05))
SCENES = {
    "touching": (place(cylinder(0.025, 0.1)), place(box(0.04, 0.06, 0.05), 0, 0.055)),
    "stacked": STACK,
    "a mug's two walls": (place(cup(0.045, 0.09, handle=True), yaw=1.5),),
    "a bowl against a pot": (place(bowl(0.08, 0.06)), place(cup(0.06, 0.1), 0.03, 0.137)),
    "two ends behind a can": (place(box(0.04, 0.24, 0.04)), place(cylinder(0.03, 0.2), -0.06)),
    "a bottle and a ball": (place(bottle(0.035, 0.2)), place(sphere(0.03), -0.03, 0.058)),
}


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("elevation", [35, 60])
def test_each_object_is_one_result(look, name, elevation):
    view = look(*SCENES[name], elevation=elevation)
    found = owners(view.capture, view.labels, find_objects(view.capture))
    assert sorted(found) == list(range(1, len(SCENES[name]) + 1))


def test_a_cloud_with_no_rows_is_parted_too(look):
    view = look(*SCENES["touching"])
    order = np.random.default_rng(0).permutation(view.labels.size)
    cloud = Capture(view.capture.points[order])
    assert sorted(owners(cloud, view.labels.ravel()[order], find_objects(cloud))) == [1, 2]


def test_a_row_longer_than_any_object_does_not_vanish(look):
    row = [
        place(cylinder(0.04, 0.06 + 0.03 * (k % 3)), 0, 0.08 * k) for k in (0, 1, 2, 3, -1, -2, -3)
    ]
    view = look(*row, distance=0.95, noise=0.001)
    assert sorted(owners(view.capture, view.labels, find_objects(view.capture))) == [*range(1, 8)]


def test_what_is_left_out_is_counted_and_named(look):
    view = look(place(sphere(0.03)), place(box(0.05, 0.3, 0.05), 0.12), distance=0.6)
    assert find_objects(view.capture, max_size=0.2).left_out == {LeftOut.FURNITURE: 1}
    assert find_objects(view.capture, max_range=0.63).left_out == {LeftOut.OUT_OF_RANGE: 1}
    assert find_objects(view.capture).left_out == {}


@pytest.mark.parametrize("masked", [False, True])
def test_a_thing_on_another_has_its_own_height_and_goes_first(look, masked):
    view = look(*STACK)
    scene = ANALYZER.analyze_scene(replace(view.capture, labels=view.labels if masked else None))
    lower, upper = scene.as_dict()["objects"]
    assert (lower["carries"], lower["rests_on"], upper["carries"], upper["rests_on"]) == (
        [2],
        None,
        [],
        1,
    )
    assert upper["dimensions"]["extents"] == pytest.approx([0.07, 0.06, 0.04], abs=0.005)
    assert scene.best == 1


def test_a_carrier_is_not_ready_and_a_neighbour_carries_nothing(look):
    plank = place(box(0.04, 0.2, 0.04))
    scene = ANALYZER.analyze_scene(look(plank, raised(place(sphere(0.02), 0, 0.07), 0.04)).capture)
    assert "lies on it" in scene.objects[0].plan.warnings[0]
    assert not verdict_of(scene.objects[0]).text.startswith("Ready")
    behind = find_objects(look(plank, place(box(0.05, 0.06, 0.15), 0.046)).capture)
    assert [(each.rests_on, each.carries) for each in behind.segments] == [(None, ())] * 2


def test_a_work_area_keeps_its_objects_and_their_stacking(look):
    view = look(*STACK, place(box(0.1, 0.1, 0.2), 0.05, 0.17), distance=0.7)
    area = np.array([[-0.2, -0.2, -0.01], [0.2, 0.11, 0.3]])
    found = within(find_objects(view.capture), view.capture, invert(view.T_optical_world), area)
    assert owners(view.capture, view.labels, found) == [1, 2]
    assert [(each.rests_on, each.carries) for each in found.segments] == [(None, (1,)), (0, ())]
    assert found.left_out == {LeftOut.OUTSIDE_WORK_AREA: 1}


def test_what_goes_on_outside_the_picture_gets_no_grasp(look):
    view = look(place(box(0.16, 0.04, 0.06)), elevation=80)
    assert ANALYZER.analyze_scene(view.capture).objects[0].graspable
    cut = Capture.from_depth(view.depth[:, :168], replace(view.camera, width=168))
    assert "outside the picture" in ANALYZER.analyze_scene(cut).objects[0].reason


def test_a_leaning_carton_rests_on_what_holds_it_up(look):
    block, slab = place(box(0.08, 0.05, 0.06), 0, 0.085), box(0.05, 0.18, 0.02)
    cos, sin = np.cos(turn := np.arctan2(0.06, 0.12)), np.sin(turn)
    pose = [
        [1, 0, 0, 0],
        [0, cos, -sin, 0.09 * cos - 0.06],
        [0, sin, cos, 0.09 * sin],
        [0, 0, 0, 1],
    ]
    view = look(Placed(slab, np.array(pose)), block)
    leaning, holding = find_objects(replace(view.capture, labels=view.labels)).segments
    assert (leaning.rests_on, leaning.base_height, holding.carries) == (1, 0, (0,))


@pytest.mark.parametrize(
    ("model", "hollow", "part"),
    [
        (cup(0.045, 0.09), True, "rim"),
        (cup(0.027, 0.09), True, "body"),
        (bowl(0.08, 0.06), True, "rim"),
        (cylinder(0.027, 0.09), False, "body"),
        (bottle(0.026, 0.2), False, "body"),
        (bottle(0.045, 0.22), False, "neck"),
    ],
    ids=["wide cup", "slim cup", "bowl", "can", "slim bottle", "wide bottle"],
)
def test_a_container_is_taken_by_its_body_if_that_fits(look, model, hollow, part):
    (found,) = ANALYZER.analyze_scene(look(place(model), elevation=50).capture).objects
    assert (found.shape.hollow, found.grasp.part) == (hollow, part)
    assert bool(found.shape.bottle) == (model.name == "bottle")


def test_a_grasp_through_space_with_no_depth_is_not_ready(look):
    view = look(place(sphere(0.025)))
    rows, columns = np.indices(view.depth.shape)
    around = (np.hypot(rows - 120, columns - 160) < 50) & (view.labels == 0)
    clear, doubtful = (
        ANALYZER.analyze_scene(Capture.from_depth(depth, view.camera)).objects[0]
        for depth in (view.depth, np.where(around, np.nan, view.depth))
    )
    assert verdict_of(clear).text.startswith("Ready")
    assert verdict_of(doubtful).text.startswith("Grasp possible")
    assert "glass" in doubtful.plan.warnings[0]
    assert doubtful.grasp.confidence == pytest.approx(clear.grasp.confidence, abs=0.05)


@pytest.mark.slow
def test_real_clutter(real_data):
    camera, found, total = Intrinsics(1066.778, 1067.487, 312.9869, 241.3109), 0, 0
    for file in sorted((real_data / "tabletop-ycb-video").glob("*-depth.png")):
        capture = read_capture(file, intrinsics=camera)
        labels = read_labels(file.with_name(file.name.replace("depth", "label")))
        found += len(set(owners(capture, labels, find_objects(capture))) - {0})
        total += len(np.unique(labels)) - 1
    assert total == 24
    assert found >= 23  # By an IoU of 0.7. The benchmark's own test holds the 24 at 0.5.
