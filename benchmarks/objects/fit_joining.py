"""Fit the weights that join patches into objects and judge the results, to simulation alone.

    ./rovi exec python -m benchmarks.objects.fit_joining [--afresh]

Each pass joins by the weights of the one before, so that the examples include the regions that
its own mistakes make. The first weights are the shipped ones. With `--afresh`, which a changed
cue needs and an added one does not, the first pass joins by the truth instead.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.objects.cell_views import KINDS, cell_views
from benchmarks.objects.cluttered_views import LabelledView, cluttered_views
from rovi_core.arrays import Array
from rovi_core.progress import with_progress
from rovi_objects.segmentation.cues import Cues
from rovi_objects.segmentation.foreground import foreground_of
from rovi_objects.segmentation.joining import (
    JOINING_FILE,
    WHOLENESS_FILE,
    Perceptron,
    join_patches,
    load_perceptron,
)
from rovi_objects.segmentation.range_image import RangeImage, range_image_of
from rovi_objects.segmentation.segment import (
    MAX_OBJECT_SIZE_M,
    MAX_RANGE_M,
    candidate_points,
    loose_patches,
)
from rovi_objects.segmentation.supports import likely_tables, other_supports
from rovi_objects.segmentation.table import large_planes

SEED = 7
"""With the kind and the layout's number. The benchmark draws its layouts from other streams."""
LAYOUTS = {
    "totes": (100, 3),
    "shelves": (10, 2),
    "cells": (40, 2),
    "lone_tools": (110, 2),
    "tables": (130, 3),
}
"""How many of each kind, and the views of each."""
CUES_FILE = Path(__file__).with_name("fitted_cues.json")
"""Each cue's mean and deviation on the check views. A test holds the cues to them."""

_HIDDEN_UNITS, _WHOLENESS_UNITS = (96, 48), (16,)
_STEPS, _RATE = 9000, 0.002
_BATCH = 256
_WEIGHT_DECAY = 0.05
_CUE_NOISE = 0.12
"""In standard deviations. It keeps the fit from leaning on details of the simulated cameras."""
_SPARSE_GAIN = 6.0
"""A lone tool makes few pairs and a heap hundreds, but a user notices a mistake on it as much."""
_WHOLE_IOU = 0.75


@dataclass(frozen=True, eq=False)
class Rows:
    names: tuple[str, ...]
    values: Array
    """The cues, then the truth as 1 or 0, then how much the row matters."""

    @classmethod
    def of(cls, cues: Cues, truth: Array, weights: Array) -> "Rows":
        values = np.array([*cues.values(), truth, weights], np.float32).T
        return cls(tuple(cues), values[weights > 0])


@dataclass(frozen=True, eq=False)
class Example:
    image: RangeImage
    patches: Array
    overlap: Array
    """Points by patch and by true object; object 0 is the background."""


def training_views() -> Iterator[LabelledView]:
    for number, kind in enumerate([*KINDS, "tables"]):
        layouts, views = LAYOUTS[kind]
        for layout in with_progress(range(layouts), kind):
            rng = np.random.default_rng([SEED, number, layout])
            yield from (
                cell_views(kind, rng, views) if kind in KINDS else cluttered_views(rng, views)
            )


def example_of(view: LabelledView) -> Example | None:
    capture = view.capture()
    planes = large_planes(capture.points)
    if not (tables := likely_tables(planes, capture, MAX_RANGE_M)):
        return None
    others = other_supports(tables[0], tables, capture)
    foreground = foreground_of(tables[0], others, planes, capture)
    index = candidate_points(foreground, capture, MAX_OBJECT_SIZE_M, MAX_RANGE_M)[0]
    truth = view.labels[capture.valid][index]
    if not truth.any() or not (found := range_image_of(capture, foreground, index)):
        return None
    image, patches, _ = loose_patches(found[0], foreground)
    overlap = np.zeros((patches.max() + 1, truth.max() + 1))
    np.add.at(overlap, (image.labels_of_points(patches, *found[1:]), truth), 1)
    return Example(image, patches.astype(np.int16), overlap) if patches.any() else None


def labelled(example: Example, model: Perceptron | None, rng: np.random.Generator) -> list[Rows]:
    """The results of joining by `model` or else by the truth, and then the pairs on the way."""
    pairs = []

    def overlap_of(region_of: Array) -> Array:
        overlap = np.zeros((region_of.max() + 1, example.overlap.shape[1]))
        np.add.at(overlap, region_of, example.overlap)
        return overlap[1:]

    def judge(cues: Cues, a: Array, b: Array, region_of: Array) -> Array:
        overlap = overlap_of(region_of)
        owner, sizes = overlap.argmax(axis=1), overlap.sum(axis=1)
        same = (owner[a] == owner[b]) & (owner[a] > 0)
        weight = np.sqrt(np.minimum(sizes[a], sizes[b]) / 500).clip(0, 2)
        # Two pieces of furniture have no truth, and an object too small to label looks like one.
        known = np.minimum(owner[a], owner[b]) > 0
        known |= (np.maximum(owner[a], owner[b]) > 0) & (np.minimum(sizes[a], sizes[b]) > 300)
        pairs.append(
            Rows.of(cues, same, weight * known * _SPARSE_GAIN ** (example.overlap.shape[1] < 4))
        )
        if model is None:
            return np.where(same, rng.normal(1.5, 2, len(a)), -6)
        return model.log_odds({name: cues[name] for name in model.cues})

    region_of, cues, _ = join_patches(example.image, example.patches, judge)
    overlap = overlap_of(region_of)
    shared, sizes = overlap[:, 1:], overlap.sum(axis=1, keepdims=True)
    iou = shared / np.maximum(sizes + example.overlap[:, 1:].sum(axis=0) - shared, 1)
    is_object = overlap.argmax(axis=1) > 0
    return [Rows.of(cues, iou.max(axis=1) > _WHOLE_IOU, is_object * (sizes[:, 0] > 100)), *pairs]


