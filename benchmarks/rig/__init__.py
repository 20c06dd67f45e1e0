"""The rig refiner's accuracy, safety and speed, beside the plain Open3D recipe."""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from benchmarks.rig.recipe import refine_plainly
from benchmarks.rig.rigs import Rig, cabinet_rig, simulated_rig
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.documents import read_document
from rovi_core.errors import NoAnswerError
from rovi_core.progress import with_progress
from rovi_core.transforms import invert, pose_difference
from rovi_rig.capture import CameraCapture
from rovi_rig.files.rig_file import write_rig
from rovi_rig.refine import refine
from rovi_rig.settings import NodeSettings, RefineSettings
from rovi_sim.rig.room import FIELD_OF_VIEW_DEG, random_room

_WORSE_MM = {"real": 20}
_WORSE_IN_SIMULATION_MM = 10
# The child's own peak: `getrusage` would count the memory of the process that it was forked from.
_REFINE_AND_TELL_PEAK = """
import sys
from rovi_cli.main import main
code = main(sys.argv[1:])
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
sys.exit(code)
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rigs", type=int, default=18, help="rooms; the other scenes follow")


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    cv2.setNumThreads(1)
    rng, count = np.random.default_rng(arguments.seed), max(arguments.rigs, 1)
    cabinet, few = arguments.data / "multiview-tum-cabinet", math.ceil(count / 6)

    def room(frames: int, **layout: int) -> Callable[[], Rig]:
        return lambda: simulated_rig(random_room(rng, **layout), rng, frames)

    scenes = {
        "sim": (count, room(NodeSettings.frames)),
        "sim_one_frame": (math.ceil(count / 3), room(1)),
        "bare_floor": (few, room(1, objects=0, walls=0)),
        "one_wall": (few, room(1, objects=0, walls=1)),
        "one_object": (few, room(1, objects=1, walls=0)),
        "real": (6 * count if cabinet.is_dir() else 0, lambda: cabinet_rig(cabinet, rng)),
    }
    ours, recipe = _Score(_refine), _Score(refine_plainly)
    plan = [(scene, draw) for scene, (times, draw) in scenes.items() for _ in range(times)]
    for scene, draw in with_progress(plan, "rigs"):
        rig = draw()
        ours.add(scene, rig)
        recipe.add(scene, rig)

    figures = ours.figures()
    # The recipe is slowest on wide bare floors, which must not flatter the ratio.
    speedups = (sum(recipe.seconds[scene]) / sum(own) for scene, own in ours.seconds.items())
    figures["speedup_vs_recipe"] = round(min(speedups), 1)
    figures["recipe"] = recipe.figures()
    figures["rigs"] = {scene: times for scene, (times, _) in scenes.items()}
    figures["sixteen_cameras"] = _sixteen_cameras(rng)
    if not cabinet.is_dir():
        figures["real_error_reason"] = f"{cabinet} is absent"
    return figures


class _Score:
    def __init__(self, method: Callable[[Mapping[str, CameraCapture]], dict[str, Array]]) -> None:
        self._method = method
        self.seconds: dict[str, list[float]] = defaultdict(list)
        self._errors: dict[str, list[Array]] = defaultdict(list)
        self._worse: dict[str, int] = defaultdict(int)

    def add(self, scene: str, rig: Rig) -> None:
        started = time.process_time()
        poses = self._method(rig.views)
        self.seconds[scene].append(time.process_time() - started)
        self._errors[scene].extend(_relative_errors(poses, rig.truth))
        # In the world, where each began just 50 mm off, and with the first camera included.
        for name, true in rig.truth.items():
            began = pose_difference(rig.views[name].T_world_optical, true)[0]
            growth_mm = 1000 * (pose_difference(poses[name], true)[0] - began)
            self._worse[scene] += growth_mm > _WORSE_MM.get(scene, _WORSE_IN_SIMULATION_MM)

    def figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = {}
        for scene in ("sim", "sim_one_frame", "real"):
            errors = self._errors[scene]
            mm, deg = np.median(errors, axis=0).round(3) if errors else (None, None)
            figures |= {f"{scene}_error_mm": mm, f"{scene}_error_deg": deg}
        return figures | {
            "made_worse": sum(self._worse.values()),
            "made_worse_by_scene": dict(self._worse),
            "cpu_s_per_rig": {s: np.mean(t).round(2) for s, t in self.seconds.items()},
        }


def _refine(views: Mapping[str, CameraCapture]) -> dict[str, Array]:
    return refine(views, RefineSettings(icp=True)).poses


def _relative_errors(poses: Mapping[str, Array], truth: Mapping[str, Array]) -> Array:
    """Millimetres and degrees by which each other camera is off, as seen from the first."""
    first, *others = truth
    errors = [
        pose_difference(invert(poses[first]) @ poses[name], invert(truth[first]) @ truth[name])
        for name in others
    ]
    return np.multiply(errors, (1000, 180 / math.pi))


def _sixteen_cameras(rng: np.random.Generator) -> dict[str, float]:
    """The whole verb in a process of its own, on one frame of 1280x720 from each camera."""
    camera = Intrinsics.from_field_of_view(1280, 720, FIELD_OF_VIEW_DEG)
    rig = simulated_rig(random_room(rng, cameras=16), rng, 1, camera)
    with tempfile.TemporaryDirectory() as folder:
        write_rig(path := Path(folder, "rig.json"), rig.views)
        command = [sys.executable, "-c", _REFINE_AND_TELL_PEAK, "refine", path, "--icp", "-o", path]
        before, started = os.times(), time.monotonic()
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
        seconds, cpu_s = time.monotonic() - started, sum(os.times()[2:4]) - sum(before[2:4])
        if done.returncode:
            raise NoAnswerError(f"sixteen cameras: {done.stderr.strip()}")
        document = read_document(path)
    poses = {name: np.array(document[name]["pose"]) for name in rig.truth}
    return {
        "seconds": round(seconds, 1),
        "cpu_s": round(cpu_s, 1),
        "peak_mb": round(int(done.stdout.split()[-1]) / 1024),
        "error_mm": round(np.median(_relative_errors(poses, rig.truth)[:, 0]), 1),
    }
