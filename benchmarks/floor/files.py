"""The job on a folder of frames and on a bag, beside the time that reading them takes."""

import tempfile
import time
import tracemalloc
from collections import deque
from collections.abc import Callable, Sequence
from itertools import cycle
from pathlib import Path

import cv2
import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from benchmarks.floor.robot import Robot
from rovi_core.arrays import Array
from rovi_core.readers.recordings import Recording
from rovi_floor.job import find_obstacles
from rovi_sim.floor_views import Box

_FRAMES = 60
_ROUNDS = 3


def measure(robot: Robot) -> dict[str, dict[str, float]]:
    """With no pictures. Memory is the peak that Python and NumPy hold."""
    boxes = [Box(1.5 + y, y, 0.3, 0.3, 0.3) for y in (-0.6, 0.0, 0.6)]
    views = [robot.rocking_view(boxes) for _ in range(10)]
    figures = {}
    for kind, write in (("folder", _write_folder), ("bag", _write_bag)):
        with tempfile.TemporaryDirectory() as folder:
            short, long = (
                Recording(
                    write(Path(folder, str(count)), views, count), None, robot.camera.intrinsics
                )
                for count in (_FRAMES, 10 * _FRAMES)
            )
            figures[kind] = _compare(short, long, Path(folder, "out"))
    return figures


def _compare(short: Recording, long: Recording, out: Path) -> dict[str, float]:
    def job(frames: Recording) -> None:
        find_obstacles(frames, out, pictures=False)

    ratios = [
        _seconds(lambda: job(long)) / _seconds(lambda: deque(long, 0)) for _ in range(_ROUNDS)
    ]
    return {
        "job_over_reading": round(float(np.median(ratios)), 2),
        "memory_at_10x_length": round(_peak(lambda: job(long)) / _peak(lambda: job(short)), 2),
    }


def _write_folder(path: Path, views: Sequence[Array], count: int) -> Path:
    path.mkdir()
    for index in range(count):
        if index < len(views):
            cv2.imwrite(str(path / f"{index}.png"), views[index])
        else:
            (path / f"{index}.png").symlink_to(path / f"{index % len(views)}.png")
    return path


def _write_bag(path: Path, views: Sequence[Array], count: int) -> Path:
    """MCAP with no compression, as `ros2 bag record` writes it."""
    store, kind = get_typestore(Stores.ROS2_JAZZY), "sensor_msgs/msg/Image"
    with Writer(path, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        connection = writer.add_connection("/camera/depth/image", kind, typestore=store)
        for index, view in zip(range(count), cycle(views)):
            stamp = store.types["builtin_interfaces/msg/Time"](index, 0)
            header = store.types["std_msgs/msg/Header"](stamp, "camera")
            layout: tuple[int | str, ...] = (*view.shape, "16UC1", 0, view.strides[0])
            image = store.types[kind](header, *layout, view.view(np.uint8).ravel())
            writer.write(connection, index + 1, store.serialize_cdr(image, kind))
    return path


def _seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _peak(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
