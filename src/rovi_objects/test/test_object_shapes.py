import numpy as np
import open3d as o3d
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from rovi_core.errors import InputError, NoAnswerError
from rovi_core.planes import Plane
from rovi_core.writers.storage import to_json
from rovi_objects import Capture, NoDepthError, ObjectAnalyzer
from rovi_sim.tabletop.scene import box, cylinder, place, sphere
from rovi_sim.ycb import load_ycb

ANALYZER = ObjectAnalyzer()
SOLIDS = {
    "carton": (box(0.04, 0.07, 0.11), False, {"extents": [0.11, 0.07, 0.04]}),
    "can": (cylinder(0.027, 0.12), False, {"radius": 0.027, "height": 0.12}),
    "tuna can": (cylinder(0.043, 0.033), False, {"radius": 0.043, "height": 0.033}),
    "lying can": (cylinder(0.025, 0.1), True, {"radius": 0.025, "height": 0.1}),
    "ball": (sphere(0.029), False, {"radius": 0.029}),
}


def analyzed(view):
    return ANALYZER.analyze(view.points, view.others, viewpoint=view.eye)


def assert_dimensions(shape, expected, tolerance=0.003):
    assert shape.dimensions.keys() == expected.keys()
    for name, value in expected.items():
        assert shape.dimensions[name] == pytest.approx(value, abs=tolerance)


@pytest.mark.parametrize("name", SOLIDS)
@pytest.mark.parametrize(("elevation", "noise"), [(25, 0), (45, 0.003), (88, 0.0015)])
def test_one_view_gives_the_class_the_size_and_the_true_centre(look, name, elevation, noise):
    model, lying, dimensions = SOLIDS[name]
    placed = place(model, 0.1, -0.2, yaw=0.6, lying=lying)
    analysis = analyzed(look(placed, elevation=elevation, noise=noise))
    assert analysis.shape.kind == model.name
    assert_dimensions(analysis.shape, dimensions, 0.004)
    assert analysis.centre == pytest.approx(placed.centre, abs=0.003)
    assert analysis.table.plane.coefficients == pytest.approx([0, 0, 1, 0], abs=0.005)


@pytest.mark.parametrize("name", ["carton", "can", "ball"])
@pytest.mark.parametrize("seen", ["all round", "from the origin", "from elsewhere"])
def test_a_lone_object_may_lie_any_way_round(name, seen):
    model, _, dimensions = SOLIDS[name]
    points, faces = trimesh.sample.sample_surface(model.mesh, 4000, seed=0)
    turn = Rotation.from_rotvec((0.9, 0.5, 0.3))
    points, normals = (
        turn.apply(points) + np.array([0, 0, 0.5]),
        turn.apply(np.array(model.mesh.face_normals)),
    )
    facing = {"from the origin": (0, 0, -1), "from elsewhere": (1, 0, 0)}.get(seen, (0, 0, 0))
    points = points[normals[faces] @ facing >= 0]
    analysis = ANALYZER.analyze(points + np.random.default_rng(0).normal(0, 0.002, points.shape))
    assert (analysis.shape.kind, analysis.table, analysis.graspable) == (model.name, None, True)
    assert_dimensions(analysis.shape, dimensions, 0.004)
    assert analysis.grasp.approach @ facing <= 0


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("004_sugar_box", "box"),
        ("025_mug", "cylinder"),
        ("055_baseball", "sphere"),
        ("011_banana", "irregular"),
        ("037_scissors", "irregular"),
    ],
)
def test_real_scans(look, name, kind):
    assert analyzed(look(place(load_ycb(name), yaw=1))).shape.kind == kind


def test_a_shapeless_cloud_is_irregular():
    shape = ANALYZER.analyze(np.random.default_rng(0).normal((0, 0, 0.5), 0.02, (3000, 3))).shape
    assert (shape.kind, shape.confidence) == ("irregular", 0.1)


def test_curvature_tells_flat_from_curved_through_noise(look):
    carton, can, ball = (
        analyzed(look(place(SOLIDS[name][0], yaw=0.6), noise=0.002)).shape.curvature
        for name in ("carton", "can", "ball")
    )
    assert carton.flat_share > 0.4
    assert min(can.curved_share, ball.curved_share) > 0.8
    assert 1 < ball.mean * 0.029 < 1.4  # noise can only add to the larger curvature


