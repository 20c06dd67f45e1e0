import json

import numpy as np
import pytest

from rovi_cli.main import main
from rovi_core.readers.images import write_image


@pytest.fixture
def run(checkout, tmp_path, capfd):
    session = checkout / "src/rovi_arm_calibration/test/samples/session_v1"

    def verb(*words, session=session):
        code = main(["calibrate-arm", str(session), "--out", str(tmp_path / "out"), *words])
        return code, *capfd.readouterr()

    return verb


def test_it_prints_one_json_object_and_keeps_its_result_through_a_refusal(run, tmp_path):
    code, out, _ = run("--camera", "wrist", "--json")
    assert code == 0
    # The sample's arm has these errors.
    assert json.loads(out)["offsets"]["joint3"]["value"] == pytest.approx(0.02, abs=5e-4)
    assert json.loads(out)["lengths"]["joint4"]["value"] == pytest.approx(1.02 * 0.2253, abs=3e-4)
    stored = {path: path.read_text() for path in (tmp_path / "out").glob("[!.]*")}
    assert {path.name for path in stored} == {"calibration.yaml", "calibrated.urdf"}

    code, out, error = run("--camera", "wrist", "--set", "min_captures=11")
    assert code == 1
    assert "joint3 offset      1.15" in out
    assert "at least 11" in error
    assert {path: path.read_text() for path in stored} == stored


def test_a_urdf_that_the_user_has_edited_is_not_replaced(run, tmp_path):
    assert run("--camera", "wrist")[0] == 0
    urdf = tmp_path / "out" / "calibrated.urdf"
    assert "is an input" in run("--camera", "wrist", "--urdf", str(urdf))[2]
    urdf.write_text(edited := urdf.read_text() + "<!-- mine -->")
    code, _, error = run("--camera", "wrist")
    assert (code, "would be lost" in error, urdf.read_text()) == (2, True, edited)


def test_stored_results_merge_by_camera_and_are_read_back(run, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "home"))
    assert main(["calibration"]) == 1
    accuracy, changed, use = run("--camera", "wrist", "--store")[1].splitlines()[:3]
    assert (accuracy[:19], "wrist is new" in changed) == ("accuracy: the tip ±", True)
    assert str(tmp_path / "home/rovi/arm_calibration/calibrated.urdf") in use
    out = run("--camera", "wrist", "--name", "palm", "--store", "--set", "min_captures=11")[1]
    assert "changed: palm is new; wrist kept as before" in out
    assert '<parent link="gripperStator"/>' in out

    assert main(["calibration", "--json"]) == 0
    stored = json.loads(capfd.readouterr().out)
    verdicts = {key: each["verdict"] for key, each in stored["cameras"].items()}
    assert verdicts == {
        "arm_calibration/wrist": "with the arm",
        "arm_calibration/palm": "arm refused",
    }
    assert "at least 11" in stored["cameras"]["arm_calibration/palm"]["reasons"][0]
    assert stored["arm"]["held_out_m"] < 0.001

    (cameras := tmp_path / "home/rovi/arm_calibration/cameras.yaml").write_text("cameras: {palm: [")
    assert main(["calibration"]) == 2
    assert run("--camera", "wrist", "--store", "--cameras-only")[0] == 0
    assert cameras.with_suffix(".yaml.unreadable").read_text() == "cameras: {palm: ["


def test_cameras_only_writes_the_cameras_and_no_urdf(run, tmp_path):
    code, out, _ = run("--camera", "wrist", "--cameras-only")
    assert (code, "offset" in out) == (0, False)
    assert "camera wrist at (0.0300, 0.0000, 0.06" in out.replace("-0.0000", "0.0000")
    assert [path.name for path in (tmp_path / "out").glob("[!.]*")] == ["cameras.yaml"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--camera", "wirst"], "did you mean 'wrist'"),
        (["--set", "silouette=false"], "did you mean 'silhouette'"),
        (["--set", "silhouette"], "NAME=VALUE"),
        (["--urdf", "absent.urdf"], "absent.urdf: No such file"),
        (["--arm", "z2"], "unknown arm 'z2'"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(run, words, message):
    code, out, error = run(*words)
    assert (code, out, error.count("\n")) == (2, "", 1)
    assert message in error


def test_a_board_is_drawn_and_photographs_without_it_are_named(run, tmp_path):
    assert main(["board", "-o", str(tmp_path / "board.pdf")]) == 0
    assert main(["board", "aruco:0:80mm", "-o", str(tmp_path / "board.pdf")]) == 0
    assert (tmp_path / "board.pdf").read_bytes().startswith(b"%PDF")
    assert main(["board", "-o", str(tmp_path / "board.png")]) == 2
    write_image(tmp_path / "run/images/0.png", np.full((48, 64, 3), 200, np.uint8))
    (tmp_path / "run/joint_positions.csv").write_text("0,1,-1,0,0,0\n")
    words = "--arm", "z1", "--intrinsics", "50,50,32,24", "--board", "charuco"
    code, _, error = run(*words, session=tmp_path / "run")
    assert (code, "camera wrist_camera: the board charuco:8x5" in error) == (1, True)


def test_a_folder_that_is_no_session_says_what_one_holds(run, tmp_path):
    code, _, error = run(session=tmp_path)
    assert code == 2
    assert "needs session.yaml" in error
