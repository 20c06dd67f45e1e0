import pytest

from rovi_bringup.stacks import plan_stack
from rovi_core.writers.storage import write_document


@pytest.fixture(autouse=True)
def _store(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    camera = {"frame": "camera_color_optical_frame", "parent": "link0", "serial": "7"}
    camera |= {"xyz": [1, 0, 1], "quaternion": [0, 0, 0, 1], "on_arm": False}
    document = {"version": 1, "accepted": True, "cameras": {"camera": camera}}
    write_document(tmp_path / "rovi/arm_calibration/cameras.yaml", document)


def nodes_of(**given):
    return {node.name: node.parameters for node in plan_stack(given).nodes}


def test_a_stored_pose_replaces_the_tabletops_default_mount_but_not_the_users():
    nodes = nodes_of(stack="tabletop", cameras="head=7")
    assert list(nodes) == ["head", "camera_poses", "object_analyzer"]
    assert nodes["camera_poses"]["cameras"] == ["head=arm_calibration/camera"]
    assert nodes["object_analyzer"]["up_frame"] == "link0"
    assert "camera_poses" not in nodes_of(stack="tabletop", mount="0,0,1,0,1,0")
    assert "camera_poses" not in nodes_of(stack="tabletop", cameras="camera=8")


def test_a_mobile_robot_keeps_its_mount_unless_told_otherwise():
    assert list(nodes_of()) == ["camera", "camera_mount", "floor"]
    assert "give mount:=none" in plan_stack({}).notes[0]
    assert list(nodes_of(mount="none")) == ["camera", "camera_poses", "floor"]


def test_a_calibration_is_told_the_serials_and_publishes_for_itself():
    nodes = nodes_of(stack="arm_calibration", cameras="camera=7")
    assert (list(nodes)[1:], nodes["arm_calibration"]["serials"]) == (
        ["arm_calibration"],
        ["camera=7"],
    )
