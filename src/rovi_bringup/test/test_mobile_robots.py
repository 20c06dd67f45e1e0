"""Plans for a robot that is named, or that has its own driver."""

import pytest
from catkin_pkg.package import parse_package

from rovi_bringup.contract import for_robot, in_namespace, read_contract
from rovi_bringup.stacks import plan_stack, preflight, require_known
from rovi_bringup.stacks.options import parse_options
from rovi_core.config.robot_file import shipped_robots
from rovi_core.errors import InputError


def nodes_of(**given):
    plan = plan_stack(given)
    require_known(given, plan)
    return {node.full_name[1:]: node for node in plan.nodes}


def inputs_of(floor):
    return [dict(floor.remappings).get(f"camera/depth/{name}") for name in ("image", "camera_info")]


def test_a_turtlebot_gets_its_topics_frames_and_size_and_no_second_driver():
    plan = plan_stack({"robot": "turtlebot4"})
    (floor,) = plan.nodes
    assert inputs_of(floor) == ["/oakd/stereo/image_raw", "/oakd/stereo/camera_info"]
    assert floor.parameters["base_frame"] == "base_link"
    assert floor.parameters["clearance_height_m"] == pytest.approx(0.4, abs=0.01)
    assert floor.parameters["robot_footprint"].startswith("[[0.175, 0.0], ")
    assert "depth turned off" in plan.notes[0]


@pytest.mark.parametrize("robot", shipped_robots())
def test_the_floor_node_accepts_every_shipped_robot(robot):
    plan = plan_stack({"robot": robot})
    preflight.require_sound_parameters(plan)
    assert "realsense2_camera" not in [node.package for node in plan.nodes]


def test_a_limo_has_its_camera_placed_unless_the_owner_does_that():
    words = nodes_of(robot="limo")["camera_mount"].arguments
    flags = dict(zip(words[::2], words[1::2], strict=True))
    assert (flags["--z"], flags["--frame-id"]) == ("0.18", "base_link")
    assert "0.3" in nodes_of(robot="limo", mount="0,0,0.3,0,0,0")["camera_mount"].arguments
    assert list(nodes_of(robot="limo", mount="none")) == ["floor"]


def test_the_simulator_takes_the_robot_and_keeps_the_contracts_names():
    nodes = nodes_of(robot="turtlebot4", robot_mode="sim")
    assert nodes["sim"].parameters["robot"] == "turtlebot4"
    assert inputs_of(nodes["floor"]) == [None, None]
    assert "base_frame" not in nodes["floor"].parameters
    assert "robot_footprint" in nodes["floor"].parameters


def test_a_users_file_and_the_command_line_win_over_the_robot(tmp_path):
    (path := tmp_path / "mine.yaml").write_text(
        "floor: {ros__parameters: {odom_frame: wheels, base_frame: a}}"
    )
    given = {"robot": "rosbot2r", "params_file": str(path), "base_frame": "sole"}
    floor = nodes_of(**given, depth_topic="/zed/depth/depth_registered")["floor"]
    assert (floor.parameters["odom_frame"], floor.parameters["base_frame"]) == ("wheels", "sole")
    assert inputs_of(floor)[1] == "/zed/depth/camera_info"


def test_only_a_relative_topic_moves_with_the_namespace():
    floor = nodes_of(namespace="r7", depth_topic="oak/depth", info_topic="/info")["r7/floor"]
    assert inputs_of(floor) == ["/r7/oak/depth", "/info"]


def test_a_realsense_can_join_a_robots_own_camera():
    given = {"robot": "turtlebot4", "cameras": "camera,rear", "mount.rear": "0,0,0.3,0,0,3.14"}
    nodes = nodes_of(**given)
    assert list(nodes) == ["rear", "rear_mount", "floor", "rear/floor"]
    assert "base_link" in nodes["rear_mount"].arguments
    assert plan_stack(given).shared_processes == {
        "perception": [nodes["rear"], nodes["rear/floor"]]
    }


