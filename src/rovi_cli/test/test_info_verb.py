import json
import shlex

import cv2
import numpy as np
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from rovi_cli.main import main

DEPTH = np.full((48, 64), 1500, np.uint16)


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def info(capsys):
    def facts(*words):
        assert main(["info", *words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return facts


def test_a_folder_and_the_calibration_beside_it(tmp_path, info, capsys):
    (tmp_path / "my run").mkdir()
    for number in range(3):
        cv2.imwrite(f"my run/{number}.png", DEPTH)
    (tmp_path / "eye.txt").write_text("60 0 32\n0 61 24\n0 0 1\n")
    facts = info("my run")
    assert (facts["frames"], facts["width"], facts["intrinsics"]) == (3, 64, None)
    assert (facts["depth_unit_m"], facts["depth_unit_from"]) == (0.001, "assumed for uint16")
    assert facts["next"] == ["rovi floor 'my run' --intrinsics eye.txt --out out"]
    assert info("eye.txt")["cameras"][""]["raw"]["fy"] == 61
    assert main(["info", "my run", "--intrinsics", "eye.txt", "--depth-unit", "0.0002"]) == 0
    printed = capsys.readouterr().out
    for words in (
        "0.0002 m, from --depth-unit",
        "median 0.30 m",
        "fx 60, fy 61",
        "from --intrinsics",
    ):
        assert words in printed


def test_a_bag_of_two_cameras_leads_to_each(info):
    store = get_typestore(Stores.ROS2_JAZZY)
    kinds, kind = store.types, "sensor_msgs/msg/Image"
    header = kinds["std_msgs/msg/Header"](kinds["builtin_interfaces/msg/Time"](1, 0), "/eye")
    image = kinds[kind](header, 48, 64, "16UC1", 0, 128, DEPTH.view(np.uint8).ravel())
    with Writer("bag", version=8) as bag:
        for topic in ("/front/depth", "/rear/depth"):
            connection = bag.add_connection(topic, kind, typestore=store)
            bag.write(connection, 1, store.serialize_cdr(image, kind))
    _, rear = info("bag")["next"]
    facts = info(*shlex.split(rear)[2:])
    assert (facts["kind"], facts["topic"], facts["frame_id"]) == ("bag (db3)", "/rear/depth", "eye")
    assert facts["topics"]["/front/depth"] == {"type": "sensor_msgs/Image", "messages": 1}


def test_a_cloud_in_millimetres(info):
    np.savetxt("a.csv", [[0, 0, 0], [0, 0, 500], [90, 0, 500], [0, 70, 530]], delimiter=",")
    facts = info("a.csv")
    assert (facts["kind"], facts["points"]) == ("cloud", 3)
    assert facts["next"] == ["rovi analyze a.csv --depth-unit 0.001"]
    assert info("a.csv", "--depth-unit", "0.001")["extent_m"] == pytest.approx([0.09, 0.07, 0.03])


def test_what_cannot_be_read_is_one_line(capsys):
    cv2.imwrite("a.png", np.uint8(DEPTH // 9))
    assert main(["info", "a.png"]) == 2
    (error,) = capsys.readouterr().err.splitlines()
    assert "8-bit" in error