def test_only_a_flat_top_is_a_plane(look):
    tops = {
        name: analyzed(look(place(m, lying=lying))).top for name, (m, lying, _) in SOLIDS.items()
    }
    assert tops["ball"] is None
    assert tops["lying can"] is None
    assert tops["carton"].area == pytest.approx(0.04 * 0.07, rel=0.25)
    assert tops["can"].centroid == pytest.approx([0, 0, 0.12], abs=0.006)
    assert tops["can"].normal[2] > 0.99


def test_outliers_a_second_cluster_and_bled_table_are_no_part_of_the_body(look):
    view = look(place(sphere(0.03)))
    rng = np.random.default_rng(0)
    strays = rng.uniform((-0.3, -0.3, 0), 0.3, (60, 3))
    blob = rng.normal((0.15, 0, 0.02), 0.004, (100, 3))
    bled = view.others[np.linalg.norm(view.others, axis=1) < 0.045]
    analysis = ANALYZER.analyze(np.vstack([view.points, strays, blob, bled]), view.others)
    assert analysis.body.point_count == pytest.approx(len(view.points), rel=0.05)
    assert analysis.body.radius < 0.06
    assert_dimensions(analysis.shape, {"radius": 0.03})


def test_a_box_that_shows_one_face_is_a_box(look):
    analysis = analyzed(look(place(box(0.08, 0.05, 0.2)), elevation=5))
    assert analysis.shape.kind == "box"
    assert analysis.grasp.width == pytest.approx(0.05, abs=0.003)
    assert analysis.grasp.approach[0] > 0.99


def test_a_lone_flat_face_is_a_box_of_no_depth():
    x, y = np.mgrid[0:0.05:40j, 0:0.08:60j].reshape(2, -1)
    analysis = ANALYZER.analyze(np.column_stack([x, y, np.full_like(x, 0.5)]))
    assert_dimensions(analysis.shape, {"extents": [0.08, 0.05, 0]})
    assert "flat face" in analysis.reason


def test_arrays_and_both_kinds_of_open3d_cloud_give_one_answer(look):
    view = look(place(SOLIDS["can"][0]))
    legacy = [
        o3d.geometry.PointCloud(o3d.utility.Vector3dVector(p)) for p in (view.points, view.others)
    ]
    tensor = [o3d.t.geometry.PointCloud(o3d.core.Tensor(p)) for p in (view.points, view.others)]
    clouds = ([view.points, view.others], legacy, tensor)
    assert len({to_json(ANALYZER.analyze(*each).as_dict()) for each in clouds}) == 1


def test_a_known_table_or_up_needs_no_scene(look):
    view = look(place(SOLIDS["carton"][0], yaw=0.6), elevation=88)
    analysis = ANALYZER.analyze(view.points, viewpoint=view.eye, table=Plane(np.eye(3)[2], 0.0))
    assert_dimensions(analysis.shape, SOLIDS["carton"][2], 0.004)
    view = look(place(sphere(0.025)))
    assert ANALYZER.analyze(view.points, viewpoint=view.eye, up=(0, 0, 1)).grasp.approach[2] < -0.99


def test_what_cannot_be_analyzed_is_named(look):
    with pytest.raises(NoDepthError, match="3 points"):
        ANALYZER.analyze(np.eye(3))
    with pytest.raises(NoAnswerError, match="millimetres"):
        ANALYZER.analyze(1000 * look(place(sphere(0.03))).points)
    with pytest.raises(InputError, match=r"\(N, 3\)"):
        ANALYZER.analyze(np.zeros((50, 2)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [0, 1, 20, 25, 400])
def test_degenerate_clouds_get_an_answer(count):
    rng = np.random.default_rng(count)
    for spread in [(0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 1, 1), (9, 9, 0), (1, 1e-3, 1e-3)]:
        even = rng.uniform(0, 0.1, (count, 3)) * spread
        for points in (even, even.round(1), even + np.array([0, 0, 0.5])):
            scene = ANALYZER.analyze_scene(Capture(points))
            assert scene.objects or scene.problem
            assert "null," not in to_json([each.centre for each in scene.objects])
