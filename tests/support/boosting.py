"""Boosting on a pooled table in plain floats, and an open model put together from every member's view."""

import random
from dataclasses import dataclass

import numpy as np

from partyd.learners.boosting.model import leaf_values
from partyd.learners.boosting.scoring import Facts, Question, answer, givers, participants
from partyd.table import Column
from tests.support.world import World


def sigmoid(margins):
    return np.exp(-np.logaddexp(0, -margins))


def gradients(margins, y, regress):
    p = margins if regress else sigmoid(margins)
    return p - y, np.ones_like(p) if regress else p * (1 - p)


def gains(passes, nodes, g, h, l2):
    """For each test, what splitting every node by it adds to the sum of G²/(H + λ)."""
    total = np.zeros(passes.shape[1])
    for node in np.unique(nodes):
        here = nodes == node
        for side in (passes[here], ~passes[here]):
            total += ((side.T @ g[here]) ** 2 / (side.T @ h[here] + l2)).sum(axis=1)
        total -= (g[here].sum(axis=0) ** 2 / (h[here].sum(axis=0) + l2)).sum()
    return total


def steps(nodes, count, g, h, l2):
    """Each leaf's -G/(H + λ), held within ±4, and its H + λ."""
    reach = nodes == np.arange(count)[:, None]
    weights = reach @ h + l2
    return np.clip(-(reach @ g) / weights, -4, 4), weights


def plain_boost(passes, y, base, *, regress=False, trees, max_depth, learning_rate=0.3, l2=5.0):
    """Each tree's tests and leaves. `passes` has a column for each test, and `y` one for each margin."""
    margins, grown = np.tile(base, (len(y), 1)).astype(float), []
    for _ in range(trees):
        g, h = gradients(margins, y, regress)
        nodes, tests = np.zeros(len(y), int), []
        for _ in range(max_depth):
            tests.append(int(gains(passes, nodes, g, h, l2).argmax()))
            nodes = 2 * nodes + passes[:, tests[-1]]
        leaves = learning_rate * steps(nodes, 1 << max_depth, g, h, l2)[0]
        margins += leaves[nodes]
        grown.append((tests, leaves))
    return grown


HEADER = ["age", "job", "owner", "cars", "y"]


def mixed_rows(count, classes, seed):
    """Numbers with gaps, and texts. The label is a number if `classes` is 0, and otherwise has each class."""
    draw, rows = random.Random(seed), []
    for place in range(count):
        age, job, owner, cars = draw.randrange(18, 80), draw.randrange(3), draw.randrange(2), draw.randrange(4)
        score = 2 * (age > 48) + (job == 1) + 0.4 * owner - 0.1 * cars + draw.gauss(0, 0.5)
        rank = place if place < classes else min(max(int(score / 3 * classes), 0), classes - 1)
        label = f"class-{rank}" if classes else f"{score:.4f}"
        rows.append(["" if draw.random() < 0.1 else str(age), f"job-{'abc'[job]}", "ny"[owner], str(cars), label])
    return rows


def number(cell):
    try:
        return float(cell)
    except ValueError:
        return np.nan


