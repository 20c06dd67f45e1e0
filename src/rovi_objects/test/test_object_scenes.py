"""Finding objects in a whole view: on the table, under labels, and on real frames."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError
from rovi_core.readers.images import read_labels
from rovi_core.transforms import invert, rigid, transform_points
from rovi_objects import Capture, ObjectAnalyzer, Unmeasured, load_gripper, read_capture
from rovi_objects.files.manifest import read_manifest
from rovi_objects.segmentation.registration import register_labels
from rovi_objects.segmentation.segment import find_objects
from rovi_objects.segmentation.tracking import Tracker, detection_at
from rovi_sim.tabletop import scene
from rovi_sim.tabletop.scene import box, cylinder, place, sphere

ANALYZER = ObjectAnalyzer()
THREE = (
    place(cylinder(0.025, 0.1)),
    place(box(0.04, 0.06, 0.05), 0, 0.1, 0.5),
    place(sphere(0.025), 0, -0.07),
)


def kinds(analysis):
    return sorted(each.shape.kind for each in analysis.objects)


@pytest.mark.parametrize("quarter_turns", [0, 1, 2])
def test_up_comes_from_the_table_however_the_camera_is_rolled(look, quarter_turns):
    view = look(*THREE)
    depth = np.rot90(view.depth, quarter_turns)
    height, width = depth.shape
    camera = Intrinsics(425, 425, (width - 1) / 2, (height - 1) / 2)
    analysis = ANALYZER.analyze_scene(Capture.from_depth(depth, camera))
    assert kinds(analysis) == ["box", "cylinder", "sphere"]
    assert analysis.table.plane.offset == pytest.approx(view.eye[2], abs=0.002)


def test_an_unordered_cloud_in_a_frame_of_its_own(look):
    view = look(*THREE)
    analysis = ANALYZER.analyze_scene(Capture(np.vstack([view.points, view.others])))
    assert kinds(analysis) == ["box", "cylinder", "sphere"]
    assert analysis.table.normal[2] > 0.999


def test_a_wall_that_fills_more_of_the_view_is_not_the_table(look):
    view = look(*THREE, place(box(0.02, 1.2, 1), 0.09), elevation=20)
    analysis = ANALYZER.analyze_scene(view.capture)
    assert kinds(analysis) == ["box", "cylinder", "sphere"]
    assert analysis.table.normal @ view.T_optical_world[:3, 2] > 0.999


def test_an_empty_table_and_a_lone_box(look):
    empty = ANALYZER.analyze_scene(look(noise=0.003).capture)
    assert (empty.objects, empty.problem) == ((), "nothing stands on the table")
    view = look(place(box(0.07, 0.16, 0.21), yaw=0.6))
    lone = ANALYZER.analyze_scene(Capture(transform_points(view.T_optical_world, view.points)))
    assert (lone.table, kinds(lone)) == (None, ["box"])


def test_labels_overrule_the_depth(look):
    view = look(place(box(0.04, 0.05, 0.06)), place(box(0.04, 0.05, 0.06), 0, 0.05))
    assert len(find_objects(view.capture).segments) == 1  # flush, so no crease shows
    assert kinds(ANALYZER.analyze_scene(replace(view.capture, labels=view.labels))) == ["box"] * 2


def test_a_painted_mask_with_soft_edges_gives_one_object_for_each_region(look, tmp_path):
    view = look(*THREE)
    np.save(tmp_path / "depth.npy", view.depth)
    painted = cv2.GaussianBlur(255 * (view.labels > 0).astype(np.uint8), (5, 5), 0)
    cv2.imwrite(str(mask := tmp_path / "mask.png"), painted)
    capture = read_capture(tmp_path / "depth.npy", intrinsics=view.camera, mask=mask)
    assert kinds(ANALYZER.analyze_scene(capture)) == ["box", "cylinder", "sphere"]


def test_a_labelled_hole_is_no_depth(look):
    view = look(*THREE)
    depth = np.where(view.labels == 1, np.nan, view.depth)
    first, *rest = ANALYZER.analyze_scene(
        Capture.from_depth(depth, view.camera, view.labels)
    ).objects
    assert isinstance(first, Unmeasured)
    assert first.reason.startswith("no depth")
    assert [each.shape.kind for each in rest] == ["box", "sphere"]


@pytest.fixture(scope="module")
def two_cameras():
    """Exact labels at 1920x1080 from 5 cm beside an 848x480 depth camera, and the depth's own."""
    world, pose = scene.table_scene(THREE), scene.camera_pose(0.5, 40)
    T_depth_color, color = rigid(None, (0.05, 0, 0)), Intrinsics.from_field_of_view(1920, 1080, 69)
    labels = scene.labels_of(world.render(color, pose @ T_depth_color).body_index, THREE)
    view = world.render(scene.DEPTH_CAMERA, pose)
    capture = Capture.from_depth(view.depth_m, scene.DEPTH_CAMERA)
    return capture, labels, color, invert(T_depth_color), scene.labels_of(view.body_index, THREE)


