"""Shapley values and importances of an open model, from their definitions and in plain floats."""

from collections import Counter
from itertools import permutations

import numpy as np

from partyd.learners.boosting.explaining.query import explain
from partyd.learners.boosting.scoring import Question, participants
from tests.support.boosting import HEADER, facts_at, gradients
from tests.support.world import World

BOTH = ("reasons", "contributions")


def reached(passes, tests):
    return passes[:, tests] @ (1 << np.arange(len(tests))[::-1])


def shapley(leaves, shares):
    """By leaf and level: what knowing that level adds, on average over all orders in which levels can become known."""
    depth, every = len(leaves).bit_length() - 1, np.arange(len(leaves))
    worth = [leaves[every[:, None] & known | every & ~known] @ shares for known in every]
    values, orders = np.zeros((len(leaves), depth)), list(permutations(range(depth)))
    for order in orders:
        known = 0
        for level in order:
            before, known = known, known | 1 << depth - 1 - level
            values[:, level] += worth[known] - worth[before]
    return values / len(orders)


def contributions(model, header, trained, asked):
    """The mean margin, and each attribute's contribution for each asked row, in the label's units."""
    seen, passes = model.passes(header, trained), model.passes(header, asked)
    total = {name: np.zeros(len(asked)) for name in header[:-1]}
    for tests, leaves in model.trees:
        values = shapley(leaves[:, 0], np.bincount(reached(seen, tests), minlength=len(leaves)) / len(seen))
        for level, test in enumerate(tests):
            total[model.tests[test]["attribute"]] += values[reached(passes, tests), level] * model.scale
    return model.margins(header, trained).mean() * model.scale, total


def importances(model, header, rows, weights=1):
    """Each attribute's share of the gain."""
    passes, y, l2 = model.passes(header, rows), model.targets(rows), model.terms["l2"]
    margins, gained = np.tile(model.base, (len(y), 1)), Counter()

    def worth(tests, l2):
        nodes = reached(passes, tests)
        return (np.bincount(nodes, g, 1 << len(tests)) ** 2 / (np.bincount(nodes, h, 1 << len(tests)) + l2)).sum()

    for tests, leaves in model.trees:
        g, h = (weights * one[:, 0] for one in gradients(margins, y, not model.classes))
        for level, test in enumerate(tests):
            gained[model.tests[test]["attribute"]] += worth(tests[: level + 1], l2) - worth(tests[:level], 2 * l2)
        margins += leaves[reached(passes, tests)]
    return {name: gained[name] / gained.total() for name in header[:-1]}


def ask_why(views, rows, asker, *, opens=BOTH, reasons=None, lacking=None, world=None, **how):
    """Explain these rows at one party, in memory. `reasons` has every party's texts, by attribute."""
    question = Question(asker, views[asker].layer, len(rows), False, opens=opens, **how)

    async def party(ctx):
        facts = facts_at(views[ctx.me], question, HEADER, rows, lacking)
        return await explain(ctx, views[ctx.me], question, facts, reasons or {})

    results = (world or World()).run(participants(views[asker], question), party)
    opened = results.pop(asker)
    assert all(result is None for result in results.values())
    return opened
