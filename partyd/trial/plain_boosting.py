"""The boosted model's rules, in floating point on a table in the clear. The demo uses it for a party on its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from partyd.crypto.arrays import Array
from partyd.learners.boosting.model import Test, candidate_tests, probabilities
from partyd.table import Domain

_STEP_LIMIT = 4


@dataclass(frozen=True)
class Rows:
    count: int
    codes: list[Array]  # for each attribute, each row's value in its domain

    def passing(self, test: Test, domains: list[Domain]) -> Array:
        return test.passes(domains[test.attribute], self.codes[test.attribute])


def predict_classes(domains: list[Domain], rows: Rows, members: Array, new: Rows, terms: Mapping[str, Any]) -> Array:
    """Each new row's probabilities. `members` has a 0/1 column for each class."""
    y = members[:, 1:] if members.shape[1] == 2 else members
    counts = y.sum(axis=0).clip(0.5, rows.count - 0.5)  # one layer may lack a class
    return probabilities(_margins(domains, rows, y, np.log(counts / (rows.count - counts)), new, terms))


def predict_numbers(domains: list[Domain], rows: Rows, labels: Array, new: Rows, terms: Mapping[str, Any]) -> Array:
    size = np.abs(labels).max() or 1
    mean, deviation = (labels / size).mean(), (labels / size).std() or 1
    y = (labels / size - mean)[:, None] / deviation
    predicted: Array = (mean + deviation * _margins(domains, rows, y, np.zeros(1), new, terms)[:, 0]) * size
    return predicted


def _margins(domains: list[Domain], rows: Rows, y: Array, base: Array, new: Rows, terms: Mapping[str, Any]) -> Array:
    tests, l2 = candidate_tests(domains), terms["l2"]
    margins, new_margins = np.tile(base, (rows.count, 1)), np.tile(base, (new.count, 1))
    for _ in range(terms["trees"] if tests else 0):
        p = margins if terms["task"] == "regress" else np.exp(-np.logaddexp(0, -margins))
        h = np.ones_like(p) if terms["task"] == "regress" else p * (1 - p)
        gradients = np.array([(p - y).T, h.T])  # by g or h, margin, and row
        node, new_node = np.zeros(rows.count, int), np.zeros(new.count, int)
        for level in range(terms["max_depth"]):
            passed = _passing_sums(domains, tests, rows, gradients, node, 1 << level)
            failed = _sums(gradients, node, 1 << level)[..., None] - passed
            gains = sum(g_sum**2 / (h_sum + l2) for g_sum, h_sum in (passed, failed))
            best = tests[np.sum(gains, axis=(0, 1)).argmax()]
            node, new_node = 2 * node + rows.passing(best, domains), 2 * new_node + new.passing(best, domains)
        g_sum, h_sum = _sums(gradients, node, 1 << terms["max_depth"])
        leaves = terms["learning_rate"] * (-g_sum / (h_sum + l2)).clip(-_STEP_LIMIT, _STEP_LIMIT).T
        margins += leaves[node]
        new_margins += leaves[new_node]
    return new_margins


def _sums(gradients: Array, groups: Array, count: int) -> Array:
    """G and H, by margin and group."""
    return np.array([[np.bincount(groups, values, count) for values in kind] for kind in gradients])


def _passing_sums(
    domains: list[Domain], tests: list[Test], rows: Rows, gradients: Array, node: Array, nodes: int
) -> Array:
    """G and H of the rows that pass, by margin, node and test."""
    by_value = []
    for domain, codes in zip(domains, rows.codes, strict=True):
        sums = _sums(gradients, node * domain.size + codes, nodes * domain.size).reshape(2, -1, nodes, domain.size)
        sums[..., : domain.bins] = sums[..., : domain.bins].cumsum(axis=-1)
        by_value.append(sums)
    return np.stack([by_value[test.attribute][..., test.value] for test in tests], axis=-1)
