"""The floor node from outside, over DDS, with the test as its camera. Runs on either host."""

import fcntl
import os
import select
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from ament_index_python import get_packages_with_prefixes
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from rovi_msgs.msg import FloorFootprintArray, FloorObstacleArray
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from rovi_bringup.running import running_stack
from rovi_core.camera import Intrinsics
from rovi_core.depth import to_millimetres
from rovi_floor import load_lut
from rovi_ros.convert import matrix_of, to_camera_info, to_image, to_stamp, to_transform, xyz_of
from rovi_ros.qos import LATCHED
from rovi_sim.floor_views import D435, Box, FloorCamera

OPTICAL = "camera_depth_optical_frame"
CAMERA = FloorCamera(D435.scaled(0.5))
EMPTY = to_millimetres(CAMERA.render())
SCENE = to_millimetres(CAMERA.render([Box(1.2, 0.2, 0.3, 0.3, 0.15)], drop=(2.5, 0.2)))
OUTPUTS = {"bins": Image, "mask": Image, "drop_mask": Image, "camera_info": CameraInfo}
OUTPUTS |= {"obstacles": FloorObstacleArray, "markers": MarkerArray}
OUTPUTS |= {
    "cells": Image,
    "depth": Image,
    "preview": Image,
    "footprints": FloorFootprintArray,
    "grid": OccupancyGrid,
}


class Floor:
    def __init__(self, stack, probe, image_qos):
        self.stack, self.probe, self.time_s = stack, probe, 1000.0
        self.pose = CAMERA.pose()
        self.lut_path = stack.ros_home / "rovi/floor/floor_lut.yaml"
        self.images = probe.node.create_publisher(Image, "/camera/depth/image", image_qos)
        self.tf = probe.node.create_publisher(TFMessage, "/tf", 50)
        self.out = {name: probe.watch(kind, f"/floor/{name}") for name, kind in OUTPUTS.items()}
        self.diagnostics = probe.watch(DiagnosticArray, "/diagnostics")
        probe.wait_for(lambda: self.state, "the node")

    @property
    def state(self):
        return "".join(self.probe.states("/floor/state")[-1:])

    def latch_info(self, info=None):
        if not hasattr(self, "_infos"):
            topic = "/camera/depth/camera_info"
            self._infos = self.probe.node.create_publisher(CameraInfo, topic, LATCHED)
        self._infos.publish(info or to_camera_info(CAMERA.intrinsics, Header(frame_id=OPTICAL)))

    def send(self, depth, tf=True):
        image = depth if isinstance(depth, Image) else to_image(depth, "16UC1", Header())
        self.time_s += 0.05
        image.header = Header(stamp=to_stamp(self.time_s), frame_id=OPTICAL)
        if tf:
            self.send_tf(image.header.stamp)
        self.images.publish(image)
        return image.header

    def send_tf(self, stamp):
        mount = to_transform(self.pose, "base_footprint", OPTICAL, stamp)
        self.tf.publish(TFMessage(transforms=[mount]))

    def stream(self, depth, until, tf=True):
        """Send frames until the state has every one of the words, or a function is satisfied."""

        def done():
            self.send(depth, tf)
            return until() if callable(until) else all(word in self.state for word in until)

        return self.probe.wait_for(done, f"{until}")

    def answer(self, depth):
        """Every output for one frame of a stream of `depth`, once that has lasted a few frames."""
        sent = []

        def complete():
            sent.append(self.send(depth).stamp)
            for stamp in sent[3:]:
                found = {name: self.stamped(name, stamp) for name in OUTPUTS}
                if all(found.values()):
                    return found
            return None

        return self.probe.wait_for(complete, "all outputs for one frame")

    def stamped(self, name, stamp):
        for message in list(self.out[name])[:-30:-1]:
            if (message.markers[0] if name == "markers" else message).header.stamp == stamp:
                return message
        return None

    def set(self, name, value):
        return self.probe.set_parameter("floor", name, value)

    def recalibrate(self, depth, until):
        """Returns once the calibration that it asked for has ended in a state with `until`."""
        seen = len(self.probe.states("/floor/state"))
        assert self.probe.call(Trigger, "/floor/recalibrate").success

        def started():
            return any("CALIBRATING" in s for s in self.probe.states("/floor/state")[seen:])

        self.stream(depth, started)
        self.stream(depth, until)

    def wait_for_diagnostics(self, word, level):
        def agrees():
            (status,) = self.diagnostics[-1].status
            return (status.name, status.message.split()[0], status.level) == ("floor", word, level)

        self.probe.wait_for(lambda: self.diagnostics and agrees(), f"{word} on /diagnostics")


