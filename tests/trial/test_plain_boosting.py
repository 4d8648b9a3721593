"""The demo's plain booster, against the rules spelled out test by test and node by node."""

import numpy as np
import pytest

from partyd.learners.boosting.model import candidate_tests
from partyd.table import Domain
from partyd.trial.plain_boosting import Rows, predict_classes, predict_numbers

DOMAINS = [Domain("size", "number", ["", "?"], [1.0, 2.0, 3.0]), Domain("job", texts=list("abc"))]
TERMS = {"task": "classify", "trees": 3, "max_depth": 2, "learning_rate": 0.5, "l2": 0.1}


def drawn(count):
    dice = np.random.default_rng(count)
    codes = [dice.integers(domain.size, size=count) for domain in DOMAINS]
    return Rows(count, codes), codes[0] % 4 + (codes[1] == 1) + dice.normal(0, 1, count)


def by_the_rules(rows, y, is_number):
    passes = [rows.passing(test, DOMAINS) for test in candidate_tests(DOMAINS)]
    share, limit = y.mean(axis=0), 4 * y.std() if is_number else 4
    margins = np.zeros_like(y) + (share if is_number else np.log(share / (1 - share)))
    for _ in range(TERMS["trees"]):
        p = margins if is_number else 1 / (1 + np.exp(-margins))
        g, h = p - y, np.ones_like(p) if is_number else p * (1 - p)
        nodes = [np.ones(rows.count, bool)]
        for _ in range(TERMS["max_depth"]):
            cuts = [[node & side for node in nodes for side in (passed, ~passed)] for passed in passes]
            gains = [sum((g[at].sum(0) ** 2 / (h[at].sum(0) + TERMS["l2"])).sum() for at in cut) for cut in cuts]
            nodes = cuts[np.argmax(gains)]
        for at in nodes:
            margins[at] += TERMS["learning_rate"] * np.clip(-g[at].sum(0) / (h[at].sum(0) + TERMS["l2"]), -limit, limit)
    return margins


@pytest.mark.parametrize("borders", [[2], [4.5], [0.5, 2, 4.5]])
def test_classes(borders):
    rows, signal = drawn(300)
    members = np.digitize(signal, borders)[:, None] == np.arange(len(borders) + 1)
    p = 1 / (1 + np.exp(-by_the_rules(rows, 1.0 * (members[:, 1:] if len(borders) == 1 else members), False)))
    expected = np.hstack([1 - p, p]) if len(borders) == 1 else p / p.sum(axis=1, keepdims=True)
    assert predict_classes(DOMAINS, rows, members, rows, TERMS) == pytest.approx(expected)


@pytest.mark.parametrize("size", [1, 1e300, 1e-300])
def test_numbers(size):
    rows, labels = drawn(200)
    predicted = predict_numbers(DOMAINS, rows, labels * size, rows, TERMS | {"task": "regress"})
    assert predicted / size == pytest.approx(by_the_rules(rows, labels[:, None], True)[:, 0])


def test_without_attributes_it_predicts_the_base():
    members = np.array([[1, 0]] * 3 + [[0, 1]])
    assert predict_classes([], Rows(4, []), members, Rows(1, []), TERMS)[0] == pytest.approx([0.75, 0.25])
