"""Pick and place among moving spheres: whole episodes, with and without avoidance."""

import argparse
from collections import Counter
from typing import Any

import numpy as np

from benchmarks.pick.episode import Outcome, run_episode
from rovi_core.errors import InputError
from rovi_core.progress import with_progress
from rovi_pick.settings import PickSettings
from rovi_sim.pick.scene import OBJECT_COLORS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--episodes", type=int, default=100, help="default %(default)s")


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    if arguments.episodes < 1 or arguments.seed < 0:
        raise InputError("--episodes must be 1 or more, and --seed 0 or more")
    seeds = np.random.default_rng(arguments.seed).integers(2**31, size=arguments.episodes).tolist()
    names = list(OBJECT_COLORS)
    outcomes, blind = [], []
    for index, seed in enumerate(with_progress(seeds, "episodes")):
        name = names[index % len(names)]
        outcomes.append(run_episode(seed, name, PickSettings()))
        blind.append(run_episode(seed, name, PickSettings(avoid_obstacles=False)))
    return summarize(outcomes, blind)


def summarize(outcomes: list[Outcome], blind: list[Outcome]) -> dict[str, Any]:
    errors_mm = 1000 * np.concatenate([each.tracking_errors_m for each in outcomes])
    tracked = np.isfinite(errors_mm)
    wall_ms, cpu_ms = 1000 * np.concatenate([each.steps_s for each in outcomes]).T
    failures = [each for each in outcomes if each.cause]
    return {
        "episodes": len(outcomes),
        "success_rate": 1 - len(failures) / len(outcomes),
        "collisions": sum(each.collided for each in outcomes),
        "collisions_without_avoidance": sum(each.collided for each in blind),
        "tracking_error_mm": np.sqrt(np.mean(errors_mm[tracked] ** 2)),
        "untracked_share": 1 - tracked.mean(),
        "control_step_ms": np.percentile(wall_ms, 99),
        "control_step_cpu_ms": np.percentile(cpu_ms, 99),
        "least_clearance_mm": 1000 * min(each.least_clearance_m for each in outcomes),
        "median_duration_s": np.median([each.duration_s for each in outcomes]),
        "objects": {
            name: _tally([each for each in outcomes if each.object_name == name])
            for name in sorted({each.object_name for each in outcomes})
        },
        "failures_by_cause": dict(Counter(each.cause for each in failures).most_common()),
        "failures": [
            {"seed": each.seed, "object": each.object_name, "cause": each.cause, "last": each.last}
            for each in failures
        ],
    }


def _tally(outcomes: list[Outcome]) -> dict[str, int]:
    return {
        "episodes": len(outcomes),
        "successes": sum(not each.cause for each in outcomes),
        "retries": sum(len(each.setbacks) for each in outcomes),
    }