@contextmanager
def floor_node(ros_home=None, image_qos=5, **values):
    values = {"calibration_s": 0.3, "check_s": 0.1, "stale_after_s": 600, **values}
    arguments = {"camera": "false", "publish_markers": "true"}
    arguments |= {f"floor.{name}": value for name, value in values.items()}
    with running_stack("depth_perception", arguments, ros_home) as (stack, probe):
        yield Floor(stack, probe, image_qos)


@pytest.fixture(scope="module")
def floor():
    with floor_node() as node:
        node.latch_info()
        node.stream(EMPTY, ["RUNNING"])
        yield node
        assert node.stack.stop() == 0


def assert_scene_is_found(answer):
    (box,), (drop,) = answer["obstacles"].obstacles, answer["obstacles"].drops
    assert (box.height, box.range) == pytest.approx((0.15, 1.2), abs=0.02)
    assert (drop.height, drop.range) == pytest.approx((-0.2, 2.5), abs=0.25)
    sideways = [point.y for point in box.outline.points]
    assert (min(sideways), max(sideways)) == pytest.approx((0.05, 0.35), abs=0.05)


def test_cells_footprints_and_the_grid_agree_with_the_scene(floor):
    answer = floor.answer(SCENE)
    cells = np.reshape(answer["cells"].data, (30, 53))
    depth_mm = np.frombuffer(answer["depth"].data, "<u2").reshape(30, 53)
    np.testing.assert_array_equal(cells == 2, np.reshape(answer["mask"].data, (30, 53)) > 0)
    np.testing.assert_array_equal(cells == 3, np.reshape(answer["drop_mask"].data, (30, 53)) > 0)
    np.testing.assert_allclose(depth_mm[20:], SCENE[164::8, 4::8], rtol=0.01)
    assert (cells[20:] == 1).all()
    assert len(np.unique(np.reshape(answer["preview"].data, (-1, 3)), axis=0)) >= 5

    np.testing.assert_allclose(
        matrix_of(TransformStamped(transform=answer["footprints"].camera_pose)),
        CAMERA.pose(),
        atol=0.005,
    )
    box, drop = answer["footprints"].footprints
    assert (box.kind, drop.kind, box.id) == (
        box.OBSTACLE,
        box.DROP,
        answer["obstacles"].obstacles[0].id,
    )
    corners = np.array([xyz_of(point) for point in box.polygon.points])
    np.testing.assert_allclose(
        [corners.min(0), corners.max(0)], [(1.15, 0.05, 0), (1.5, 0.35, 0)], atol=0.1
    )

    grid = answer["grid"]
    squares, corner = np.reshape(grid.data, (grid.info.height, -1)), grid.info.origin.position

    def at(x, y):
        return squares[
            int((y - corner.y) / grid.info.resolution), int((x - corner.x) / grid.info.resolution)
        ]

    assert [at(0.8, 0), at(1.25, 0.2), at(1.6, 0.27), at(-1, 0), at(3.2, -1)] == [
        0,
        100,
        -1,
        -1,
        -1,
    ]
    assert 100 in [at(x, -1) for x in np.arange(2.2, 2.8, 0.025)]
    (status,) = floor.diagnostics[-1].status
    assert float({pair.key: pair.value for pair in status.values}["least_height_at_1m"]) < 0.03


def test_a_void_in_the_way_is_on_the_released_topics(floor):
    answer = floor.answer(np.where(EMPTY > 1500, 0, EMPTY).astype(np.uint16))
    (void,), (footprint,) = answer["obstacles"].obstacles, answer["footprints"].footprints
    assert (void.range, void.height) == pytest.approx((1.41, 0), abs=0.15)
    assert (footprint.kind, set(answer["cells"].data)) == (footprint.UNKNOWN, {0, 1})
    assert any(answer["mask"].data)


def test_a_head_that_tf_moves_and_a_knock_that_it_does_not_know(floor):
    lowered = FloorCamera(CAMERA.intrinsics, down_deg=34)
    view = to_millimetres(lowered.render([Box(1.2, 0.2, 0.3, 0.3, 0.15)], drop=(2.5, 0.2)))
    floor.pose = lowered.pose()
    assert_scene_is_found(floor.answer(view))
    floor.wait_for_diagnostics("RUNNING", DiagnosticStatus.OK)
    floor.pose = CAMERA.pose()
    floor.stream(view, ["RUNNING", "14 deg off its mount"])
    floor.wait_for_diagnostics("RUNNING", DiagnosticStatus.WARN)
    assert_scene_is_found(floor.answer(view))
    floor.stream(SCENE, lambda: "off its mount" not in floor.state)


