"""Boosting in plain floats, as the guides define it, to hold an assembled model and a grid's scores against."""

import csv
from datetime import datetime

import numpy as np

from compatibility.support.setups import GRADE

RATE, L2 = 0.3, 5.0  # the default terms


def rows_of(grid, party, file):
    with (grid.folder / party / file).open(newline="", encoding="utf-8") as lines:
        return {row["id"]: row for row in csv.DictReader(lines)}


def joined(grid, layer, file):
    """By ID, the whole rows of those whom all the layer's parties hold."""
    tables = [rows_of(grid, party, file) for party in layer]
    common = sorted(set.intersection(*map(set, tables)))
    return {one: {name: cell for table in tables for name, cell in table[one].items()} for one in common}


def passes(test, row):
    cell = row[test["attribute"]]
    if "equals" in test:
        return cell == test["equals"]
    read = _date if isinstance(test["at_most"], str) else float
    return cell != "" and read(cell) <= read(test["at_most"])


def _date(text):
    return datetime.fromisoformat(text).replace(tzinfo=None)


def outcomes_of(model, rows):
    return np.array([[passes(test, row) for test in model["tests"]] for row in rows])


def sigmoid(margins):
    return 1 / (1 + np.exp(-margins))


def predict(model, rows):
    """For each row, its classes' probabilities or its one number."""
    outcomes, margins = outcomes_of(model, rows), np.array(model["base"])
    for tree in model["trees"]:
        leaves = outcomes[:, tree["tests"]] @ (1 << np.arange(len(tree["tests"]))[::-1])
        margins = margins + np.array(tree["leaves"])[leaves]
    if model["task"] == "regress":
        return margins
    chances = sigmoid(np.hstack([-margins, margins]) if len(model["classes"]) == 2 else margins)
    return chances / chances.sum(axis=1, keepdims=True)


def unit_of(model, grid):
    """What errors are measured in: 1 for classes, and the standard deviation for a number."""
    return _targets(model, _pooled(grid)).std() if model["task"] == "regress" else 1


def _pooled(grid):
    return [row for layer in grid.layers for row in joined(grid, layer, "data.csv").values()]


def _targets(model, rows):
    if model["task"] == "regress":
        return np.array([[float(row[GRADE])] for row in rows])
    classes = model["classes"][-len(model["base"]) :]
    return np.array([[row[GRADE] == name for name in classes] for row in rows], float)


def assert_grown_from_the_table(model, grid):
    """Replay each tree on the pooled table: its tests are about the best, and its leaves are the right steps."""
    rows, unit, is_number = _pooled(grid), unit_of(model, grid), model["task"] == "regress"
    outcomes, y = outcomes_of(model, rows), _targets(model, rows)
    mean = y.mean(axis=0)
    np.testing.assert_allclose(model["base"], mean if is_number else np.log(mean / (1 - mean)), atol=unit / 8)
    margins = np.tile(model["base"], (len(rows), 1))
    for number, tree in enumerate(model["trees"], 1):
        p = margins if is_number else sigmoid(margins)
        g, h = p - y, np.ones_like(p) if is_number else p * (1 - p)
        nodes = np.zeros(len(rows), int)
        for level, test in enumerate(tree["tests"], 1):
            sums = [_sums(2 * nodes + column, 1 << level, g, h) for column in outcomes.T]
            worths = [(G**2 / (H + L2)).sum() for G, H in sums]
            assert worths[test] >= 0.9 * max(worths), f"tree {number} has a poor test at level {level}"
            nodes = 2 * nodes + outcomes[:, test]
        G, H = sums[test]
        np.testing.assert_allclose(tree["leaves"], -RATE * G / (H + L2), atol=unit / 100, err_msg=f"tree {number}")
        margins = margins + np.array(tree["leaves"])[nodes]


def _sums(nodes, count, g, h):
    reach = nodes == np.arange(count)[:, None]
    return reach @ g, reach @ h
