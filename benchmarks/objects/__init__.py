"""Shapes, dimensions, lifts and speed of the object analyzer, on single noisy views."""

import argparse
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.objects.catalogue import items
from benchmarks.objects.speed import measure_speed
from benchmarks.objects.trials import Trial, analyze, judge, shoot
from rovi_core.camera import Intrinsics
from rovi_core.progress import with_progress
from rovi_objects import ObjectAnalysis, ObjectAnalyzer, read_capture
from rovi_objects.shapes.classification import KINDS
from rovi_objects.verdict import GREEN, ORANGE, YELLOW, verdict_for_confidence
from rovi_sim.tabletop.lifting import Testbed

_COLOURS = {"green": GREEN, "yellow": YELLOW, "orange": ORANGE}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--views", type=int, default=4, choices=range(1, 21), metavar="1-20")
    parser.add_argument("--gripper", default="lite6")


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    rng, analyzer = np.random.default_rng(arguments.seed), ObjectAnalyzer(arguments.gripper)
    testbed, trials = Testbed(), []
    for item in with_progress([i for _ in range(arguments.views) for i in items(rng)], "views"):
        shot = shoot(item, testbed, rng)
        trials.append(judge(shot, analyze(shot, analyzer), analyzer.gripper, testbed))
    return {
        "views": len(trials),
        **_shape_figures(trials),
        **_grasp_figures(trials),
        **measure_speed(analyzer, rng),
        "real_frames": _real_frames(arguments.data, analyzer),
    }


def _shape_figures(trials: list[Trial]) -> dict[str, Any]:
    pairs = Counter((trial.true_kind, trial.kind) for trial in trials)
    errors_mm = 1000 * np.hstack([trial.errors_m for trial in trials])
    return {
        "shape_accuracy": _share([trial.kind == trial.true_kind for trial in trials]),
        "confusion": {true: {k: pairs[true, k] for k in (*KINDS, "none")} for true in KINDS},
        "misclassified": _by_name([trial for trial in trials if trial.kind != trial.true_kind]),
        "dimension_error_mm": np.median(errors_mm),
        "dimension_error_p90_mm": np.quantile(errors_mm, 0.9, method="higher"),
    }


def _grasp_figures(trials: list[Trial]) -> dict[str, Any]:
    offered = [trial for trial in trials if trial.confidence is not None]
    fitting = [trial for trial in trials if trial.fits]
    by_colour = {
        name: [
            t.lifted for t in offered if verdict_for_confidence(t.confidence or 0).color == color
        ]
        for name, color in _COLOURS.items()
    }
    return {
        "lift_success": _share([trial.lifted for trial in offered]),
        "grasps": len(offered),
        "lift_success_by_colour": {name: _share(lifts) for name, lifts in by_colour.items()},
        "grasps_by_colour": {name: len(lifts) for name, lifts in by_colour.items()},
        "dropped": _by_name([trial for trial in offered if not trial.lifted]),
        "grasp_offer_rate": _share([trial.confidence is not None for trial in fitting]),
        "views_that_fit": len(fitting),
        "not_offered": _by_name([trial for trial in fitting if trial.confidence is None]),
    }


def _real_frames(data: Path, analyzer: ObjectAnalyzer) -> dict[str, Any]:
    """The grasp confidence of each result; None for one with no depth or no grasp."""
    cleargrasp, kinect = data / "tabletop-cleargrasp", data / "floor-pcl-kinect"
    if not (cleargrasp.is_dir() and kinect.is_dir()):
        return {"reason": f"the public recordings are not in {data}"}
    captures = {"kinect": read_capture(kinect / "milk_cartoon_all_small_clorox.pcd")}
    for number in ("080", "123"):
        for kind in ("opaque", "transparent"):
            captures[f"cleargrasp_{number}_{kind}"] = read_capture(
                cleargrasp / f"000000{number}-{kind}-depth-mm.png",
                intrinsics=Intrinsics(921, 921, 642, 359),
                mask=cleargrasp / f"000000{number}-mask.png",
            )
    scenes = {name: analyzer.analyze_scene(capture) for name, capture in captures.items()}
    return {
        name: scene.problem
        or [
            round(each.grasp.confidence, 2)
            if isinstance(each, ObjectAnalysis) and each.grasp
            else None
            for each in scene.objects
        ]
        for name, scene in scenes.items()
    }


def _share(outcomes: list[bool]) -> float | None:
    return float(np.mean(outcomes)) if outcomes else None


def _by_name(trials: list[Trial]) -> dict[str, int]:
    return dict(Counter(trial.name for trial in trials))
