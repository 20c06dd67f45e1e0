"""Time a frame, beside the baselines and a plain copy."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.floor.baselines import CloudFloor, NumpyFloor
from benchmarks.floor.robot import Robot
from rovi_core.arrays import Array
from rovi_floor import Frame, Reducer, frame_of, instruction_sets
from rovi_sim.floor_views import Box

_FRAMES = 8
_ROUNDS = 15
_TURN_S = 0.03
_GROWTH = 3.2
"""On each side, so a little over ten times the pixels."""

Calls = Sequence[Callable[[], object]]


def measure(robot: Robot) -> dict[str, object]:
    boxes = [
        Box(robot.rng.uniform(1, 2.5), y, *robot.rng.uniform(0.1, 0.4, 3)) for y in (-0.7, 0, 0.7)
    ]
    frames = [robot.rocking_view(boxes) for _ in range(_FRAMES)]
    target, in_numpy, in_cloud = np.empty_like(frames[0]), NumpyFloor(robot), CloudFloor(robot)
    contenders: dict[str, Calls] = {
        "core": _pipeline(robot, frames),
        "copy": [partial(np.copyto, target, frame) for frame in frames],
        "numpy": [partial(in_numpy, frame) for frame in frames],
        "cloud": [partial(in_cloud, frame) for frame in frames],
        "core_32FC1": _pipeline(robot, [frame * np.float32(1e-3) for frame in frames]),
    }
    for name in instruction_sets():
        reduce = Reducer(name).reduce
        contenders[f"reduction_{name}"] = [
            partial(reduce, frame_of(frame), robot.cell_size_px) for frame in frames
        ]
    large = Robot(
        robot.rng, replace(robot.camera, intrinsics=robot.camera.intrinsics.scaled(_GROWTH))
    )
    contenders["core_10x_pixels"] = _pipeline(large, [large.rocking_view(boxes) for _ in range(2)])
    # As many bytes in all, so that the cache holds neither size better than the other.
    contenders["core_1x_pixels"] = _pipeline(robot, [robot.rocking_view(boxes) for _ in range(20)])

    ms = _race(contenders)

    def ratio(name: str, to: str) -> float:
        """Within each round, as the machine's pace changes between them."""
        return float(np.median(ms[name] / ms[to]))

    return {
        "speedup_vs_numpy": round(ratio("numpy", "core"), 1),
        "speedup_vs_cloud": round(ratio("cloud", "core"), 1),
        "frame_copies": round(ratio("core", "copy"), 2),
        "time_per_pixel_at_10x": round(ratio("core_10x_pixels", "core_1x_pixels") / _GROWTH**2, 2),
        "instruction_set": instruction_sets()[0],
        "ms_per_frame": {name: round(float(np.median(rounds)), 4) for name, rounds in ms.items()},
    }


def _pipeline(robot: Robot, frames: Sequence[Array]) -> Calls:
    """From a raw frame to outlines on the ground, as Python objects."""
    detector, reducer = robot.detector(), Reducer()

    def run(frame: Frame) -> object:
        detector.detect(reducer.reduce(frame, robot.cell_size_px))
        return detector.scene_on_ground()

    return [partial(run, frame_of(frame)) for frame in frames]


def _race(contenders: Mapping[str, Calls]) -> dict[str, Array]:
    """A call's median ms in each round. They take turns, so that a busy spell slows them alike."""
    rounds: dict[str, list[float]] = {name: [] for name in contenders}
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(_ROUNDS):
        for name, calls in contenders.items():
            taken, first, spent = times[name], len(times[name]), 0.0
            while spent < _TURN_S:
                call = calls[len(taken) % len(calls)]
                # A long call shares its core with other programs; a short one cannot afford the
                # system call that tells its own time.
                clock = time.thread_time if taken and taken[-1] > 1e-3 else time.perf_counter
                start = clock()
                call()
                taken.append(clock() - start)
                spent += taken[-1]
            rounds[name].append(float(np.median(taken[first:])))
    return {name: 1000 * np.array(medians) for name, medians in rounds.items()}
