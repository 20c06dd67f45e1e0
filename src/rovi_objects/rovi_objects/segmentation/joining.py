"""Join patches into objects, the surest pairs first.

A perceptron of two hidden layers turns the cues of a pair into the log-odds that it is one
object. A smaller one gives the log-odds that a result is one whole object.
`python -m benchmarks.objects.fit_joining` fits both to simulated clutter.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from rovi_core.arrays import Array
from rovi_objects.segmentation.borders import Borders, BorderSums
from rovi_objects.segmentation.cues import Cues, Regions, cues_of, cues_of_each
from rovi_objects.segmentation.range_image import RangeImage

JOINING_FILE = Path(__file__).with_name("joining_weights.npz")
WHOLENESS_FILE = Path(__file__).with_name("wholeness_weights.npz")

Judge = Callable[[Cues, Array, Array, Array], Array]
"""From the cues, the two regions of each pair, and each patch's region, to log-odds."""

_ROUNDS = ((0.008, 2.5), (0.03, 1.5), (0.1, 0.7), (0.1, 0.0))
"""How far apart in metres two regions may be, and the log-odds that joins them.

Each round measures the joined regions afresh, so the doubtful pairs are judged as wholes.
"""
_PIECE_BELOW, _ABSORBING_ODDS = 0.3, -5.0
_WHOLE_CLUMP, _SURELY_APART, _LONE_PAIR_WHOLE = 0.9, 0.9, 0.6
"""Two regions with nothing else near are one tool more often than the fitted heaps suggest. They
are joined unless both are surely whole, and the result stays in doubt."""
_NOTABLE_SHARE = 0.2
"""A piece that is a smaller share of an object matters less, whether it is wrongly in or out."""


@dataclass(frozen=True, eq=False)
class Perceptron:
    cues: tuple[str, ...]
    layers: list[Array]
    """Each is a matrix whose last row is its bias."""

    def log_odds(self, cues: Cues) -> Array:
        if len(cues) != len(self.cues):
            raise KeyError(f"the weights do not fit the cues {set(cues) ^ set(self.cues)}")
        values = np.array([cues[name] for name in self.cues], np.float32).T
        for layer in self.layers[:-1]:
            values = np.maximum(values @ layer[:-1] + layer[-1], 0)
        return np.asarray(values @ self.layers[-1][:-1] + self.layers[-1][-1]).ravel()

    def save(self, path: Path) -> None:
        np.savez(path, *self.layers, cues=self.cues)


@cache
def load_perceptron(path: Path) -> Perceptron:
    with np.load(path) as stored:
        layers = [stored[name] for name in sorted(stored.files) if name != "cues"]
        return Perceptron(tuple(stored["cues"].tolist()), layers)


def _fitted_judge(cues: Cues, *_: Array) -> Array:
    return load_perceptron(JOINING_FILE).log_odds(cues)


def join_patches(
    image: RangeImage, patches: Array, judge: Judge = _fitted_judge
) -> tuple[Array, Cues, Array]:
    """Each patch's region from 1, each region's cues of wholeness, and the log-odds between them.

    The background stays 0. There must be a patch.
    """
    region_of = np.arange(patches.max() + 1)
    borders, cells = Borders(image, patches), np.flatnonzero(patches)
    patch_of_cell = patches.ravel()[cells]
    joins: list[tuple[int, float, float]] = []  # a patch of it, its log-odds, its smaller area
    regions, between = Regions.of(image, cells, patch_of_cell - 1), borders.between(region_of)
    between_patches = between
    judged = np.full((len(regions.areas),) * 2, np.nan)
    for reach_m, needed in _ROUNDS:
        a, b = regions.pairs_within(reach_m)
        if (new := np.isnan(judged[a, b])).any():
            cues = cues_of(image, regions, between, a[new], b[new])
            judged[a[new], b[new]] = judge(cues, a[new], b[new], region_of)
        odds = judged[a, b]
        group, made, apart = _average_linkage(regions.areas, a, b, odds, needed)
        if made:
            a_patch = np.unique(region_of, return_index=True)[1]
            joins += [(a_patch[region + 1], log_odds, area) for region, log_odds, area in made]
            region_of = np.append(0, group + 1)[region_of]
            regions = Regions.of(image, cells, region_of[patch_of_cell] - 1)
            between = borders.between(region_of)
            _, first, counts = np.unique(group, return_index=True, return_counts=True)
            judged = judged[np.ix_(first, first)]
            judged[counts > 1] = judged[:, counts > 1] = np.nan
    doubts = _doubts(region_of - 1, regions.areas, np.reshape(joins, (-1, 3)), apart)
    inner = _inner_borders(region_of, regions.areas, between_patches)
    return region_of, cues_of_each(image, regions, between) | doubts | inner, apart


