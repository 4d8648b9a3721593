"""The learner on the clear engine, against the tests' own plain booster."""

import numpy as np
import pytest

from partyd.engines.clear.work import Work
from partyd.learners.boosting.model import candidate_tests
from partyd.table import Domain
from partyd.trial.in_the_clear import boost
from partyd.wire.pb.session_pb2 import Terms
from tests.support.boosting import plain_boost, sigmoid

DOMAINS = [Domain("size", "number", ["", "?"], [1.0, 2.0, 3.0]), Domain("job", texts=list("abc"))]
TESTS = candidate_tests(DOMAINS)
TERMS = {"trees": 3, "max_depth": 2, "learning_rate": 0.5, "l2": 2}
ROWS = 3000

_DICE = np.random.default_rng(0)
CODES = [_DICE.integers(domain.size, size=ROWS) for domain in DOMAINS]
SIGNAL = CODES[0] % 4 + 1.3 * (CODES[1] == 1) + _DICE.normal(0, 1, ROWS)


def plain_margins(y, base, regress):
    passes = np.column_stack([test.passes(DOMAINS[test.attribute], CODES[test.attribute]) for test in TESTS])
    trees = plain_boost(passes, y, base, regress=regress, **TERMS)
    return base + sum(leaves[passes[:, tests] @ [2, 1]] for tests, leaves in trees)


@pytest.mark.parametrize("borders", [[2], [4.5], [0.5, 2, 4.5]])
def test_classes(borders):
    labels, classes = np.digitize(SIGNAL, borders), len(borders) + 1
    model = boost(Terms(task="classify", **TERMS), DOMAINS, CODES, labels, classes)
    y = 1.0 * (labels[:, None] == np.arange(classes == 2, classes))
    p = sigmoid(plain_margins(y, model.own.start.base, regress=False))
    expected = np.hstack([1 - p, p]) if classes == 2 else p / p.sum(axis=1, keepdims=True)
    assert model.scores(CODES, ROWS) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("size", [1, 1e300, 1e-300])
def test_numbers(size):
    model = boost(Terms(task="regress", **TERMS), DOMAINS, CODES, SIGNAL * size, 0)
    expected = plain_margins(SIGNAL[:, None], model.own.start.base * model.own.start.scale / size, regress=True)
    assert model.scores(CODES, ROWS) / size == pytest.approx(expected, abs=0.005)


def test_without_attributes_it_predicts_the_base():
    model = boost(Terms(task="classify", **TERMS), [], [], np.array([0, 0, 0, 1]), 2)
    assert model.scores([], 1)[0] == pytest.approx([0.75, 0.25], abs=0.01)


def test_it_counts_its_work():
    model = boost(Terms(task="classify", **TERMS), DOMAINS, CODES, np.digitize(SIGNAL, [2]), 2)
    # A tree's sums are those of the root and of one child, and its gains those of three nodes.
    products = 2 * 2 * (1 + len(TESTS)) * ROWS
    assert model.work == Work(roundings=3 * ROWS, products=3 * products, gains=3 * 3 * len(TESTS), quotients=3 * 4)
