"""Pick and place: whole episodes among red spheres, and in six harder cases."""

import argparse
from collections import Counter
from typing import Any

import numpy as np

from benchmarks.pick.episode import Outcome, run_episode
from rovi_core.errors import InputError
from rovi_core.progress import with_progress
from rovi_pick import PickSettings
from rovi_sim.pick.cases import draw_case
from rovi_sim.pick.scene import object_names

CASES = ("any_colour", "standing", "chosen", "miscalibrated", "lite6", "dead_gripper")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--episodes", type=int, default=100, help="of each kind; default %(default)s"
    )
    parser.add_argument(
        "--cases", nargs="*", choices=CASES, default=CASES, help="to run; default all of them"
    )


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    if arguments.episodes < 1 or arguments.seed < 0:
        raise InputError("--episodes must be 1 or more, and --seed 0 or more")
    seeds = np.random.default_rng(arguments.seed).integers(2**31, size=arguments.episodes).tolist()
    plain = run_case("spheres", seeds, PickSettings())
    blind = run_case("spheres", seeds, PickSettings(avoid_obstacles=False))
    cases = {case: run_case(case, seeds, PickSettings()) for case in arguments.cases}
    return summarize(plain, blind) | {"cases": {c: score(each) for c, each in cases.items()}}


def run_case(case: str, seeds: list[int], settings: PickSettings) -> list[Outcome]:
    """The objects take turns."""
    scene, arm = ("spheres", case) if case == "lite6" else (case, "panda")
    names, outcomes = object_names(arm), []
    for index, seed in enumerate(with_progress(seeds, case)):
        layout = draw_case(scene, seed, names[index % len(names)], arm)
        outcomes.append(run_episode(seed, layout, settings))
    return outcomes


def score(outcomes: list[Outcome]) -> dict[str, Any]:
    failures = [each for each in outcomes if each.cause]
    steps_ms = 1000 * np.reshape([step for each in outcomes for step in each.steps_s], (-1, 2))
    wall_ms, cpu_ms = np.percentile(steps_ms, 99, axis=0) if len(steps_ms) else (None, None)
    return {
        "episodes": len(outcomes),
        "success_rate": 1 - len(failures) / len(outcomes),
        "collisions": sum(each.collided for each in outcomes),
        "false_done": sum(each.false_done for each in outcomes),
        "control_step_ms": wall_ms,
        "control_step_cpu_ms": cpu_ms,
        "least_clearance_mm": 1000 * min(each.least_clearance_m for each in outcomes),
        "median_duration_s": np.median([each.duration_s for each in outcomes]),
        "failures_by_cause": dict(Counter(each.cause for each in failures).most_common()),
        "failures": [
            {"seed": each.seed, "object": each.object_name, "cause": each.cause, "last": each.last}
            for each in failures
        ],
    }


def summarize(outcomes: list[Outcome], blind: list[Outcome]) -> dict[str, Any]:
    errors_mm = 1000 * np.concatenate([each.tracking_errors_m for each in outcomes])
    tracked = np.isfinite(errors_mm)
    return score(outcomes) | {
        "collisions_without_avoidance": sum(each.collided for each in blind),
        "tracking_error_mm": np.sqrt(np.mean(errors_mm[tracked] ** 2)) if tracked.any() else None,
        "untracked_share": 1 - tracked.mean() if len(tracked) else None,
        "objects": {
            name: _tally([each for each in outcomes if each.object_name == name])
            for name in sorted({each.object_name for each in outcomes})
        },
    }


def _tally(outcomes: list[Outcome]) -> dict[str, int]:
    return {
        "episodes": len(outcomes),
        "successes": sum(not each.cause for each in outcomes),
        "retries": sum(len(each.setbacks) for each in outcomes),
    }