def test_each_realsense_has_a_process_with_its_own_floor_node():
    shared = plan_stack({"cameras": "camera=1,rear=2", "namespace": "r7"}).shared_processes
    assert {name: [node.full_name for node in nodes] for name, nodes in shared.items()} == {
        "perception_camera": ["/r7/camera", "/r7/floor"],
        "perception_rear": ["/r7/rear", "/r7/rear/floor"],
    }


def test_a_users_container_never_gets_two_drivers():
    plan = plan_stack({"cameras": "a=1,b=2", "container": "nav2_container", "namespace": "r7"})
    assert (plan.container, plan.shared_processes) == ("/r7/nav2_container", {})
    assert [node.name for node in plan.guests] == ["floor", "floor"]


def test_the_viewers_follow_the_robot():
    plan = plan_stack({"robot": "turtlebot4", "rviz": "true", "web": "true"})
    assert plan.viewer.arguments[-2:] == ("-f", "base_link")
    for node in (plan.viewer, plan.nodes[-1]):
        assert "/oakd/stereo/image_raw" in dict(node.remappings).values()


def test_the_contract_follows_the_robot():
    options = parse_options({"robot": "turtlebot4", "namespace": "r7"})
    contract = for_robot(in_namespace(read_contract("depth_perception"), "r7"), options)
    assert contract.topics["/r7/oakd/stereo/image_raw"].frame == ""
    assert contract.topics["/r7/floor/footprints"].frame == "base_link"
    assert "/r7/camera/depth/image" not in contract.topics


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"robot": "limmo"}, "did you mean 'limo'"),
        ({"robot": "turtlebot4", "mount": "0,0,1,0,0,0"}, "own description"),
        ({"depth_topic": "depth image"}, "is no topic"),
        ({"depth_topic.raer": "a", "cameras": "camera,rear"}, "did you mean 'rear'"),
        ({"info_topic": "a"}, "needs a depth_topic"),
        ({"depth_topic": "a", "robot_mode": "sim"}, "own driver"),
        ({"container": "a", "respawn": "true"}, "give only one"),
    ],
)
def test_what_cannot_work_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        plan_stack(given)


def test_an_arms_stack_survives_its_parents_robot_argument():
    (note,) = plan_stack({"stack": "tabletop", "robot": "ur5e"}).notes
    assert "ignores it" in note


def test_a_section_for_no_node_is_named(tmp_path):
    text = "floor_node: {ros__parameters: {a: 1}}\n/**: {ros__parameters: {b: 1}}"
    (path := tmp_path / "mine.yaml").write_text(text)
    (note,) = plan_stack({"params_file": str(path)}).notes
    assert "ignored: /floor_node;" in note


@pytest.mark.parametrize(
    ("given", "remedy"),
    [
        ({}, "apt install ros-jazzy-realsense2-camera.*depth_topic:="),
        ({"robot_mode": "sim"}, "colcon build --packages-up-to rovi_sim"),
        ({"robot": "limo", "web": "true"}, "colcon build --packages-up-to rovi_web"),
        ({"robot": "limo", "rviz": "true"}, "apt install ros-jazzy-rviz2"),
    ],
)
def test_a_missing_package_comes_with_its_remedy(given, remedy, monkeypatch):
    floor_stack = dict.fromkeys(["rovi_floor", "tf2_ros"])
    monkeypatch.setattr(preflight, "get_packages_with_prefixes", lambda: floor_stack)
    with pytest.raises(InputError, match=remedy):
        preflight.require_installed(plan_stack(given))


def test_a_bad_value_ends_the_launch_before_the_component_fails_to_load():
    with pytest.raises(InputError, match="/floor: low_height_m must be a number from"):
        preflight.require_sound_parameters(plan_stack({"floor.low_height_m": "30"}))


@pytest.mark.filterwarnings("ignore:.*deprecated")  # catkin_pkg, on a newer pyparsing
@pytest.mark.parametrize(("variables", "wanted"), [({}, True), ({"ROVI_REALSENSE": "no"}, False)])
def test_rosdep_brings_the_realsense_driver_unless_told_not_to(checkout, variables, wanted):
    package = parse_package(checkout / "src" / "rovi_bringup")
    package.evaluate_conditions(variables)
    needed = [each.name for each in package.exec_depends if each.evaluated_condition]
    assert ("realsense2_camera" in needed) == wanted
