"""Each of these fails when a cue has changed and the weights were not fitted again."""

import json

import numpy as np
import pytest
from scipy.special import expit

from benchmarks.objects import fit_joining
from benchmarks.objects.cluttered_views import cluttered_views
from rovi_objects import ObjectAnalyzer
from rovi_objects.grasping import lift, planning
from rovi_objects.segmentation import cues
from rovi_objects.segmentation.joining import JOINING_FILE, WHOLENESS_FILE, load_perceptron

WEIGHTS = {"joining": load_perceptron(JOINING_FILE), "wholeness": load_perceptron(WHOLENESS_FILE)}
# In deviations, of the mean and of the deviation: twice what rounding in the depth does to them.
TOLERANCES = {"joining": (0.1, 0.35), "wholeness": (0.3, 0.4)}


@pytest.fixture(scope="module")
def examples():
    return fit_joining.check_examples()


def changed_cues(examples, name):
    then = json.loads(fit_joining.CUES_FILE.read_text())[name]
    now = fit_joining.cue_statistics(fit_joining.check_rows(examples, WEIGHTS["joining"])[name])
    assert set(now) == set(then) == set(WEIGHTS[name].cues)
    limits = {cue: np.multiply(TOLERANCES[name], then[cue][1] + 1e-3) for cue in then}
    return [cue for cue in now if (np.abs(np.subtract(now[cue], then[cue])) > limits[cue]).any()]


@pytest.mark.parametrize("name", WEIGHTS)
def test_the_cues_are_those_that_the_weights_were_fitted_to(examples, name):
    assert not changed_cues(examples, name), "run python -m benchmarks.objects.fit_joining --afresh"


def test_a_cue_on_another_scale_is_noticed(examples, monkeypatch):
    monkeypatch.setattr(cues._compressed, "__defaults__", (0.004,))
    assert {"gap", "larger_width"} <= set(changed_cues(examples, "joining"))


def test_the_joining_weights_tell_the_truth_of_views_that_they_were_not_fitted_to(examples):
    rows = fit_joining.check_rows(examples, WEIGHTS["joining"])["joining"]
    *values, truth, _ = rows.values.T
    chances = expit(WEIGHTS["joining"].log_odds(dict(zip(rows.names, values, strict=True))))
    assert np.mean((chances - truth) ** 2) < truth.var() / 3


def test_the_lift_weights_are_for_the_terms_of_a_grasp(monkeypatch):
    seen = []
    monkeypatch.setattr(planning, "lift_probability", lambda terms: seen.append(set(terms)) or 1.0)
    ObjectAnalyzer().analyze_scene(
        next(iter(cluttered_views(np.random.default_rng(0), 1))).capture()
    )
    assert seen
    assert all(names == set(json.loads(lift.WEIGHTS_FILE.read_text())) for names in seen)
