from pathlib import Path

import pytest
import yaml

from rovi_bringup.stacks import plan_stack, require_known, stack_names
from rovi_core.errors import InputError
from rovi_core.writers.storage import calibration_folder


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
        ({"mount": "120,0,450,0,0.35,0"}, "not millimetres"),
        ({"mount": "0.1,0,0.4,0,5,0"}, "not degrees"),
    ],
)
def test_bad_arguments_are_named(given, cause):
    with pytest.raises(InputError, match=cause):
        plan_stack(given)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"namespace": "7up"}, "start each part with a letter"),
        ({"namespace": "../real"}, "start each part with a letter"),
        ({"cameras": "0123"}, "NAME=SERIAL"),
        ({"cameras": "a=1,a=2"}, "'a' is given twice"),
        ({"cameras": "a=1,b=_1"}, "'1' is given twice"),
        ({"cameras": "a=1,b=2", "mount": "0,0,1,0,0,0"}, r"mount\.a:="),
        ({"cameras": "front=1,b=2", "mount.frnt": "0,0,1,0,0,0"}, "did you mean 'front'"),
        ({"cameras": "a=1,b=2", "floor.lut_path": "/lut.yaml"}, "would share"),
        ({"cameras": "camera=1,floor=2"}, "two nodes would be called /floor"),
        ({"cameras": "a,b", "robot_mode": "sim"}, r"needs mount\.a:="),
        ({"cameras": "a", "robot_mode": "replay", "input": "a"}, "leave out cameras"),
        ({"cameras": "a=1,b=2", "stack": "tabletop"}, "too many"),
    ],
)
def test_bad_names_and_cameras_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        plan_stack(given)


def test_the_driver_sends_nothing_that_the_stack_does_not_use():
    driver = nodes_of()["camera"].parameters
    streams = {key: on for key, on in driver.items() if key.startswith("enable_")}
    assert [key for key, on in streams.items() if on] == ["enable_depth"]
    assert {"enable_gyro", "enable_accel", "enable_color", "enable_infra1"} <= set(streams)


@pytest.mark.parametrize("stack", ["arm_calibration", "rig", "pick"])
def test_a_lone_camera_that_a_calibration_places_gets_no_second_parent(stack):
    assert "tf2_ros" not in [node.package for node in nodes_of(stack=stack, cameras="a=1").values()]


def test_mount_none_leaves_the_camera_to_the_robots_description():
    assert list(nodes_of(mount="none")) == ["camera", "floor"]


def test_each_camera_has_a_floor_node_a_mount_and_a_lut(monkeypatch):
    monkeypatch.setenv("ROS_HOME", "/home")
    given = {
        "namespace": "robot7",
        "cameras": "front=1,rear=2,left=3",
        "mount.front": "0.2,0,0.5,0,0.3,0",
        "mount.rear": "-0.2,0,0.5,0,0.3,3.14",
        "rear/floor.close_iters": "2",
        "floor.close_iters": "3",
    }
    plan = plan_stack(given)
    require_known(given, plan)
    nodes = {node.full_name: node for node in plan.nodes}
    front, rear = nodes["/robot7/front/floor"], nodes["/robot7/rear/floor"]
    assert rear.parameters["lut_path"] == "/home/rovi/robots/robot7/floor/rear/floor_lut.yaml"
    assert (front.parameters["close_iters"], rear.parameters["close_iters"]) == (3, 2)
    published = dict(nodes["/robot7/rear"].remappings)["/robot7/rear/depth/image_rect_raw"]
    assert dict(rear.remappings)["camera/depth/image"] == published
    assert nodes["/robot7/rear_mount"].arguments[:2] == ("--x", "-0.2")
    assert all(dict(node.remappings)["/tf_static"] == "/robot7/tf_static" for node in plan.nodes)
    assert "/robot7/left_mount" not in nodes
    (note,) = plan.notes
    assert "left_link" in note