@dataclass
class OpenModel:
    """Margins and leaves are in units of the scale."""

    terms: dict
    classes: list
    base: np.ndarray
    scale: float
    tests: list
    trees: list

    @classmethod
    def of(cls, views):
        views = list(views)
        columns = {view.column: view for view in sorted((v for v in views if v.column), key=lambda view: view.column)}
        last, tests, starts = columns[max(columns)], [], {}
        for column, view in columns.items():
            starts[column] = len(tests)
            tests += map(view.test_json, range(len(view.tests)))
        trees = []
        for at, tree in enumerate(last.trees):
            owners = [level.owner for level in tree.levels]
            chosen = [starts[owner] + columns[owner].trees[at].levels[n].test for n, owner in enumerate(owners)]
            trees.append((chosen, leaf_values(sum(last.words(view.trees[at].part)[0] for view in views), 1)))
        return cls(last.options, last.classes, np.array(last.base) / last.scale, last.scale, tests, trees)

    def passes(self, header, rows):
        def outcome(test, row):
            cell = row[header.index(test["attribute"])]
            return number(cell) <= test["at_most"] if "at_most" in test else cell == test["equals"]

        return np.array([[outcome(test, row) for test in self.tests] for row in rows])

    def targets(self, rows):
        if not self.classes:
            return np.array([[float(row[-1]) / self.scale] for row in rows])
        return np.array([[row[-1] == name for name in self.classes[len(self.classes) == 2 :]] for row in rows], float)

    def margins(self, header, rows):
        passes, digits = self.passes(header, rows), 1 << np.arange(self.terms["max_depth"])[::-1]
        return self.base + sum(leaves[passes[:, tests] @ digits] for tests, leaves in self.trees)

    def replay(self, header, rows, weights=None, any_test=False):
        """Given the trees before it, each tree must be nearly the one that plain floats grow.

        The slack is what rounding each g and h to 1/256 can do: under six deviations of its sum, and so by chance
        less than once in 10^8 tries.
        """
        passes, y, regress = self.passes(header, rows), self.targets(rows), not self.classes
        rate, l2, mean = self.terms["learning_rate"], self.terms["l2"], np.average(y, axis=0, weights=weights)
        w = np.ones((len(y), 1)) if weights is None else np.array(weights)[:, None]
        assert np.abs(self.base - (mean if regress else np.log(mean / (1 - mean)))).max() <= 1 / 32 + 1e-3
        margins = np.tile(self.base, (len(y), 1))
        for tests, leaves in self.trees:
            (g, h), nodes = w * gradients(margins, y, regress), np.zeros(len(y), int)
            blur = 6 * np.sqrt(np.minimum(np.abs(g) * 256, 0.25).sum(axis=0).max() + 1) / 256
            blur += 1e-3 * np.sqrt((w**2).sum())
            for test in tests:
                gain = gains(passes, nodes, g, h, l2)
                size = gain.max() + _held_back(nodes, g, h, l2)
                slack = 0.05 * size + 4 * blur * np.sqrt(max(size, 0) / l2) + (blur / l2) * size + 4 * blur**2 / l2
                assert any_test or gain[test] >= gain.max() - slack - 0.01, (gain[test], gain.max())
                nodes = 2 * nodes + passes[:, test]
            exact, held = steps(nodes, len(leaves), g, h, l2)
            slack = (blur * (1 + np.abs(exact)) / held + 0.02 * np.abs(exact)) * rate + 1e-4
            assert (np.abs(leaves - rate * exact) <= slack).all(), np.abs(leaves - rate * exact).max()
            margins += leaves[nodes]


def _held_back(nodes, g, h, l2):
    """What any split of these nodes loses to the second λ. The judges' scores are the gains plus this."""
    sums = [(g[nodes == node].sum(axis=0), h[nodes == node].sum(axis=0)) for node in np.unique(nodes)]
    return sum((big_g**2 / (big_h + l2) - big_g**2 / (big_h + 2 * l2)).sum() for big_g, big_h in sums)


def facts_at(view, question, header, rows, lacking):
    if view.party not in givers(view, question.layer):
        return None
    cells = {name: [row[place] for row in rows] for place, name in enumerate(header)}
    codes = {n: domain.encode(Column.of(domain.name, cells[domain.name])) for n, domain in enumerate(view.domains)}
    return Facts(codes, ~np.isin(np.arange(len(rows)), (lacking or {}).get(view.party, [])))


def ask(views, header, rows, asker, *, wants_class=False, lacking=None, world=None, **how):
    """Score these rows at one party, in memory. `lacking` has, by party, the positions that it cannot answer for."""
    question = Question(asker, views[asker].layer, len(rows), wants_class, **how)

    async def party(ctx):
        view = views[ctx.me]
        facts = facts_at(view, question, header, rows, lacking)
        return await answer(ctx, view, question, facts)

    results = (world or World()).run(participants(views[asker], question), party)
    opened = results.pop(asker)
    assert all(result is None for result in results.values())
    return opened