def test_a_driver_that_repeats_one_frame_is_stale(floor):
    floor.answer(SCENE)
    assert floor.set("stale_after_s", 0.4).successful

    def stuck():
        floor.time_s -= 0.05
        return floor.state.startswith("STALE") and "repeats" in floor.state

    floor.stream(SCENE, stuck)
    assert floor.set("stale_after_s", 600).successful
    floor.time_s += 1
    assert_scene_is_found(floor.answer(SCENE))


def test_the_robots_own_bumper_and_noise_at_the_lens_are_left_out(floor):
    view = to_millimetres(CAMERA.render([Box(0.35, 0, 0.1, 0.4, 0.08)]))
    view[20:60, 100:160] = 90
    assert len(floor.answer(view)["obstacles"].obstacles) == 2
    assert floor.set(
        "robot_footprint", "[[0.5, 0.25], [0.5, -0.25], [-0.2, -0.25], [-0.2, 0.25]]"
    ).successful
    assert floor.set("min_range_m", 0.15).successful
    assert not floor.answer(view)["obstacles"].obstacles
    assert not floor.set("robot_footprint", "[[0, 1]]").successful
    assert floor.set("robot_footprint", "").successful
    assert floor.set("min_range_m", 0).successful


@pytest.mark.parametrize("language", ["py", "cpp"])
def test_the_manuals_subscriber_prints_the_nearest_range(floor, checkout, tmp_path, language):
    example = checkout / f"docs/examples/nearest.{language}"
    assert example.read_text() in (checkout / "docs/api.md").read_text()
    command = [sys.executable, example]
    if language == "cpp":
        if "rclcpp" not in get_packages_with_prefixes():
            pytest.skip("the C++ subscriber needs rclcpp, which is in stock Jazzy")
        subprocess.run(["cmake", "-S", example.parent, "-B", tmp_path], check=True)
        subprocess.run(["cmake", "--build", tmp_path], check=True)
        command = [tmp_path / "nearest"]
    with (log := tmp_path / "log").open("w") as output:
        child = subprocess.Popen(command, env=floor.stack.environment, stdout=output, stderr=output)
    try:
        floor.stream(SCENE, lambda: "nearest: 1.2 m" in log.read_text())
    finally:
        child.kill()
        child.wait()


def test_every_output_of_a_frame(floor):
    answer = floor.answer(SCENE)
    assert_scene_is_found(answer)
    assert answer["obstacles"].header.frame_id == "base_footprint"
    for name, values in (("bins", {0, 1, 2, 3}), ("mask", {0, 255}), ("drop_mask", {0, 255})):
        image = answer[name]
        assert (image.encoding, image.width, image.height, image.step) == ("mono8", 53, 30, 53)
        assert (image.header.frame_id, set(image.data)) == (OPTICAL, values)
    info = answer["camera_info"]
    assert (info.width, info.height, info.k[0], info.k[2], info.p[6]) == (
        53,
        30,
        212.5 / 8,
        26,
        14.5,
    )

    clear, box, drop, *footprints = answer["markers"].markers
    assert [each.ns for each in footprints] == ["footprints"] * 2
    assert (clear.action, box.type, drop.type) == (Marker.DELETEALL, *[Marker.LINE_STRIP] * 2)
    assert (box.points[0], box.header.frame_id) == (box.points[-1], "base_footprint")
    assert box.color != drop.color
    assert floor.answer(SCENE)["obstacles"].obstacles[0].id == box.id
    assert len(floor.answer(EMPTY)["markers"].markers) == 1
    floor.wait_for_diagnostics("RUNNING", DiagnosticStatus.OK)
    assert floor.state.endswith(str(floor.lut_path))


