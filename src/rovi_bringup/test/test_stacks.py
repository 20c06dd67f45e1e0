import pytest

from rovi_bringup.stacks import plan_stack, stack_names
from rovi_core.errors import InputError


def nodes_of(**given):
    return {node.name: node for node in plan_stack(given).nodes}


def test_the_default_is_a_real_camera_its_mount_and_the_floor_without_markers():
    nodes = nodes_of()
    assert list(nodes) == ["camera", "camera_mount", "floor"]
    assert nodes["camera_mount"].arguments[-1] == "camera_link"
    assert nodes["floor"].parameters == {"use_sim_time": False, "publish_markers": False}


@pytest.mark.parametrize(
    "given", [{"rviz": "true"}, {"robot_mode": "sim"}, {"robot_mode": "replay", "input": "a"}]
)
def test_markers_are_on_where_someone_is_watching(given):
    assert nodes_of(**given)["floor"].parameters["publish_markers"]


def test_without_the_camera_there_is_no_source_and_no_mount():
    assert list(nodes_of(camera="false")) == ["floor"]


def test_a_rig_gets_a_driver_for_each_serial():
    nodes = nodes_of(stack="rig", cameras="left=0123,right=_456")
    assert [nodes[name].parameters["serial_no"] for name in ("left", "right")] == ["_0123", "_456"]
    assert nodes["rig_refiner"].parameters["cameras"] == ["left", "right"]


def test_the_command_line_wins_over_the_users_file_and_that_over_the_mode(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text("floor:\n  ros__parameters: {publish_markers: false, close_iters: 2}\n")
    floor = nodes_of(robot_mode="sim", params_file=str(path), **{"floor.close_iters": "3"})["floor"]
    assert (floor.parameters["publish_markers"], floor.parameters["close_iters"]) == (False, 3)


@pytest.mark.parametrize("stack", stack_names())
def test_every_parameter_file_is_installed(stack):
    nodes = nodes_of(stack=stack, robot_mode="sim")
    assert nodes["sim"].package == "rovi_sim"
    assert all(path.is_file() for node in nodes.values() for path in node.parameter_files)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"stack": "tabeltop"}, "did you mean 'tabletop'"),
        ({"robot_mode": "simm"}, "did you mean 'sim'"),
        ({"robot_mode": "replay"}, "input:=PATH"),
        ({"stack": "rig"}, "serial numbers"),
        ({"rviz": "maybe"}, "true or false"),
        ({"mount": "1,2"}, "6 finite numbers"),
    ],
)
def test_bad_arguments_are_named(given, cause):
    with pytest.raises(InputError, match=cause):
        plan_stack(given)