@pytest.mark.parametrize("change", ["none", "halved", "distorted"])
def test_a_colour_mask_lands_on_the_right_depth_pixels(two_cameras, change):
    capture, labels, color, T_color_depth, truth = two_cameras
    if change == "halved":
        labels = cv2.resize(labels, (960, 540), interpolation=cv2.INTER_NEAREST_EXACT)
    if change == "distorted":
        color = replace(color, distortion=(0.6, 0, 0, 0, 0))
        pixels = np.mgrid[:1080, :1920][::-1].reshape(2, -1).T.astype(np.float32)[:, None]
        ideal = cv2.undistortPoints(
            pixels, color.matrix, np.array(color.distortion), P=color.matrix
        )
        labels = cv2.remap(labels, ideal.reshape(1080, 1920, 2), None, cv2.INTER_NEAREST)
    registered = register_labels(capture, labels, color, T_color_depth).labels
    for label in (1, 2, 3):
        assert np.mean(truth[registered == label] == label) > 0.985
        assert np.mean(registered[truth == label] == label) > 0.93


def test_a_mask_of_another_shape_is_refused(two_cameras):
    capture, labels, color, T_color_depth, _ = two_cameras
    with pytest.raises(InputError, match="1080x1080"):
        register_labels(capture, labels[:, :1080], color, T_color_depth)


def test_ids_stay_with_their_objects_through_a_missed_frame(look):
    tracker, seen = Tracker(), []
    for seed, objects in enumerate((THREE, THREE[:2], THREE)):
        view = look(*objects, seed=seed)
        detections = tracker.identify(view.capture, find_objects(view.capture).segments)
        tops = [transform_points(view.T_optical_world, each.centre * (1, 1, 2)) for each in objects]
        seen.append([detection_at(top, detections).id for top in tops])
    assert seen == [[2, 1, 3], [2, 1], [2, 1, 3]]
    assert detection_at(np.zeros(3), detections) is None


@pytest.mark.slow
@pytest.mark.parametrize(("number", "count"), [("080", 4), ("123", 3)])
def test_cleargrasp_gives_each_object_and_doubts_its_glass_twin(real_data, number, count):
    stem = f"{real_data}/tabletop-cleargrasp/000000{number}"
    options = {"intrinsics": Intrinsics(921, 921, 642, 359), "mask": real_data / f"{stem}-mask.png"}
    opaque, glass = (
        ANALYZER.analyze_scene(read_capture(real_data / f"{stem}-{kind}-depth-mm.png", **options))
        for kind in ("opaque", "transparent")
    )
    assert [each.graspable for each in opaque.objects] == [True] * count
    assert glass.objects or glass.problem.startswith("no depth")
    for each in (result.as_dict() for result in glass.objects):
        assert each["reason"].startswith("no depth") or each["grasp"]["lift_probability"] < 0.7


@pytest.mark.slow
@pytest.mark.parametrize("number", ["080", "123"])
def test_without_a_mask_no_piece_of_glass_is_trusted(real_data, number):
    stem, camera = f"tabletop-cleargrasp/000000{number}", Intrinsics(921, 921, 642, 359)
    capture = read_capture(real_data / f"{stem}-transparent-depth-mm.png", intrinsics=camera)
    glass = read_labels(real_data / f"{stem}-mask.png")[capture.valid] > 0
    pieces = [each for each in find_objects(capture).segments if glass[each.indices].mean() > 0.5]
    grasps = [ANALYZER.analyze_segment(capture, each).as_dict()["grasp"] for each in pieces]
    assert len(pieces) >= 2
    assert max(grasp["lift_probability"] for grasp in grasps if grasp) < 0.7


@pytest.mark.slow
def test_the_kinect_frame_gives_a_carton_and_two_bottles_from_either_file(real_data):
    folder = real_data / "floor-pcl-kinect"
    image = read_capture(folder / "milk_depth.png", intrinsics=Intrinsics(525, 525, 319.5, 239.5))
    cloud = read_capture(folder / "milk_cartoon_all_small_clorox.pcd")
    centres = [
        [each.points[s.indices].mean(axis=0) for s in ANALYZER.analyze_scene(each).segments]
        for each in (image, cloud)
    ]
    assert len(centres[0]) == 3
    assert np.array(centres[0]) == pytest.approx(np.array(centres[1]), abs=0.001)


@pytest.mark.slow
def test_a_real_stereo_mug_is_taken_by_its_rim_or_handle(real_data):
    mug = ANALYZER.analyze_from_file(real_data / "formats/pcl/table_scene_mug_stereo_textured.pcd")
    assert mug.shape.kind == "cylinder"
    assert mug.grasp.width < 0.02


def test_a_value_left_empty_counts_as_not_given(tmp_path):
    (tmp_path / "mine.yaml").write_text("name:\nmax_width: 0.09\nfinger_length: 0.05")
    (tmp_path / "list.yaml").write_text("files:\n- {file: a.png, shape: box, depth_unit: }")
    assert load_gripper(tmp_path / "mine.yaml").name == "mine"
    assert read_manifest(tmp_path / "list.yaml", depth_unit=0.0001)[0].depth_unit == 0.0001


@pytest.mark.parametrize("organized", [True, False])
def test_a_capture_that_is_thinned_gives_the_same_objects_on_its_own_points(
    look, monkeypatch, organized
):
    view = look(*THREE, distance=0.4, noise=0.0005)
    capture = view.capture if organized else Capture(view.capture.points)
    monkeypatch.setattr("rovi_objects.capture._MOST_POINTS", 40_000)
    monkeypatch.setattr("rovi_objects.capture._THINNED_POINTS", 30_000)
    analysis = ANALYZER.analyze_scene(capture)
    assert kinds(analysis) == ["box", "cylinder", "sphere"]
    assert analysis.point_count == len(capture.points)
    truth = view.labels[view.capture.valid]
    for part in analysis.segments:
        assert np.bincount(truth[part.indices])[1:].max() > 0.9 * len(part.indices)
