"""Pick and place: episodes among red spheres, in harder cases, and on other arms and drivers."""

import argparse
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.pick.episode import Outcome, run_episode
from benchmarks.pick.spots import offered_spots
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.progress import with_progress
from rovi_pick import PickSettings
from rovi_sim.pick.cases import draw_case
from rovi_sim.pick.drivers import driver_named
from rovi_sim.pick.scene import Layout, object_names


@dataclass(frozen=True)
class Case:
    scene: str = "spheres"
    arm: str = "panda"
    own_driver: bool = False
    cameras: str = "both"

    def draw(self, seed: int, index: int) -> Layout:
        """The objects take turns."""
        names = object_names(self.arm)
        layout = draw_case(self.scene, seed, names[index % len(names)], self.arm)
        driver = driver_named(layout.robot.file.driver.name if self.own_driver else "")
        return replace(layout, driver=driver, cameras=self.cameras)


CASES = {
    **{name: Case(name) for name in ("any_colour", "standing", "chosen", "miscalibrated")},
    "lite6": Case(arm="lite6"),
    "dead_gripper": Case("dead_gripper"),
    "fr3_driver": Case(arm="fr3", own_driver=True),
    "ur5e": Case(arm="ur5e", own_driver=True),
    "lite6_stock": Case(arm="lite6_stock", own_driver=True),
    "so101": Case("empty", "so101", own_driver=True, cameras="fixed"),
    "fixed_only": Case(cameras="fixed"),
    "wrist_only": Case("empty", cameras="wrist"),
    "to_a_spot": Case("chosen"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--episodes", type=int, default=100, help="of each kind; default %(default)s"
    )
    parser.add_argument(
        "--cases", nargs="*", choices=list(CASES), default=list(CASES), help="to run; default all"
    )
    parser.add_argument(
        "--no-spheres", action="store_true", help="run only the cases, without the plain scene"
    )


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    if arguments.episodes < 1 or arguments.seed < 0:
        raise InputError("--episodes must be 1 or more, and --seed 0 or more")
    seeds = np.random.default_rng(arguments.seed).integers(2**31, size=arguments.episodes).tolist()
    figures: dict[str, Any] = {}
    if not arguments.no_spheres:
        plain = run_case("spheres", seeds, PickSettings())
        figures = summarize(plain, run_case("spheres", seeds, PickSettings(avoid_obstacles=False)))
    cases = {case: score(run_case(case, seeds, PickSettings())) for case in arguments.cases}
    return figures | {"cases": cases}


def run_case(name: str, seeds: list[int], settings: PickSettings) -> list[Outcome]:
    """An episode for each seed. For `to_a_spot`, as many, with every spot of the first scenes."""
    case, outcomes = CASES.get(name, Case()), list[Outcome]()
    for index, seed in enumerate(with_progress(seeds, name)):
        layout = case.draw(seed, index)
        if name != "to_a_spot":
            outcomes.append(run_episode(seed, layout, settings))
        elif len(outcomes) < len(seeds):
            goals = offered_spots(seed, layout, settings)
            outcomes += [run_episode(seed, layout, settings, goal) for goal in goals]
    if not outcomes:
        raise NoAnswerError("no scene had a spot to offer; raise --episodes")
    return outcomes


def score(outcomes: list[Outcome]) -> dict[str, Any]:
    failures = [each for each in outcomes if each.cause]
    # The slower of the two kinds of step, so that the quicker does not dilute it.
    kinds = (
        [step for each in outcomes for step in each.steps_s],
        [step for each in outcomes for step in each.steps_between_s],
    )
    slowest = [1000 * np.percentile(steps, 99, axis=0) for steps in kinds if steps]
    wall_ms, cpu_ms = np.max(slowest, axis=0) if slowest else (None, None)
    return {
        "episodes": len(outcomes),
        "success_rate": 1 - len(failures) / len(outcomes),
        "collisions": sum(each.collided for each in outcomes),
        "false_done": sum(each.false_done for each in outcomes),
        "planned_at_first_try": sum(each.plan_tries == 1 for each in outcomes),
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
