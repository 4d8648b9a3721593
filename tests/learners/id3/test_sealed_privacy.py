"""Under `sealed`, what a party receives depends on public sizes only, and looks uniform beside its own keys."""

import random
import re
from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest

from partyd.crypto.prg import Stream
from partyd.protocols.sums import secure_sum
from partyd.protocols.trio import shared_table
from partyd.protocols.trio.shares import Trio
from tests.support.session import deal, train
from tests.support.uniform import looks_uniform

HEADER = [*"abcdefgh", "class"]


def table(seed, skew):
    """The class follows from `a` and `e`. The skew changes every count; the larger one also leaves a branch empty."""
    rng, rows = random.Random(seed), []
    while len(rows) < 1400:
        row = [rng.choices("012", [skew, 1, 1])[0] for _ in HEADER[:-1]]
        if skew == 1 or (row[0], row[4]) != ("2", "2"):
            rows.append([*row, "x" if row[0] == "0" else "y" if row[0] == "1" or row[4] != "0" else "z"])
    return rows


def shape_of(tree):
    return (tree[0], {value: shape_of(child) for value, child in tree[2].items()}) if isinstance(tree, tuple) else None


@pytest.mark.parametrize(("columns", "layers"), [(3, 3), (2, 2), (4, 1), (1, 3), (2, 1)])
def test_two_tables_with_one_tree_give_the_same_messages(monkeypatch, columns, layers):
    monkeypatch.setattr(Stream, "order", lambda self, count: np.arange(count))
    one, other = (train(HEADER, deal(rows, layers), columns) for rows in (table(1, 1), table(2, 3)))
    assert shape_of(one.tree) == shape_of(other.tree) is not None
    transcripts = [
        sorted((sent.receiver, sent.sender, sent.step, sent.kind, len(sent.raw)) for sent in outcome.world.sent)
        for outcome in (one, other)
    ]
    assert transcripts[0] == transcripts[1]


@pytest.mark.parametrize("columns", [2, 3])
def test_the_messages_do_not_tell_which_attribute_another_column_used(monkeypatch, columns):
    monkeypatch.setattr(Stream, "order", lambda self, count: np.arange(count))
    rows = table(1, 1)
    swapped = [[b, a, *rest] for a, b, *rest in rows]
    one, other = (train(HEADER, [layer], columns) for layer in (rows, swapped))
    assert (one.tree[0], other.tree[0]) == ("a", "b")
    transcripts = [
        sorted((sent.receiver, sent.step, len(sent.raw)) for sent in each.world.sent) for each in (one, other)
    ]
    assert transcripts[0] == transcripts[1]


def leaks(monkeypatch, columns, layers):
    """The steps in which some party's view is not uniform.

    A share can be uniform alone and still leak beside another. So within a block of rows, each received array is
    also added to, taken from and XORed with every other array that its receiver got, or drew from a shared key.
    """
    blocks, mask = defaultdict(list), Trio.mask

    def note(party, step, data):
        if block := re.match(r"round.*/rows-\d+", step):
            blocks[party, block[0], len(data)].append((step, data))

    def recording_mask(self, ctx, partner, like):
        words = mask(self, ctx, partner, like)
        if words.any():
            note(ctx.me, ctx.step, words.tobytes())
        return words

    monkeypatch.setattr(Trio, "mask", recording_mask)
    streams = defaultdict(bytes)
    for one in train(HEADER, deal(table(1, 1), layers), columns).world.sent:
        if one.step.startswith(("tables", "round")) and one.kind != "output_share":
            streams[one.receiver, one.sender, re.sub(r"round-\d+", "round", one.step)] += one.body.data
            note(one.receiver, one.step, one.body.data)
    found = {step for (_, _, step), data in streams.items() if not looks_uniform(data)}
    for arrays in blocks.values():
        for (step, one), (other_step, other) in combinations(arrays, 2):
            a, b = (np.frombuffer(data, np.uint16, len(data) // 2) for data in (one, other))
            if not all(looks_uniform(mixed.tobytes()) for mixed in (a + b, a - b, a ^ b)):
                found |= {step, other_step}
    assert any(len(arrays) > 3 for arrays in blocks.values())
    return found


@pytest.mark.parametrize(("columns", "layers"), [(3, 3), (2, 2), (5, 1)])
def test_every_share_looks_uniform(monkeypatch, columns, layers):
    assert leaks(monkeypatch, columns, layers) == set()


@pytest.mark.parametrize(
    ("step", "between"),
    [
        (r"rows-\d+/p11$", None),  # an outsider's input
        (r"rows-\d+/p21$", None),  # a member's input
        (r"/and-0$", None),  # the resharing of an AND
        (r"/split$", None),
        (r"/reshare$", {"p21", "p31"}),  # either mask of the last resharing
        (r"/reshare$", {"p21", "p41"}),
    ],
)
def test_a_missing_mask_or_resharing_is_seen(monkeypatch, step, between):
    mask = Trio.mask

    def weakened(self, ctx, partner, like):
        is_dropped = re.search(step, ctx.step) and between in (None, {ctx.me, partner})
        return np.zeros_like(like) if is_dropped else mask(self, ctx, partner, like)

    monkeypatch.setattr(Trio, "mask", weakened)
    assert any(re.search(step, found) for found in leaks(monkeypatch, 4, 1))


def test_an_unmasked_table_is_seen(monkeypatch):
    class Zeros:
        def __init__(self, *_):
            self.words = np.zeros

    monkeypatch.setattr(shared_table, "Stream", Zeros)
    assert any(step.startswith("tables") for step in leaks(monkeypatch, 3, 1))


def test_an_unmasked_sum_is_seen(monkeypatch):
    monkeypatch.setattr(secure_sum, "share_of_zero", lambda ctx, keys, partners, like: np.zeros_like(like))
    assert any(step.endswith("class-counts") for step in leaks(monkeypatch, 3, 3))
