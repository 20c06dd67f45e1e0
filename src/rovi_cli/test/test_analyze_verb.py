import json

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rovi_cli.main import main
from rovi_core.camera import Intrinsics
from rovi_core.depth import to_millimetres
from rovi_core.readers.clouds import Cloud, write_cloud
from rovi_sim.tabletop import scene

CAMERA = Intrinsics(400, 400, 159.5, 119.5, 320, 240)
INTRINSICS = ["--intrinsics", "400,400,159.5,119.5"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A 72 mm ball beside a 10 cm cube, and the ball alone."""
    folder = tmp_path_factory.mktemp("analyze")
    objects = [
        scene.place(scene.sphere(0.036), 0, 0.1),
        scene.place(scene.box(0.1, 0.1, 0.1), 0, -0.1),
    ]
    view = scene.table_scene(objects).render(CAMERA, scene.camera_pose(0.6, 45))
    cv2.imwrite(str(folder / "depth.png"), to_millimetres(view.depth_m))
    cv2.imwrite(str(folder / "mask.png"), 255 * (view.body_index < 2).astype(np.uint8))
    ball = CAMERA.back_project(view.depth_m)[view.body_index == 0]
    for name, points in {"ball.ply": ball, "mm.ply": 1000 * ball, "three.npz": ball[:3]}.items():
        write_cloud(folder / name, Cloud(points))
    (folder / "cut.ply").write_bytes((folder / "ball.ply").read_bytes()[:-100])
    return folder


@pytest.fixture
def analyze(files, capsys, monkeypatch):
    monkeypatch.chdir(files)

    def run(*words):
        code = main(["analyze", *map(str, words)])
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("mask", [[], ["--mask", "mask.png"]])
def test_a_depth_image_gives_the_same_json_every_time(analyze, mask):
    words = ("depth.png", *INTRINSICS, *mask, "--gripper", "panda", "--json")
    code, out, _ = analyze(*words)
    assert (code, out) == (0, analyze(*words)[1])
    result = json.loads(out)
    assert list(result) == ["points", "table", "objects", "best", "left_out"]
    assert result["points"] == 320 * 240
    assert result["table"] == pytest.approx([0, -0.707, -0.707, 0.424], abs=0.002)
    cube, ball = sorted(result["objects"], key=lambda each: each["shape"])
    assert " ".join(ball) == (
        "shape confidence dimensions centroid graspable reason grasp grasps "
        "hollow warnings name name_score whole_probability rests_on carries"
    )
    assert (
        " ".join(ball["grasp"])
        == "point approach closing width opening confidence lift_probability part quaternion"
    )
    assert ball["dimensions"]["radius"] == pytest.approx(0.036, abs=0.001)
    assert ball["centroid"] == pytest.approx([-0.1, -0.0255, 0.5745], abs=0.002)
    assert (cube["graspable"], cube["grasp"]) == (False, None)
    assert cube["reason"].startswith("too large")


@pytest.mark.parametrize("words", [["ball.ply"], ["depth.png", *INTRINSICS]])
def test_text_and_picture(analyze, tmp_path, words):
    code, out, _ = analyze(*words, "--picture", tmp_path / "a.png")
    assert code == 0
    assert "Too large for gripper\n   sphere, radius 36 mm" in out
    assert (cv2.imread(str(tmp_path / "a.png")) == (40, 40, 215)).all(axis=2).sum() > 400


def test_labels_say_which_pixel_is_whose_and_colour_is_the_backdrop(analyze, files, tmp_path):
    cv2.imwrite(str(tmp_path / "color.png"), np.full((480, 640, 3), (200, 100, 0), np.uint8))
    outputs = ["--picture", tmp_path / "a.png", "--labels", tmp_path / "labels.png"]
    _, out, _ = analyze(
        "depth.png", *INTRINSICS, "--color", tmp_path / "color.png", *outputs, "--json"
    )
    labels = cv2.imread(str(tmp_path / "labels.png"), cv2.IMREAD_UNCHANGED)
    assert np.mean((labels > 0) == (cv2.imread(str(files / "mask.png"), 0) > 0)) > 0.995
    for number, each in enumerate(json.loads(out)["objects"], 1):
        column, row = CAMERA.project(np.array(each["centroid"])).astype(int)
        assert labels[row, column] == number
    assert tuple(cv2.imread(str(tmp_path / "a.png"))[5, 5]) == (200, 100, 0)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["three.npz"], "3 points"),
        (["mm.ply"], "millimetres"),
        (["depth.png", *INTRINSICS, "--depth-unit", "1"], "depth unit"),
    ],
)
def test_a_readable_file_with_no_answer_still_gets_its_json(analyze, tmp_path, words, cause):
    code, out, err = analyze(*words, "--json", "--picture", tmp_path / "a.png")
    assert (code, json.loads(out)["objects"]) == (1, [])
    assert json.loads(out)["points"] >= 3
    assert cause in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["cut.ply"], "cut.ply: truncated"),
        (["depth.png"], "--intrinsics"),
        (["mask.png", *INTRINSICS], "8-bit"),
        (["ball.ply", "--mask", "mask.png"], "no rows and columns"),
        (["ball.ply", "--gripper", "pandas"], "did you mean 'panda'"),
        (["ball.ply", "--labels", "out.png"], "no rows and columns"),
        (["depth.png", *INTRINSICS, "--labels", "out.jpg"], "must end in .png"),
        (["depth.png", *INTRINSICS, "--labels", "depth.png"], "overwritten"),
        (["depth.png", *INTRINSICS, "--color", "mask.png"], "--picture"),
        (["gone.pcd"], "gone.pcd"),
        ([], "FILE or --manifest"),
    ],
)
def test_bad_input_gets_one_line(analyze, words, cause):
    code, out, err = analyze(*words, "--json")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_visualize_without_a_display_says_what_to_use(analyze, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    code, out, err = analyze("ball.ply", "--visualize", "--json")
    assert (code, len(json.loads(out)["objects"])) == (2, 1)
    assert "--picture" in err


def test_a_manifest(analyze, files):
    right = """version: 1
files:
  - {file: ball.ply, shape: Sphere}
  - {file: depth.png, shape: [sphere, box], mask: mask.png, intrinsics: [400, 400, 159.5, 119.5]}
"""
    manifest = files / "list.YAML"
    manifest.write_text(right, encoding="utf-16", newline="\r\n")
    assert analyze("--manifest", manifest)[0] == 0
    manifest.write_text(right + "  - {file: cut.ply, shape: box}\n  - {file: ball.ply, shape: box}")
    code, out, _ = analyze("--manifest", manifest, "--json")
    assert code == 1
    assert [each["passed"] for each in json.loads(out)["files"]] == [True, True, False, False]
    manifest.write_text(right.replace("Sphere", "sfere"))
    assert "did you mean 'sphere'" in analyze("--manifest", manifest)[2]


def test_regions_name_the_objects_and_each_grasp_has_its_quaternion(analyze, tmp_path):
    left, top, width, height = cv2.boundingRect(cv2.imread("mask.png", 0)[:, :160].copy())
    region = {"name": "ball", "box": [left, top, left + width, top + height]}
    (file := tmp_path / "regions.json").write_text(json.dumps({"regions": [region]}))
    words = ("depth.png", *INTRINSICS, "--gripper", "panda", "--regions", file)
    assert "2. ball: Ready" in analyze(*words)[1]
    cube, ball = json.loads(analyze(*words, "--json")[1])["objects"]
    assert (cube["name"], ball["name"], ball["grasps"][0]) == (None, "ball", ball["grasp"])
    assert len(ball["grasps"]) > 1
    for grasp in ball["grasps"]:
        axes = Rotation.from_quat(grasp["quaternion"]).as_matrix().T
        assert axes[1:] == pytest.approx(np.array([grasp["closing"], grasp["approach"]]), abs=1e-3)


def test_a_work_area_is_in_the_frame_of_the_cameras_pose(analyze):
    pose = scene.camera_pose(0.6, 45)
    placed = ["--camera-pose", *pose[:3, 3], *Rotation.from_matrix(pose[:3, :3]).as_quat()]
    words = ("depth.png", *INTRINSICS, *placed, "--json", "--work-area")
    result = json.loads(analyze(*words, -0.2, 0, -0.01, 0.2, 0.3, 0.3)[1])
    assert [each["shape"] for each in result["objects"]] == ["sphere"]
    assert result["left_out"] == {"outside_work_area": 1}
    assert analyze(*words, -200, 0, -10, 200, 300, 300)[0] == 2
    assert "add --color" in analyze("depth.png", *INTRINSICS, "--names")[2]
