"""False alarms, detection and flicker, on a robot that rocks."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.floor.robot import Robot
from rovi_core.progress import with_progress
from rovi_core.writers.storage import replacing
from rovi_floor import Detector
from rovi_sim.floor_views import Box

SHAPES = {
    "slab_20cm_2cm_high": (0.2, 0.2, 0.02),
    "slab_20cm_3cm_high": (0.2, 0.2, 0.03),
    "slab_20cm_4cm_high": (0.2, 0.2, 0.04),
    "cube_5cm": (0.05, 0.05, 0.05),
    "cube_10cm": (0.1, 0.1, 0.1),
}
RANGES_M = (1.0, 1.5, 2.0, 2.5, 3.0)
TARGETS_M = {"slab_20cm_4cm_high": 2.0, "cube_10cm": 3.0}
_LANES = (-0.56, -0.28, 0.0, 0.28, 0.56)
"""Sideways over ahead. Each frame holds one of every shape, each in a lane of its own."""


def false_alarms(robot: Robot, frames: int) -> dict[str, float]:
    variants: dict[str, dict[str, Any]] = {
        "": {},
        "_unconfirmed": {"confirm_frames": 1},
        "_uncorrected": {"max_tilt_deg": 0, "max_slope_deg": 0},
    }
    detectors = {name: robot.detector(**changes) for name, changes in variants.items()}
    counts = dict.fromkeys([*((name, "obstacles") for name in variants), ("", "drops")], 0)
    for _ in with_progress(range(frames), "empty floor"):
        depth_mm = robot.rocking_view()
        for detector in detectors.values():
            robot.show(detector, depth_mm)
        for name, kind in counts:
            counts[name, kind] += len(_scene(detectors[name])[kind])
    return {
        f"false_{kind}_per_1000_frames{name}": 1000 * count / frames
        for (name, kind), count in counts.items()
    }


def detection(robot: Robot, trials: int) -> dict[str, Any]:
    """The share of placements reported by the last of `confirm_frames` frames that show them."""
    found = {name: dict.fromkeys(RANGES_M, 0) for name in SHAPES}
    empty = robot.rocking_view()
    for range_m in with_progress([r for r in RANGES_M for _ in range(trials)], "detection"):
        lanes = robot.rng.permutation(_LANES) + robot.rng.uniform(-0.015, 0.015, len(_LANES))
        ahead = range_m + robot.rng.uniform(-0.03, 0.03, len(_LANES))
        boxes = {
            name: Box(x, lane * range_m, *size)
            for (name, size), x, lane in zip(SHAPES.items(), ahead, lanes, strict=True)
        }
        detector = robot.detector()
        robot.show(detector, empty)
        pitch, roll = robot.rng.uniform(-1, 1, 2) * (2.0, 1.0)
        depth_m = robot.camera.render(list(boxes.values()), pitch, roll)
        for _ in range(robot.values["confirm_frames"]):
            robot.show(detector, robot.noisy(depth_m))
        for name, box in boxes.items():
            found[name][range_m] += _is_outlined(detector, box)
    rates = {
        name: {f"{range_m:g}": round(count / trials, 4) for range_m, count in counts.items()}
        for name, counts in found.items()
    }
    worst = {
        f"{name}_to_{reach:g}m": min(rates[name][f"{r:g}"] for r in RANGES_M if r <= reach)
        for name, reach in TARGETS_M.items()
    }
    return {**worst, "trials_per_point": trials, "rate_by_range_m": rates}


def flicker(robot: Robot, frames: int = 300) -> dict[str, int]:
    """In a still scene, how often the count of obstacles or any id changes between frames."""
    boxes = [
        Box(robot.rng.uniform(reach - 0.5, reach), lane * reach, *SHAPES[name])
        for (name, reach), lane in zip(TARGETS_M.items(), (-0.4, 0.4), strict=True)
    ]
    depth_m = robot.camera.render([*boxes, Box(robot.rng.uniform(1, 2), 0, 0.3, 0.3, 0.7)])
    detector, ids = robot.detector(), []
    for _ in with_progress(range(frames), "still scene"):
        robot.show(detector, robot.noisy(depth_m))
        ids.append({obstacle["id"] for obstacle in _scene(detector)["obstacles"]})
    changes = sum(before != after for before, after in pairwise(ids))
    return {"frames": frames, "obstacles": len(ids[-1]), "changes": changes}


def plot(rates: dict[str, dict[str, float]], path: Path) -> None:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for (name, by_range), marker in zip(rates.items(), "v^sDo", strict=True):
        percent = [100 * rate for rate in by_range.values()]
        axes.plot(RANGES_M, percent, marker=marker, fillstyle="none", label=name.replace("_", " "))
    axes.set(xlabel="distance ahead (m)", ylabel="detected (%)", xticks=RANGES_M, ylim=(-3, 103))
    axes.set_title("Camera 0.5 m high, pitching ±2°, simulated D435 noise", fontsize=10)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=110)


def _scene(detector: Detector) -> Any:
    return detector.scene_on_ground()


def _is_outlined(detector: Detector, box: Box) -> bool:
    """An outline has a vertex on the box, to within the width of a far cell and its noise."""
    low, high = box.corners[:, :2] + [[-0.06], [0.06]]
    outlines = (np.array(found["contour"])[:, :2] for found in _scene(detector)["obstacles"])
    return any(((points > low) & (points < high)).all(axis=1).any() for points in outlines)