@pytest.mark.parametrize(
    ("encoding", "kind"), [("mono16", ">u2"), ("32FC1", "<f4"), ("32FC1", ">f4")]
)
def test_padded_rows_in_other_encodings(floor, encoding, kind):
    pixels = SCENE if encoding == "mono16" else np.where(SCENE > 0, SCENE * 1e-3, np.nan)
    rows = np.pad(pixels.astype(kind).view(np.uint8), ((0, 0), (0, 3)))
    image = Image(width=424, height=240, step=rows.shape[1], encoding=encoding)
    image.is_bigendian = int(kind[0] == ">")
    image.data.frombytes(rows.tobytes())
    assert floor.answer(image)["bins"].data == floor.answer(SCENE)["bins"].data


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ((8, 8, 24, "rgb8"), "'rgb8' is not depth"),
        ((8, 8, 8, "16UC1"), "step of 8 bytes"),
        ((16, 16, 32, "16UC1"), "buffer of 192 bytes"),
        ((0, 0, 0, "16UC1"), "zero size"),
        ((5000, 4000, 10000, "16UC1"), "16 megapixels"),
    ],
)
def test_a_bad_frame_is_named_and_the_node_lives(floor, layout, cause):
    fields = dict(zip(("width", "height", "step", "encoding"), layout, strict=True))
    floor.stream(Image(**fields, data=bytes(192)), [cause])
    floor.probe.wait_for(lambda: cause in floor.stack.output, "the error in the log")
    assert_scene_is_found(floor.answer(SCENE))


def test_parameters_change_live_and_bad_values_are_refused(floor):
    for name, value in (("close_iters", -1), ("low_height_m", 0.5), ("max_tilt_deg", "much")):
        verdict = floor.set(name, value)
        assert (verdict.successful, name in verdict.reason) == (False, True)
    assert not floor.set("lut_path", "elsewhere").successful
    assert floor.set("max_range_m", 1).successful
    assert not any(floor.answer(SCENE)["mask"].data)
    assert floor.set("max_range_m", 3.5).successful
    assert_scene_is_found(floor.answer(SCENE))

    assert floor.set("publish_markers", False).successful
    floor.stream(SCENE, lambda: len(floor.out["markers"][-1].markers) == 1)
    assert floor.set("publish_markers", True).successful


def test_tf_that_comes_after_its_image_or_never(floor):
    floor.answer(SCENE)
    assert floor.set("tf_timeout_s", 5.0).successful
    stamp = floor.send(SCENE, tf=False).stamp
    floor.probe.wait_for(lambda: floor.stamped("mask", stamp), "the mask")
    assert not floor.stamped("obstacles", stamp)
    floor.send_tf(stamp)
    assert floor.probe.wait_for(lambda: floor.stamped("obstacles", stamp), "outlines").obstacles
    assert floor.set("tf_timeout_s", 0.3).successful
    floor.stream(SCENE, ["RUNNING", "markers suppressed", "TF"], tf=False)


def test_a_clock_that_jumps_back_and_binned_camera_info(floor):
    floor.answer(SCENE)
    floor.time_s -= 500
    info = to_camera_info(D435, Header(frame_id=OPTICAL))
    info.binning_x = info.binning_y = 2
    floor.latch_info(info)
    assert_scene_is_found(floor.answer(SCENE))


def test_a_dead_or_covered_camera_is_never_a_clear_floor(floor):
    floor.answer(SCENE)
    assert floor.set("stale_after_s", 0.4).successful
    floor.probe.wait_for_state("/floor/state", "STALE")
    floor.wait_for_diagnostics("STALE", DiagnosticStatus.ERROR)
    assert floor.set("stale_after_s", 600).successful
    floor.stream(np.zeros_like(EMPTY), ["BLIND"])
    floor.wait_for_diagnostics("BLIND", DiagnosticStatus.ERROR)
    assert any(floor.out["mask"][-1].data)
    assert floor.out["obstacles"][-1].obstacles
    assert_scene_is_found(floor.answer(SCENE))


def test_two_requests_at_once_and_a_refusal(floor):
    replies = [floor.probe.call_async(Trigger, "/floor/recalibrate") for _ in range(2)]
    floor.probe.wait_for(lambda: all(reply.done() for reply in replies), "both replies")
    assert [reply.result().success for reply in replies] == [True, True]
    floor.stream(EMPTY, ["RUNNING", "calibrated because it was requested"])
    before = floor.lut_path.read_bytes()
    floor.recalibrate(to_millimetres(CAMERA.render([Box(0.4, 0, 1, 9, 2)])), ["RUNNING", "refused"])
    assert floor.lut_path.read_bytes() == before
    assert_scene_is_found(floor.answer(SCENE))


def test_a_full_disk_leaves_the_old_file_and_a_working_node(floor):
    before = floor.lut_path.read_bytes()
    part_of(floor).symlink_to("/dev/full")
    floor.recalibrate(EMPTY, ["RUNNING", "not saved", "No space left"])
    assert [path.read_bytes() for path in floor.lut_path.parent.iterdir()] == [before]
    assert_scene_is_found(floor.answer(SCENE))


