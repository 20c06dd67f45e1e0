"""Fit the weights of the lift probability to simulated lifts.

    ./rovi exec python -m benchmarks.objects.fit_lifts

It clears heaps as the benchmark does. To meet poor grasps too, it also tries the alternatives on
lone objects, and the other objects of a heap.
"""

import json
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.objects.catalogue import Item, items
from benchmarks.objects.heaps import attempts_on, random_heap
from benchmarks.objects.trials import analyze, shoot
from rovi_core.arrays import Array
from rovi_objects import ObjectAnalysis, ObjectAnalyzer
from rovi_objects.grasping.lift import WEIGHTS_FILE
from rovi_sim.tabletop.household import random_bottle
from rovi_sim.tabletop.lifting import Hand, Testbed
from rovi_sim.tabletop.scene import Placed

SEED = 11
ROUNDS = 8
_HEAPS_IN_A_ROUND = 4
_BOTTLES_IN_A_ROUND = 2
_PRIOR_WEIGHT, _PRIOR_SIGMA = -0.6, 0.8
"""Each term stands for a risk. Without evidence it counts a little, and never in favour."""
_BEST_OF_HEAP, _BEST_OF_HEAP_COUNTS = "best of heap", 3
"""A user is told to take these grasps, and the many alternatives would outvote them."""

Outcome = tuple[str, dict[str, float], bool]
"""The name of the scene, the terms, and whether the lift was good."""


def outcomes(rng: np.random.Generator) -> Iterator[Outcome]:
    """One round: lone objects, and then heaps."""
    analyzer, testbed = ObjectAnalyzer(), Testbed()
    hand = Hand(*analyzer.gripper.boxes(0), analyzer.gripper.force)

    def tried(
        name: str, objects: list[Placed], pose: Array, found: ObjectAnalysis, rank: int
    ) -> Outcome:
        grasp = found.plan.grasps[rank]
        lift = testbed.lift_from(objects, hand, pose @ grasp.pose, grasp.opening)
        return name, found.plan.evidence[rank], lift.lifted is not None

    bottles = [Item(random_bottle(rng), "irregular") for _ in range(_BOTTLES_IN_A_ROUND)]
    for item in (*items(rng), *bottles):
        shot = shoot(item, testbed, rng)
        if (found := analyze(shot, analyzer)) and found.graspable:
            last = len(found.alternatives)
            for rank in {0, last} if found.shape.solid else range(last + 1):
                yield tried(item.model.name, [shot.placed], shot.T_world_optical, found, rank)
    for _ in range(_HEAPS_IN_A_ROUND):
        heap = random_heap(analyzer.gripper, testbed, rng)
        for look, attempt in enumerate(attempts_on(heap, analyzer, testbed, rng)):
            if attempt.chosen:
                yield _BEST_OF_HEAP, attempt.chosen.plan.evidence[0], attempt.lifted is not None
            for each in attempt.found.objects if look % 3 == 0 else ():
                if isinstance(each, ObjectAnalysis) and each.grasp and each is not attempt.chosen:
                    yield tried("rest of heap", attempt.objects, heap.T_world_optical, each, 0)


def fitted(examples: list[Outcome]) -> dict[str, float]:
    names = list(examples[0][1])
    terms = np.array([[each[name] for name in names] for _, each, _ in examples])
    lifted, is_risk = np.array([good for *_, good in examples]), np.array(names) != "bias"
    counts = np.array(
        [_BEST_OF_HEAP_COUNTS if name == _BEST_OF_HEAP else 1 for name, *_ in examples]
    )
    counts = counts / counts.mean()

    def loss(weights: Array) -> tuple[float, Array]:
        odds, off = terms @ weights, is_risk * (weights - _PRIOR_WEIGHT) / _PRIOR_SIGMA
        value = counts @ np.logaddexp(0, np.where(lifted, -odds, odds)) + off @ off / 2
        return float(value), terms.T @ (counts * (expit(odds) - lifted)) + off / _PRIOR_SIGMA

    bounds = [(None, 0 if each else None) for each in is_risk]
    weights = minimize(loss, np.zeros(len(names)), jac=True, bounds=bounds).x
    return dict(zip(names, weights.round(2).tolist(), strict=True))


def save(weights: dict[str, float]) -> None:
    WEIGHTS_FILE.write_text(json.dumps(weights, indent=2) + "\n")


if __name__ == "__main__":
    streams = (np.random.default_rng([SEED, number]) for number in range(ROUNDS))
    save(fitted([each for rng in streams for each in outcomes(rng)]))