def test_a_renamed_camera_feeds_a_node_that_knows_it_by_its_role():
    analyzer = nodes_of(stack="tabletop", cameras="head=1")["object_analyzer"]
    assert dict(analyzer.remappings)["camera/color/camera_info"] == "/head/color/camera_info"


def test_parameter_files_hold_in_a_namespace(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text(
        "robot7: {floor: {ros__parameters: {a: 1}}}\n"
        "robot8: {floor: {ros__parameters: {a: 8, e: 8}}}\n"
        "floor: {ros__parameters: {a: 2, b: 2}}\n"
        "/**/floor: {ros__parameters: {b: 3, c: {x: 3}}}\n"
        "/**: {ros__parameters: {c.x: 4, d: 4}}\n"
    )
    floor = nodes_of(namespace="robot7", params_file=str(path))["floor"]
    assert [floor.parameters.get(key) for key in ("a", "b", "c.x", "d", "e")] == [1, 2, 3, 4, None]
    (config,) = floor.parameter_files
    shipped = yaml.safe_load(config.read_text())["floor"]["ros__parameters"]
    assert shipped.items() <= floor.parameters.items()


@pytest.mark.parametrize(
    ("given", "scope"),
    [
        ({"robot_mode": "sim"}, "sim"),
        ({"robot_mode": "replay", "input": "a"}, "replay"),
        ({"camera": "false", "use_sim_time": "true"}, "sim"),
        ({"robot_mode": "sim", "namespace": "/fleet/robot7"}, "sim/robots/fleet/robot7"),
    ],
)
def test_only_the_live_camera_reaches_the_real_calibration(given, scope, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", "/home")
    (robots_file := tmp_path / "robot.yaml").write_text("floor: {ros__parameters: {lut_path: /a}}")
    plan = plan_stack({**given, "params_file": str(robots_file)})
    assert plan.nodes[-1].parameters["lut_path"] == f"/home/rovi/{scope}/floor/floor_lut.yaml"
    for name, value in plan.environment.items():
        monkeypatch.setenv(name, value)
    assert str(calibration_folder("rig")) == f"/home/rovi/{scope}/rig"
    assert nodes_of(params_file=str(robots_file))["floor"].parameters["lut_path"] == "/a"


def test_only_our_own_simulators_clock_moves_with_the_namespace():
    own = nodes_of(namespace="a", robot_mode="sim")["floor"]
    others = nodes_of(namespace="a", camera="false", use_sim_time="true")["floor"]
    assert dict(own.remappings)["/clock"] == "/a/clock"
    assert "/clock" not in dict(others.remappings)


def test_the_dds_profile_is_set_unless_the_user_has_one(tmp_path, monkeypatch):
    variable = "FASTRTPS_DEFAULT_PROFILES_FILE"
    monkeypatch.delenv(variable, raising=False)
    monkeypatch.chdir(tmp_path)
    assert "segment_size" in Path(plan_stack({}).environment[variable]).read_text()
    (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").touch()
    assert variable not in plan_stack({}).environment
    monkeypatch.chdir("/")
    monkeypatch.setenv(variable, "mine.xml")
    assert variable not in plan_stack({}).environment


def test_the_web_page_is_served_in_the_stacks_namespace():
    assert "web" not in nodes_of()
    web = nodes_of(web="true", namespace="robot7", **{"web.port": "9000"})["web"]
    assert (web.full_name, web.parameters["port"]) == ("/robot7/web", 9000)


def test_rviz_shows_the_first_camera_of_the_namespace():
    given = {"rviz": "true", "namespace": "robot7", "cameras": "front=1,rear=2"}
    remappings = dict(plan_stack(given).viewer.remappings)
    assert remappings["/camera/depth/camera_info"] == "/robot7/front/depth/camera_info"
    assert remappings["floor/markers"] == "/robot7/front/floor/markers"
    assert remappings["/tf"] == "/robot7/tf"