def fitted(
    rows: list[Rows], start: Perceptron | tuple[int, ...], steps: int, rng: np.random.Generator
) -> Perceptron:
    """By AdamW on the cross-entropy, drawing each row as often as it matters.

    `start` is the weights to go on from, or the widths of the hidden layers.
    """
    names, values = rows[0].names, np.vstack([each.values for each in rows])
    mean, deviation = values[:, :-2].mean(axis=0), values[:, :-2].std(axis=0) + 1e-6
    if isinstance(start, Perceptron):
        layers = _layers_for(names, start)
        layers[0][-1] += mean @ layers[0][:-1]
        layers[0][:-1] *= deviation[:, None]
        first_rate = _RATE / 4
    else:
        first_rate = _RATE
        shapes = pairwise((len(mean), *start, 1))
        layers = [rng.normal(0, m**-0.5, (m + 1, n)).astype(np.float32) for m, n in shapes]
    first, second = ([np.zeros_like(each) for each in layers] for _ in range(2))
    chances, inputs = values[:, -1].astype(float), (values[:, :-2] - mean) / deviation
    batches = rng.choice(len(values), (steps, _BATCH), p=chances / chances.sum())
    noise = _CUE_NOISE * rng.standard_normal((64 * _BATCH, len(mean)), np.float32)
    for step, batch in enumerate(batches, 1):
        cues = inputs[batch] + noise[rng.integers(63 * _BATCH) :][:_BATCH]
        rate = float(first_rate * min(step / 300, 1) * (1 + np.cos(np.pi * step / steps)))
        for k, gradient in _gradients(layers, cues, values[batch, -2:-1]).items():
            first[k] += 0.1 * (gradient - first[k])
            second[k] += 0.01 * (gradient**2 - second[k])
            layers[k] -= rate * (first[k] / np.sqrt(second[k] + 1e-12) + _WEIGHT_DECAY * layers[k])
    layers[0][:-1] /= deviation[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return Perceptron(names, layers)


def fit(examples: Sequence[Example], model: Perceptron | None) -> tuple[Perceptron, Perceptron]:
    """The weights of joining, and of wholeness.

    Wholeness is learnt from views that the joining had not seen, or it would trust that too much.
    """
    rng = np.random.default_rng(SEED)
    pairs: list[Rows] = []
    start, half = model, len(examples) // 2
    for share, steps in ((examples[:half], _STEPS // 3), (examples[half:], _STEPS)):
        found = [labelled(each, model, rng) for each in with_progress(share, "views")]
        results, pairs = [each[0] for each in found], pairs + [r for f in found for r in f[1:]]
        model = fitted(pairs, model or _HIDDEN_UNITS, steps, rng)
    assert model
    if start:  # going only halfway keeps what it knew of real tables
        both = zip(model.layers, _layers_for(model.cues, start), strict=True)
        model = Perceptron(model.cues, [(new + old) / 2 for new, old in both])
    return model, fitted(results, _WHOLENESS_UNITS, _STEPS // 5, rng)


def _layers_for(names: tuple[str, ...], model: Perceptron) -> list[Array]:
    """Copies, in which a cue that the model does not know has no weight."""
    first, *rest = model.layers
    known = dict(zip(model.cues, first, strict=False))
    rows = [*(known.get(name, 0 * first[0]) for name in names), first[-1]]
    return [np.array(rows), *(each.copy() for each in rest)]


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


def check_examples() -> list[Example]:
    """A few views that the weights are not fitted to."""
    rng = np.random.default_rng([SEED, len(LAYOUTS)])
    views = (view for _ in range(6) for view in cluttered_views(rng, 1))
    return [each for each in map(example_of, views) if each]


def check_rows(examples: Sequence[Example], joining: Perceptron) -> dict[str, Rows]:
    """The pairs that `joining` judges in them, and its results."""
    rows = [labelled(each, joining, np.random.default_rng(SEED)) for each in examples]
    parts = {"joining": [r for each in rows for r in each[1:]], "wholeness": [r[0] for r in rows]}
    return {
        name: Rows(found[0].names, np.vstack([each.values for each in found]))
        for name, found in parts.items()
    }


def cue_statistics(rows: Rows) -> dict[str, list[float]]:
    return {
        name: [round(float(each), 4) for each in (values.mean(), values.std())]
        for name, values in zip(rows.names, rows.values.T, strict=False)
    }


def record_cues(joining: Perceptron) -> None:
    checked = check_rows(check_examples(), joining)
    statistics = {name: cue_statistics(rows) for name, rows in checked.items()}
    CUES_FILE.write_text(json.dumps(statistics).replace("], ", "],\n") + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--afresh", action="store_true")
    shipped = None if parser.parse_args().afresh else load_perceptron(JOINING_FILE)
    found = [each for each in map(example_of, training_views()) if each]
    joining, wholeness = fit(found[::2] + found[1::2], shipped)
    joining.save(JOINING_FILE)
    wholeness.save(WHOLENESS_FILE)
    record_cues(joining)
