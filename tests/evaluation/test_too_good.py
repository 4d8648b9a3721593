"""Measures that only a copy of the label would give, and the demo's bars for those that are very poor."""

from collections import Counter

import numpy as np
import pytest

from partyd.evaluation.chances import ChanceEvaluation
from partyd.evaluation.labels import LabelEvaluation
from partyd.evaluation.numbers import NumberEvaluation
from partyd.learners.boosting.model import Validation
from partyd.reporting.held_out import Bins, Confusion, Means
from partyd.trial.telling import gain_text

RANDOM = np.random.default_rng(5)
TRUTH = np.array(["no"] * 80 + ["yes"] * 20, object)
SIGNS = np.where(TRUTH == "yes", 1.0, -1.0)
RIGHT = Counter({("no", "no"): 80, ("yes", "yes"): 20})
AMOUNTS = np.sort(RANDOM.lognormal(5, 2, 320))


def chances(margins, kind=ChanceEvaluation, truth=TRUTH, **more):
    yes = 1 / (1 + np.exp(-np.array(margins)))
    return kind(["no", "yes"], np.array([0.8, 0.2]), truth, np.column_stack([1 - yes, yes]), **more)


def means(squared_error):
    return Means(Validation(rows=100, loss=[squared_error], label_mean=0, label_variance=1), squared_error, 1)


@pytest.mark.parametrize(
    ("result", "warns"),
    [
        (chances(4 * SIGNS + RANDOM.normal(0, 0.05, 100)), True),
        (chances(SIGNS * RANDOM.uniform(2, 8, 100)), False),  # perfect, from many attributes
        (chances(np.zeros(100)), False),
        (chances(-4 * SIGNS), False),
        (chances([-3, 3], Bins, TRUTH[[0, -1]], counts=np.array([80, 20]), loss=0.05), True),
        (chances([-3, 3], Bins, TRUTH[[0, -1]], counts=np.array([80, 2]), loss=0.05), False),
        (LabelEvaluation(RIGHT, "no", splits=1), True),
        (LabelEvaluation(RIGHT, "no", splits=5), False),
        (LabelEvaluation(RIGHT + Counter({("yes", "no"): 3}), "no", splits=1), False),
        (Confusion(RIGHT, "no"), True),
        (NumberEvaluation(0, AMOUNTS, AMOUNTS.reshape(32, 10).mean(axis=1).repeat(10)), True),
        (NumberEvaluation(0, AMOUNTS, AMOUNTS * RANDOM.lognormal(0, 1, 320)), False),
        (means(0.01), True),
        (means(0.2), False),
    ],
)
def test_measures_that_suggest_a_copy_of_the_label(result, warns):
    assert any("the label under another name" in warning for warning in result.warnings()) == warns


def test_a_negative_r2_has_no_bar_however_bad_the_baseline():
    truth = np.arange(10.0)
    poor, half = (NumberEvaluation(1e6, truth, truth + truth.std() * miss) for miss in (3, 0.5**0.5))
    lines = gain_text(poor, {"column 1": half}).splitlines()
    assert [line.count("█") for line in lines[1:4]] == [0, 15, 0]
