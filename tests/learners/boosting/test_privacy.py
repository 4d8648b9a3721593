"""In training, what a party receives depends on public sizes and the chosen columns only, and looks uniform."""

import random
import re
from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest

from partyd.protocols.pair import tables
from partyd.protocols.sums import secure_sum
from partyd.protocols.trio.shares import Trio
from tests.support.boosting import OpenModel
from tests.support.session import deal, train
from tests.support.uniform import looks_uniform

HEADER = [*"abcdefgh", "y"]


def table(seed, skew, first, regress=False):
    """The label follows from `first`, which is a or b, and less so from h. The skew changes every sum."""
    draw, rows = random.Random(seed), []
    for _ in range(1024):
        row = [draw.choices("pqr", [skew, 1, 1])[0] for _ in HEADER[:-1]]
        score = 3 * (row[HEADER.index(first)] == "q") + 2 * (row[7] == "r")
        rows.append([*row, str(score * 10**seed) if regress else "yes" if draw.random() < score / 5 else "no"])
    return rows


def boost(rows, columns, layers, **terms):
    return train(HEADER, deal(rows, layers), columns, learner="boost", trees=2, max_depth=2, learning_rate=0.1, **terms)


@pytest.mark.parametrize(
    ("columns", "layers", "task"), [(3, 2, "classify"), (2, 2, "regress"), (4, 1, "classify"), (1, 3, "classify")]
)
def test_two_tables_with_the_same_chosen_columns_give_the_same_messages(columns, layers, task):
    tables = table(1, 1, "a", task == "regress"), table(2, 2, "b", task == "regress")
    one, other = (boost(rows, columns, layers, task=task) for rows in tables)
    owners = [[level.owner for tree in each.views["p11"].trees for level in tree.levels] for each in (one, other)]
    assert owners[0] == owners[1]
    assert OpenModel.of(one.views.values()).trees[0][0] != OpenModel.of(other.views.values()).trees[0][0]
    transcripts = [
        sorted((sent.receiver, sent.sender, sent.step, sent.kind, len(sent.raw)) for sent in outcome.world.sent)
        for outcome in (one, other)
    ]
    assert transcripts[0] == transcripts[1]


def leaks(columns, layers, task="classify"):
    """The steps after preparing whose messages do not look uniform. Only `reveal` may open anything."""
    streams = defaultdict(bytes)
    for one in boost(table(1, 1, "a", task == "regress"), columns, layers, task=task).world.sent:
        if one.step.startswith(("tables/share", "round")) and "reveal" not in one.step:
            streams[one.receiver, one.sender, re.sub(r"(round|level|descend)-\d+", r"\1", one.step)] += one.body.data
    assert len(streams) > 30
    return {step for (_, _, step), data in streams.items() if not looks_uniform(data)}


@pytest.mark.parametrize(("columns", "layers", "task"), [(3, 2, "classify"), (2, 2, "classify"), (5, 1, "regress")])
def test_every_message_looks_uniform(columns, layers, task):
    assert leaks(columns, layers, task) == set()


@pytest.mark.parametrize("step", ["labels", "outcomes/p11/feed", "outcomes/p41", "line/marks", "line/sign"])
def test_a_missing_mask_in_the_trio_is_seen(monkeypatch, step):
    mask = Trio.mask

    def weakened(self, ctx, partner, like):
        return np.zeros_like(like) if step in ctx.step else mask(self, ctx, partner, like)

    monkeypatch.setattr(Trio, "mask", weakened)
    assert any(step in found for found in leaks(4, 1))


def test_an_unmasked_sum_of_one_column_is_seen(monkeypatch):
    assert not any("gradients" in step for step in leaks(1, 3))
    monkeypatch.setattr(secure_sum, "random_like", np.zeros_like)
    assert any("gradients" in step for step in leaks(1, 3))


def test_a_judge_gets_a_uniform_share_of_what_it_looks_up(monkeypatch):
    def shares_look_uniform():
        got, choose = [], tables._choose

        async def recording(*given):
            got.append(await choose(*given))
            return got[-1]

        with monkeypatch.context() as patch:
            patch.setattr(tables, "_choose", recording)
            boost(table(1, 1, "a"), 3, 1, roles={"judges": ["p11", "p31"]})
        return looks_uniform(b"".join(share.tobytes() for share in got))

    assert shares_look_uniform()
    monkeypatch.setattr(tables, "random_like", np.zeros_like)
    assert not shares_look_uniform()


def test_what_a_member_stores():
    rows = table(1, 1, "a")
    views = train(HEADER, deal(rows, 2), 2, learner="boost", trees=1, max_depth=7).views
    for view in views.values():
        (tree,) = view.trees
        assert not tree.leaves and all((level.test is None) == (level.owner != view.column) for level in tree.levels)
        assert bool(view.classes) == bool(view.base) == (view.column == 2)
        assert set(tree.shares) == {layer for layer, trio in enumerate(view.trios, 1) if view.party in trio}
        # Its shares from both trios, together, open nothing.
        held = [share for stored in tree.shares.values() for share in view.words(stored)]
        for count in range(1, len(held) + 1):
            assert all(looks_uniform(sum(some).tobytes()) for some in combinations(held, count))

    parts = [view.words(view.trees[0].part) for view in views.values()]
    assert not looks_uniform(sum(parts).tobytes())
    assert all(looks_uniform(sum(some).tobytes()) for count in (1, 2, 3) for some in combinations(parts, count))