def test_a_change_of_resolution(floor):
    floor.stream(EMPTY[:236, :400], ["RUNNING", "resolution changed from 424x240 to 400x236"])
    assert load_lut(str(floor.lut_path)).floor_mm.shape == (29, 50)
    floor.stream(EMPTY, ["RUNNING", "resolution changed from 400x236"])


def part_of(floor):
    """The temporary file that the node saves through."""
    return floor.lut_path.with_name(f".floor_lut.yaml.part-{floor.stack.pid_of('floor')}")


def test_a_kill_in_the_middle_of_saving_leaves_the_old_lut_for_the_next_start(tmp_path):
    """The first node also hears a best-effort camera, and the second has a misspelt parameter."""
    with floor_node(tmp_path, qos_profile_sensor_data) as floor:
        floor.stream(EMPTY, ["RUNNING", "markers suppressed", "camera_info"])
        topic, qos = "/camera/depth/camera_info", qos_profile_sensor_data
        infos = floor.probe.node.create_publisher(CameraInfo, topic, qos)
        info = to_camera_info(CAMERA.intrinsics, Header())
        floor.stream(EMPTY, lambda: infos.publish(info) or floor.out["obstacles"])
        before = floor.lut_path.read_bytes()
        # A pipe that is too small for the file holds the node inside its write.
        os.mkfifo(part := part_of(floor))
        pipe = os.open(part, os.O_RDONLY | os.O_NONBLOCK)
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 4096)
        assert floor.probe.call(Trigger, "/floor/recalibrate").success
        floor.stream(EMPTY, lambda: select.select([pipe], [], [], 0)[0])
        os.kill(floor.stack.pid_of("floor"), signal.SIGKILL)
        floor.stack.stop()
        os.close(pipe)
    with floor_node(tmp_path, max_tilt=2) as floor:
        floor.stream(EMPTY, ["RUNNING", "kept the stored LUT"])
        assert floor.lut_path.read_bytes() == before
        floor.probe.wait_for(lambda: "mean 'max_tilt_deg'" in floor.stack.output, "a warning")
        floor.recalibrate(EMPTY, ["RUNNING", "requested"])
        assert list(floor.lut_path.parent.iterdir()) == [floor.lut_path]


def test_a_first_start_among_furniture_on_its_side_and_a_later_one_in_a_dock(tmp_path):
    turned = np.diag([1.0, 1, 1, 1])
    turned[:2, :2] = [[0, -1], [1, 0]]
    upright = FloorCamera(Intrinsics(212.5, 212.5, 119.5, 211.5, 240, 424), down_deg=35)

    def view(*boxes):
        return np.ascontiguousarray(np.rot90(to_millimetres(upright.render(boxes))))

    dock = [Box(0.6, 0, 1, 9, 0.5), *(Box(-1, y, 5, 0.1, 0.5) for y in (-0.25, 0.25))]
    with floor_node(tmp_path) as floor:
        floor.pose = upright.pose() @ turned
        floor.latch_info()
        floor.stream(view(Box(0.5, 0, 9, 9, 0.3)), ["RUNNING", "fitted plane"])
        assert not floor.lut_path.exists()
        floor.recalibrate(view(), ["RUNNING", "requested"])
        before = floor.lut_path.read_bytes()
    with floor_node(tmp_path) as floor:
        floor.pose = upright.pose() @ turned
        floor.latch_info()
        floor.stream(view(*dock), ["RUNNING", "kept the stored LUT"])
        (box,) = floor.answer(view(Box(1.2, 0.1, 0.2, 0.2, 0.1)))["obstacles"].obstacles
        assert (box.height, box.range) == pytest.approx((0.1, 1.2), abs=0.02)
        assert floor.lut_path.read_bytes() == before


def test_a_ros_home_that_cannot_be_written_and_simulated_time(tmp_path):
    (tmp_path / "rovi").write_text("a file where the folder should be stops even root")
    with floor_node(tmp_path, use_sim_time="true", calibration_s=100) as floor:
        clock = floor.probe.node.create_publisher(Clock, "/clock", 5)

        def running():
            floor.time_s += 0.9
            clock.publish(Clock(clock=to_stamp(floor.time_s)))
            return floor.state.startswith("RUNNING")

        floor.stream(EMPTY, running)
        assert "not saved" in floor.state
        floor.wait_for_diagnostics("RUNNING", DiagnosticStatus.WARN)
        assert floor.set("stale_after_s", 0.4).successful
        floor.probe.wait_for_state("/floor/state", "STALE")
