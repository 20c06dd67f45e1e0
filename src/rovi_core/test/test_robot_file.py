import math

import pytest

from rovi_core.config.robot_file import load_robot_file, shipped_robots
from rovi_core.errors import InputError

OWN = "version: 1\ndepth_topic: /front/depth\nheight_m: 0.4\n"


def load(folder, text):
    (folder / "mine.yaml").write_text(text)
    return load_robot_file(str(folder / "mine.yaml"))


@pytest.mark.parametrize(
    ("name", "joints_z_m"),
    [
        ("turtlebot4", [0.0642, 0.03, 0.05257, 0.09676]),
        ("turtlebot4_lite", [0.0642, 0.02915, 0.09254]),
        ("limo", [0.15, 0.03]),
        ("rosbot2r", [0.0425, 0.125, 0.03325]),
        ("rosbot_xl", [0.048, 0.08345, 0.016, 0.086, 0.019, 0.0125]),
        ("linorobot2", [0.075, 0.045]),
    ],
)
def test_a_shipped_camera_is_as_high_as_the_joints_of_its_makers_urdf(name, joints_z_m):
    robot = load_robot_file(name)
    assert name in shipped_robots()
    assert robot.camera.mount[2] == pytest.approx(sum(joints_z_m), abs=0.001)
    assert robot.camera.mount[2] < robot.height_m
    assert robot.camera.mount[0] < max(x for x, _ in robot.footprint)
    assert robot.setup


def test_four_lines_describe_a_round_robot(tmp_path):
    robot = load(tmp_path, OWN + "radius_m: 0.2")
    assert [math.hypot(*c) for c in robot.footprint] == pytest.approx([0.2] * 16, abs=1e-4)
    assert robot.floor_parameters()["clearance_height_m"] == 0.45
    with pytest.raises(InputError, match="needs a camera"):
        robot.require_camera()


def test_a_footprint_can_be_pasted_from_nav2(tmp_path):
    robot = load(tmp_path, OWN + 'footprint: "[ [0.3, 0.2], [0.3, -0.2], [-0.1, 0] ]"')
    assert robot.floor_parameters()["robot_footprint"] == "[[0.3, 0.2], [0.3, -0.2], [-0.1, 0.0]]"


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("", "either radius_m or footprint"),
        ("radius_m: 175", "radius_m: .* not millimetres"),
        ("radius: 0.2", "did you mean 'radius_m'"),
        ("footprint: [[0, 1], [1, 0]]", "3 to 64 corners"),
        ("radius_m: 0.2\nbase_frame:", "is no frame"),
        ("radius_m: 0.2\ninfo_topic: a b", "is no topic"),
        ("radius_m: 0.2\ncamera: {mount: [0, 0, 0.3, 0, 20, 0]}", "not degrees"),
        ("radius_m: 0.2\ncamera: {mount: [0, 0, 0.3, 0, 0, 0], min_range_m: 350}", "min_range_m"),
    ],
)
def test_a_mistake_is_named(tmp_path, rest, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, OWN + rest)


def test_a_misspelt_robot_gets_the_nearest_name():
    with pytest.raises(InputError, match="did you mean 'turtlebot4'"):
        load_robot_file("turtlebot")
