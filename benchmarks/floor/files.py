"""The job on a folder of frames, beside the time that reading them takes."""

import tempfile
import time
import tracemalloc
from collections import deque
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from benchmarks.floor.robot import Robot
from rovi_core.recordings import Recording
from rovi_floor.job import find_obstacles
from rovi_sim.floor_views import Box

_FRAMES = 60
_ROUNDS = 3


def measure(robot: Robot) -> dict[str, float]:
    """With no pictures. Memory is the peak that Python and NumPy hold."""
    boxes = [Box(1.5 + y, y, 0.3, 0.3, 0.3) for y in (-0.6, 0.0, 0.6)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for index in range(10):
            cv2.imwrite(str(folder / f"{index}.png"), robot.rocking_view(boxes))

        def recording(frames: int) -> Recording:
            (linked := folder / str(frames)).mkdir()
            for index in range(frames):
                (linked / f"{index}.png").symlink_to(folder / f"{index % 10}.png")
            return Recording(linked, intrinsics=robot.camera.intrinsics)

        def job(frames: Recording) -> None:
            find_obstacles(frames, folder / "out", pictures=False)

        short, long = recording(_FRAMES), recording(10 * _FRAMES)
        ratios = [
            _seconds(lambda: job(long)) / _seconds(lambda: deque(long, 0)) for _ in range(_ROUNDS)
        ]
        return {
            "job_over_reading": round(float(np.median(ratios)), 2),
            "memory_at_10x_length": round(_peak(lambda: job(long)) / _peak(lambda: job(short)), 2),
        }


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
