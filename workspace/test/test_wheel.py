"""`pip install` into an empty environment, with no ROS, and the checkout gone afterwards."""

import json
import shutil
import subprocess
import sys

import cv2
import pytest

from rovi_core.depth import to_millimetres
from rovi_floor import pinhole_of
from rovi_rig import CameraCapture, write_rig
from rovi_sim.floor_views import Box, FloorCamera

PACKAGED = ("src", "workspace", "pyproject.toml", "README.md", "LICENSE")
LIBRARIES = ("rovi_core", "rovi_floor", "rovi_objects", "rovi_rig", "rovi_arm_calibration")


@pytest.fixture(scope="module")
def venv(checkout, tmp_path_factory):
    """Installed from a git URL, from which pip builds the wheel."""
    source, venv = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("venv")
    subprocess.run(["cp", "-a", *PACKAGED, source], cwd=checkout, check=True)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@rovi.invalid"]
    for words in (["init"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "Test"]):
        subprocess.run([*git, *words], cwd=source, check=True)
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    without_ros = ["env", *(f"-u{name}" for name in ("PYTHONPATH", "CMAKE_PREFIX_PATH"))]
    pip = [venv / "bin" / "pip", "install", "--no-compile", f"git+{source.as_uri()}"]
    subprocess.run([*without_ros, *pip], check=True)
    shutil.rmtree(source)
    return venv


@pytest.fixture
def run(venv, tmp_path):
    def program(name, *words):
        command = [venv / "bin" / name, *words]
        return subprocess.run(command, cwd=tmp_path, env={}, capture_output=True, text=True)

    return program


def test_the_floor_job_runs(run, tmp_path):
    camera = FloorCamera()
    depth_m = camera.render([Box(1.2, 0.2, 0.3, 0.3, 0.3)])
    cv2.imwrite(str(tmp_path / "depth.png"), to_millimetres(depth_m))
    lens = ",".join(map(str, pinhole_of(camera.intrinsics)))
    result = run("rovi", "floor", "depth.png", "--intrinsics", lens, "--out", "out")
    assert result.returncode == 0, result.stderr
    (box,) = json.loads((tmp_path / "out" / "obstacles.jsonl").read_text())["obstacles"]
    assert (box["height_m"], box["range_m"]) == pytest.approx((0.3, 1.2), abs=0.02)


def test_a_mount_is_planned(run, tmp_path):
    result = run("rovi", "mount", "--robot", "limo", "--resolution", "320x200", "--json")
    assert result.returncode == 0, result.stderr
    assert 0.2 < json.loads(result.stdout)["as_mounted"]["blind_strip_m"] < 0.45
    assert cv2.imread(str(tmp_path / "mount.png")) is not None


def test_an_object_is_analyzed(run, tmp_path):
    camera = FloorCamera(down_deg=50)
    depth_m = camera.render([Box(0.4, 0, 0.05, 0.06, 0.1)])
    cv2.imwrite(str(tmp_path / "depth.png"), to_millimetres(depth_m))
    lens = ",".join(map(str, pinhole_of(camera.intrinsics)))
    result = run("rovi", "analyze", "depth.png", "--intrinsics", lens)
    assert result.returncode == 0, result.stderr
    assert "box" in result.stdout


def test_a_camera_is_levelled(run, tmp_path):
    camera = FloorCamera(down_deg=50)
    tilted = CameraCapture(camera.pose(pitch_deg=3), camera.render(), camera.intrinsics)
    write_rig(tmp_path / "rig.json", {"a": tilted})
    result = run("rovi", "refine", "rig.json", "-o", "out.json")
    assert result.returncode == 0, result.stderr
    pose = json.loads((tmp_path / "out.json").read_text())["a"]["pose"]
    assert pose[2] == pytest.approx(camera.pose()[2], abs=0.005)


def test_a_board_is_drawn(run, tmp_path):
    assert run("rovi", "board").returncode == 0
    assert (tmp_path / "board.pdf").read_bytes().startswith(b"%PDF")


def test_the_libraries_ship_their_types_and_data(run, venv):
    result = run("python", "-c", f"import {', '.join(LIBRARIES)}")
    assert result.returncode == 0, result.stderr
    (packages,) = venv.glob("lib/python*/site-packages")
    shipped = [
        *(f"{library}/py.typed" for library in LIBRARIES),
        "rovi_floor/_core.pyi",
        "rovi_objects/grippers/lite6.yaml",
        "rovi_objects/grasping/lift_weights.json",
        "rovi_objects/segmentation/joining_weights.npz",
        "rovi_objects/segmentation/wholeness_weights.npz",
        "rovi_core/arms/z1.yaml",
        "rovi_core/robots/limo.yaml",
    ]
    assert [name for name in shipped if not (packages / name).is_file()] == []


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        (["calibrate-arm", "session", "--out", "out"], "'calibrate-arm' extra"),
        (["refine", "rig.json", "-o", "out.json"], "'refine' extra"),
        (["analyze", "points.ply", "--visualize"], "'analyze' extra"),
        (["demo"], "needs ROS"),
    ],
)
def test_a_verb_names_what_it_lacks(run, tmp_path, checkout, words, mend):
    shutil.copy(checkout / "src/rovi_core/test/samples/cloud_v1.ply", tmp_path / "points.ply")
    pose = [[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, -1, 1], [0, 0, 0, 1]]
    camera = {"pose": pose, "depth": "depth.h5:/depth", "intrinsics": [425, 425, 424, 240]}
    (tmp_path / "rig.json").write_text(json.dumps({"1": camera}))
    result = run("rovi", *words)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, mend in line) == (2, True), line