def objects_of(image: RangeImage, patches: Array) -> tuple[Array, Array]:
    """For each patch number, its object's number; and by that, the probability that it is whole.

    Whole is neither a piece of an object nor several. The background is number 0.
    """
    region_of, cues, apart = join_patches(image, patches)
    whole = expit(load_perceptron(WHOLENESS_FILE).log_odds(cues))
    # What is surely no object by itself belongs to a larger neighbour, though that was in doubt.
    apart = np.where(cues["area"] > cues["area"][:, None], apart, -np.inf)
    owner, shares = np.arange(len(whole)), np.exp(cues["share_of_clump"])
    for k in np.argsort(-cues["area"]):
        neighbour = apart[k].argmax()
        if apart[k, neighbour] <= _ABSORBING_ODDS:
            continue
        pair = [k, neighbour]
        if whole[k] < _PIECE_BELOW:
            owner[k] = owner[neighbour]
        elif _WHOLE_CLUMP < shares[pair].sum() < 1.001 and whole[pair].min() < _SURELY_APART:
            owner[k], whole[neighbour] = owner[neighbour], _LONE_PAIR_WHOLE
    return np.append(0, owner + 1)[region_of], np.append(0, whole)


def _doubts(region_of: Array, areas: Array, joins: Array, apart: Array) -> Cues:
    """The chances that a join was wrong, and that one which was not made was right."""
    owner = region_of[joins[:, 0].astype(int)]
    wrong = expit(-joins[:, 1]) * np.minimum(1, joins[:, 2] / areas[owner] / _NOTABLE_SHARE)
    worst = np.zeros(len(areas))
    np.maximum.at(worst, owner, wrong)
    missed = expit(apart) * np.minimum(1, areas / areas[:, None] / _NOTABLE_SHARE)
    return {
        "worst_join": np.sqrt(worst),
        "doubtful_joins": np.sqrt(np.bincount(owner, wrong, len(areas))),
        "likeliest_missed_join": np.sqrt(missed.max(axis=1)),
        "missed_joins": np.sqrt(missed.sum(axis=1)),
        "patches": np.log1p(np.bincount(owner, minlength=len(areas))),
    }


def _inner_borders(region_of: Array, areas: Array, between_patches: BorderSums) -> Cues:
    """The creases and steps between an object's own patches, against its width."""
    same = region_of[:, None] == region_of
    creases, steps = (
        (each * same).sum(axis=1) for each in (between_patches.concave, between_patches.in_front)
    )
    return {
        name: np.log1p(np.bincount(region_of, lengths)[1:] / np.sqrt(areas))
        for name, lengths in (("inner_creases", creases), ("inner_steps", steps))
    }


def _average_linkage(
    areas: Array, a: Array, b: Array, odds: Array, needed: float
) -> tuple[Array, list[tuple[int, float, float]], Array]:
    """Groups from 0, the joins that made them, and the log-odds between each two groups.

    Large regions outvote small ones, so a sliver cannot bridge two objects.
    """
    weights, votes = np.zeros((2, len(areas), len(areas)))
    weights[a, b] = weights[b, a] = np.minimum(areas[a], areas[b])
    votes[a, b] = votes[b, a] = weights[a, b] * odds.clip(-6, 6)
    group, sizes = np.arange(len(areas)), areas.copy()
    joins: list[tuple[int, float, float]] = []
    means = _means(votes, weights)
    while True:
        keep, drop = divmod(int(means.argmax()), len(areas))
        if means[keep, drop] <= needed:
            kept, numbers = np.unique(group, return_inverse=True)
            return numbers, joins, means[np.ix_(kept, kept)]
        joins.append((keep, means[keep, drop], min(sizes[keep], sizes[drop])))
        sizes[keep] += sizes[drop]
        for table in (votes, weights):
            table[keep] += table[drop]
            table[:, keep] = table[keep]
            table[drop] = table[:, drop] = table[keep, keep] = 0
        means[keep] = means[:, keep] = _means(votes[keep], weights[keep])
        means[drop] = means[:, drop] = -np.inf
        group[group == drop] = keep


def _means(votes: Array, weights: Array) -> Array:
    return np.where(weights > 0, votes / np.maximum(weights, 1), -np.inf)
