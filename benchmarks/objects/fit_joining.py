"""Fit the weights that join patches into objects, to simulated clutter alone.

    ./rovi exec python -m benchmarks.objects.fit_joining

The first pass joins by the truth. The second joins by the first one's weights, so that the
examples include the regions that its own mistakes make.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from benchmarks.objects.cluttered_views import LabelledView, cluttered_views
from rovi_core.arrays import Array
from rovi_core.progress import with_progress
from rovi_objects.segmentation.foreground import foreground_of, likely_tables
from rovi_objects.segmentation.joining import WEIGHTS_FILE, join_patches, log_odds
from rovi_objects.segmentation.patches import cut_into_patches
from rovi_objects.segmentation.range_image import RangeImage, range_image_of
from rovi_objects.segmentation.segment import MAX_OBJECT_SIZE_M, MAX_RANGE_M, candidate_points
from rovi_objects.segmentation.table import large_planes

SEED = 7
"""With the table's number. The benchmark draws its tables from other streams."""
TABLES = 260
VIEWS_OF_A_TABLE = 3

_HIDDEN_UNITS = (96, 48)
_STEPS = 20_000
_BATCH = 256
_WEIGHT_DECAY = 0.05
_CUE_NOISE = 0.12
"""In standard deviations. It keeps the fit from leaning on details of the simulated cameras."""


@dataclass(frozen=True, eq=False)
class Example:
    image: RangeImage
    patches: Array
    overlap: Array
    """Points by patch and by true object; object 0 is the background."""


def example_of(view: LabelledView) -> Example | None:
    capture = view.capture()
    planes = large_planes(capture.points)
    for table in likely_tables(planes, capture, MAX_RANGE_M)[:1]:
        foreground = foreground_of(table, planes, capture)
        index = candidate_points(foreground, capture, MAX_OBJECT_SIZE_M, MAX_RANGE_M)[0]
        truth = view.labels[capture.valid][index]
        if truth.any() and (
            found := range_image_of(capture, table, index, foreground.noise_at(index))
        ):
            image, cells, depths = found
            patches = cut_into_patches(image)
            overlap = np.zeros((patches.max() + 1, truth.max() + 1))
            np.add.at(overlap, (image.labels_of_points(patches, cells, depths), truth), 1)
            return Example(image, patches.astype(np.int16), overlap)
    return None


def labelled_pairs(example: Example, layers: list[Array] | None, rng: np.random.Generator) -> Array:
    """Rows of the cues, then 1 for one object or 0 for two, then how much the pair matters."""
    rows = []

    def judge(cues: Array, a: Array, b: Array, region_of: Array) -> Array:
        overlap = np.zeros((region_of.max() + 1, example.overlap.shape[1]))
        np.add.at(overlap, region_of, example.overlap)
        owner, sizes = overlap[1:].argmax(axis=1), overlap[1:].sum(axis=1)
        same = (owner[a] == owner[b]) & (owner[a] > 0)
        weight = np.sqrt(np.minimum(sizes[a], sizes[b]) / 500).clip(0, 2)
        labelled = (owner[a] > 0) & (owner[b] > 0)
        rows.append(np.column_stack([cues, same, weight])[labelled].astype(np.float32))
        if layers:
            return log_odds(cues, layers)
        return np.where(same, rng.normal(1.5, 2, len(a)), -6)

    join_patches(example.image, example.patches, judge)
    return np.vstack(rows) if rows else np.empty(0)


def fitted(rows: Array, rng: np.random.Generator, steps: int = _STEPS) -> list[Array]:
    """By AdamW on the cross-entropy, drawing each pair as often as it matters."""
    mean, deviation = rows[:, :-2].mean(axis=0), rows[:, :-2].std(axis=0) + 1e-6
    sizes = (len(mean), *_HIDDEN_UNITS, 1)
    layers = [rng.normal(0, m**-0.5, (m + 1, n)).astype(np.float32) for m, n in pairwise(sizes)]
    first, second = ([np.zeros_like(each) for each in layers] for _ in range(2))
    chances = rows[:, -1].astype(float)
    batches = rng.choice(len(rows), (steps, _BATCH), p=chances / chances.sum())
    for step, batch in enumerate(batches, 1):
        cues = (rows[batch, :-2] - mean) / deviation
        cues += _CUE_NOISE * rng.standard_normal(cues.shape, np.float32)
        rate = 0.002 * min(step / 300, 1) * (1 + np.cos(np.pi * step / steps))
        for k, gradient in _gradients(layers, cues, rows[batch, -2:-1]).items():
            first[k] += 0.1 * (gradient - first[k])
            second[k] += 0.01 * (gradient**2 - second[k])
            layers[k] -= rate * (first[k] / np.sqrt(second[k] + 1e-12) + _WEIGHT_DECAY * layers[k])
    layers[0][:-1] /= deviation[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return layers


def fit(examples: Sequence[Example]) -> list[Array]:
    rng, rows = np.random.default_rng(SEED), []
    layers: list[Array] = []
    for share, steps in ((examples[::4], _STEPS // 6), (examples, _STEPS)):
        rows += [labelled_pairs(each, layers, rng) for each in with_progress(share, "views")]
        layers = fitted(np.vstack([each for each in rows if each.size]), rng, steps)
    return layers


def save(layers: list[Array]) -> None:
    np.savez(WEIGHTS_FILE, *layers)


def _gradients(layers: list[Array], cues: Array, truth: Array) -> dict[int, Array]:
    inputs = [cues]
    for layer in layers[:-1]:
        inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
    odds = inputs[-1] @ layers[-1][:-1] + layers[-1][-1]
    error, gradients = ((1 + np.tanh(odds / 2)) / 2 - truth) / len(cues), {}
    for k in reversed(range(len(layers))):
        gradients[k] = np.vstack([inputs[k].T @ error, error.sum(axis=0)])
        error = error @ layers[k][:-1].T * (inputs[k] > 0)
    return gradients


if __name__ == "__main__":
    found = [
        example_of(view)
        for table in with_progress(range(TABLES), "tables")
        for view in cluttered_views(np.random.default_rng([SEED, table]), VIEWS_OF_A_TABLE)
    ]
    save(fit([each for each in found if each]))
