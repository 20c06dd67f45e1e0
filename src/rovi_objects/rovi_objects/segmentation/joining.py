"""Join patches into objects, the surest pairs first.

A perceptron of two hidden layers turns the cues of a pair into the log-odds that it is one
object. `python -m benchmarks.objects.fit_joining` fits its weights to simulated clutter.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_objects.segmentation.borders import Borders
from rovi_objects.segmentation.cues import Regions, cues_of
from rovi_objects.segmentation.range_image import RangeImage

WEIGHTS_FILE = Path(__file__).with_name("joining_weights.npz")

Judge = Callable[[Array, Array, Array, Array], Array]
"""From the cues, the two regions of each pair, and each patch's region, to log-odds."""

_ROUNDS = ((0.008, 2.5), (0.03, 1.5), (0.1, 0.7), (0.1, 0.0))
"""How far apart in metres two regions may be, and the log-odds that joins them.

Each round measures the joined regions afresh, so the doubtful pairs are judged as wholes.
"""


def join_patches(image: RangeImage, patches: Array, judge: Judge | None = None) -> Array:
    """For each patch number, its object's number from 1. The background stays 0."""
    region_of = np.arange(patches.max() + 1)
    if len(region_of) < 3:
        return region_of
    borders, cells = Borders(image, patches), np.flatnonzero(patches)
    patch_of_cell = patches.ravel()[cells]
    for reach_m, needed in _ROUNDS:
        regions = Regions.of(image, cells, region_of[patch_of_cell] - 1)
        a, b = regions.pairs_within(reach_m)
        if len(a):
            cues = cues_of(image, regions, borders.between(region_of), a, b)
            odds = judge(cues, a, b, region_of) if judge else log_odds(cues, _weights())
            group = _average_linkage(regions.areas, a, b, odds, needed)
            region_of = np.append(0, group + 1)[region_of]
    return region_of


def log_odds(cues: Array, layers: list[Array]) -> Array:
    """Each layer is a matrix whose last row is its bias."""
    for layer in layers[:-1]:
        cues = np.maximum(cues @ layer[:-1] + layer[-1], 0)
    return np.asarray(cues @ layers[-1][:-1] + layers[-1][-1]).ravel()


def _average_linkage(areas: Array, a: Array, b: Array, odds: Array, needed: float) -> Array:
    """Groups from 0. Large regions outvote small ones, so a sliver cannot bridge two objects."""
    weights, votes = np.zeros((2, len(areas), len(areas)))
    weights[a, b] = weights[b, a] = np.minimum(areas[a], areas[b])
    votes[a, b] = votes[b, a] = weights[a, b] * odds.clip(-6, 6)
    group = np.arange(len(areas))
    means = _means(votes, weights)
    while True:
        keep, drop = divmod(int(means.argmax()), len(areas))
        if means[keep, drop] <= needed:
            return np.asarray(np.unique(group, return_inverse=True)[1])
        for table in (votes, weights):
            table[keep] += table[drop]
            table[:, keep] = table[keep]
            table[drop] = table[:, drop] = table[keep, keep] = 0
        means[keep] = means[:, keep] = _means(votes[keep], weights[keep])
        means[drop] = means[:, drop] = -np.inf
        group[group == drop] = keep


def _means(votes: Array, weights: Array) -> Array:
    return np.where(weights > 0, votes / np.maximum(weights, 1), -np.inf)


@cache
def _weights() -> list[Array]:
    with np.load(WEIGHTS_FILE) as stored:
        return [stored[name] for name in sorted(stored.files)]
