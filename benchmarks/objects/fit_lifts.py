"""Fit the weights of the lift probability to simulated lifts.

    ./rovi exec python -m benchmarks.objects.fit_lifts

It tries every object of a heap and not only the best, so that it meets poor grasps too.
"""

import json
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.objects.catalogue import items
from benchmarks.objects.heaps import look_at_heap, random_heap
from benchmarks.objects.trials import analyze, shoot
from rovi_core.arrays import Array
from rovi_objects import ObjectAnalysis, ObjectAnalyzer
from rovi_objects.grasping.lift import WEIGHTS_FILE
from rovi_sim.tabletop.lifting import Hand, Testbed
from rovi_sim.tabletop.scene import Placed

SEED = 11
ROUNDS = 2
_HEAPS_IN_A_ROUND = 8
_PRIOR_WEIGHT, _PRIOR_SIGMA = -0.6, 0.8
"""Each term stands for a risk. Without evidence it counts a little, and never in favour."""

Outcome = tuple[str, dict[str, float], bool]
"""The name of the scene, the terms, and whether the lift was good."""


def outcomes(rng: np.random.Generator) -> Iterator[Outcome]:
    """One round: the first and the last grasp of each lone object, and then heaps."""
    analyzer, testbed = ObjectAnalyzer(), Testbed()
    hand = Hand(*analyzer.gripper.boxes(0), analyzer.gripper.force)

    def tried(
        name: str, objects: list[Placed], pose: Array, found: ObjectAnalysis, rank: int
    ) -> Outcome:
        grasp = found.plan.grasps[rank]
        lift = testbed.lift_from(objects, hand, pose @ grasp.pose, grasp.opening)
        return name, found.plan.evidence[rank], lift.lifted is not None

    for item in items(rng):
        shot = shoot(item, testbed, rng)
        if (found := analyze(shot, analyzer)) and found.graspable:
            for rank in {0, len(found.alternatives)}:
                yield tried(item.model.name, [shot.placed], shot.T_world_optical, found, rank)
    for _ in range(_HEAPS_IN_A_ROUND):
        heap = random_heap(analyzer.gripper, testbed, rng)
        for each in analyzer.analyze_scene(
            look_at_heap(heap.objects, heap.T_world_optical, rng)
        ).objects:
            if isinstance(each, ObjectAnalysis) and each.graspable:
                yield tried("heap", heap.objects, heap.T_world_optical, each, 0)


def fitted(examples: list[Outcome]) -> dict[str, float]:
    names = list(examples[0][1])
    terms = np.array([[each[name] for name in names] for _, each, _ in examples])
    lifted, is_risk = np.array([good for *_, good in examples]), np.array(names) != "bias"

    def loss(weights: Array) -> tuple[float, Array]:
        odds, off = terms @ weights, is_risk * (weights - _PRIOR_WEIGHT) / _PRIOR_SIGMA
        value = np.logaddexp(0, np.where(lifted, -odds, odds)).sum() + off @ off / 2
        return float(value), terms.T @ (expit(odds) - lifted) + off / _PRIOR_SIGMA

    bounds = [(None, 0 if each else None) for each in is_risk]
    weights = minimize(loss, np.zeros(len(names)), jac=True, bounds=bounds).x
    return dict(zip(names, weights.round(2).tolist(), strict=True))


def save(weights: dict[str, float]) -> None:
    WEIGHTS_FILE.write_text(json.dumps(weights, indent=2) + "\n")


if __name__ == "__main__":
    streams = (np.random.default_rng([SEED, number]) for number in range(ROUNDS))
    save(fitted([each for rng in streams for each in outcomes(rng)]))
