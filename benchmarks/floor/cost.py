"""What the node costs on a live graph, in whichever host this environment has."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count, cycle

import numpy as np
import psutil
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from tf2_ros import StaticTransformBroadcaster

from benchmarks.floor.robot import Robot
from rovi_bringup.probe import Probe
from rovi_bringup.running import running_stack
from rovi_bringup.stacks.environment import dds_variables
from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_core.progress import with_progress
from rovi_ros.convert import to_camera_info, to_image, to_transform
from rovi_sim.floor_views import Box

_RATE_HZ = 30
_TIMED_FRAMES = 600
_MEMORY_FRAMES = 100_000
_BURST = 5
_OPTICAL = "camera_depth_optical_frame"


def node(robot: Robot) -> dict[str, object]:
    """At 30 Hz. Latency runs from the call to publish an image to the callback with its mask."""
    with _calibrated_node(robot) as (process, camera):
        cpu_s, start = sum(process.cpu_times()[:2]), time.monotonic()
        latencies = []
        for index in range(_TIMED_FRAMES):
            time.sleep(max(0.0, start + index / _RATE_HZ - time.monotonic()))
            latencies.append(1000 * camera.round_trip_s())
        share = (sum(process.cpu_times()[:2]) - cpu_s) / (time.monotonic() - start)
        median, tail = np.percentile(latencies, (50, 99)).round(2)
        return {
            "host": "rclpy" if "python" in process.name() else "rclcpp",
            "cpu_percent_of_a_core": round(100 * share, 1),
            "resident_mb": _resident_mb(process),
            "latency_ms": {"median": median, "p99": tail},
        }


def node_memory(robot: Robot) -> dict[str, object]:
    """The node's resident memory. Frames are of half the size and go in bursts, to save time."""
    small = Robot(robot.rng, replace(robot.camera, intrinsics=robot.camera.intrinsics.scaled(0.5)))
    with _calibrated_node(small) as (process, camera):

        def burst() -> None:
            for _ in range(_BURST - 1):
                camera.send()
            camera.round_trip_s()

        return _watch(process, burst, _BURST)


def memory(robot: Robot) -> dict[str, object]:
    """The resident memory of this process, while the core takes full frames with no transport."""
    detector, views = robot.detector(), cycle(_coming_and_going(robot))

    def step() -> None:
        robot.show(detector, next(views))
        detector.scene_on_ground()

    return _watch(psutil.Process(), step, 1)


def _watch(process: psutil.Process, step: Callable[[], None], stride: int) -> dict[str, object]:
    resident = {}
    for frames in with_progress(range(stride, _MEMORY_FRAMES + 1, stride), "memory"):
        step()
        if frames == 1000 or frames % 25_000 == 0:
            resident[str(frames)] = _resident_mb(process)
    return {"resident_mb_after_frames": resident}


def _coming_and_going(robot: Robot) -> list[Array]:
    boxes = [Box(1.5 + y, y, 0.3, 0.3, 0.3) for y in (-0.6, 0.0, 0.6)]
    return [robot.rocking_view(boxes[index // 20 :]) for index in range(30)]


def _resident_mb(process: psutil.Process) -> float:
    return round(process.memory_info().rss / 1e6, 1)


class _Camera:
    def __init__(self, robot: Robot, probe: Probe) -> None:
        self._node, self._answered, self._answered_s = probe.node, threading.Event(), 0.0
        self._header, self._index = Header(frame_id=_OPTICAL), count()
        self._images = probe.node.create_publisher(Image, "/camera/depth/image", 5)
        self._infos = probe.node.create_publisher(CameraInfo, "/camera/depth/camera_info", 5)
        self._info = to_camera_info(robot.camera.intrinsics, self._header)
        probe.node.create_subscription(Image, "/floor/mask", self._on_mask, 5)
        mount = to_transform(robot.camera.pose(), "base_footprint", _OPTICAL, self._header.stamp)
        self._mount = StaticTransformBroadcaster(probe.node)
        self._mount.sendTransform(mount)
        self.frames: list[Image] = []

    def send(self) -> float:
        image = self.frames[next(self._index) % len(self.frames)]
        self._header.stamp = self._node.get_clock().now().to_msg()
        image.header = self._info.header = self._header
        self._infos.publish(self._info)
        sent_s = time.monotonic()
        self._images.publish(image)
        return sent_s

    def round_trip_s(self) -> float:
        self._answered.clear()
        sent_s = self.send()
        if not self._answered.wait(30):
            raise NoAnswerError("the floor node did not answer a frame")
        return self._answered_s - sent_s

    def _on_mask(self, mask: Image) -> None:
        if mask.header.stamp == self._header.stamp:
            self._answered_s = time.monotonic()
            self._answered.set()


@contextmanager
def _calibrated_node(robot: Robot) -> Iterator[tuple[psutil.Process, _Camera]]:
    """The node as a robot runs it, looking at three boxes that come and go."""
    arguments = {"camera": "false", "floor.calibration_s": 2.0}
    # This process stands for the camera driver, which the launcher would start with these.
    os.environ.update(dds_variables())
    with running_stack("depth_perception", arguments) as (stack, probe):
        camera, empty = _Camera(robot, probe), robot.camera.render()
        camera.frames = [to_image(robot.noisy(empty), "16UC1", Header()) for _ in range(20)]

        def running() -> bool:
            camera.send()
            return any(text.startswith("RUNNING") for text in probe.states("/floor/state"))

        probe.wait_for(running, "a calibration")
        camera.frames = [to_image(view, "16UC1", Header()) for view in _coming_and_going(robot)]
        yield psutil.Process(stack.pid_of("floor")), camera
