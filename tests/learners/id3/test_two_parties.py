"""`sealed` between two parties gives the plain tree, and what each receives looks uniform beside its own seeds."""

import random
import re
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from partyd.base.errors import PeerError
from partyd.crypto.labels import TweakedHash
from partyd.crypto.prg import RowStreams
from partyd.protocols.context import Context
from partyd.protocols.pair import histograms
from tests.learners.id3.test_same_tree import noisy_table
from tests.learners.id3.test_sealed_privacy import HEADER, table
from tests.support.reference import plain_id3
from tests.support.session import train, train_files
from tests.support.uniform import looks_uniform
from tests.support.world import World


@settings(max_examples=20)
@example([3, 2], [], 3, 70, 0, False)  # the class party has no attribute
@example([1], [40, 1], 17, 130, 0, True)
@given(
    st.lists(st.integers(1, 9), min_size=1, max_size=2),
    st.lists(st.integers(1, 9), max_size=2),
    st.integers(1, 9),
    st.sampled_from([1, 5, 63, 64, 65, 150]),
    st.integers(0, 9999),
    st.booleans(),
)
def test_any_cut_of_any_table(first, second, classes, count, seed, swap_judges):
    rng = random.Random(seed)
    header = [*(f"a{n}" for n in range(len(first + second))), "class"]
    rows = [[f"v{rng.randrange(size)}" for size in [*first, *second, classes]] for _ in range(count)]
    files = {
        party: [["id", *header[own]], *([str(n), *row[own]] for n, row in enumerate(rows))]
        for party, own in {"p11": slice(len(first)), "p21": slice(len(first), None)}.items()
    }
    roles = {"judges": ["p21", "p11"]} if swap_judges else None
    outcome = train_files(files, "class", roles=roles, protocol="sealed", max_depth=2)
    assert outcome.tree == plain_id3(header, rows, max_depth=2)


def test_a_tiny_budget_and_new_attempts_change_nothing():
    header, rows = noisy_table(700)
    outcome = train(header, [rows], 2, host={"memory": 1 << 18}, batch=4, resume_at={1, 3}, max_depth=3)
    assert outcome.tree == plain_id3(header, rows, max_depth=3)
    assert any(re.search("nodes-[1-9]-rows-[1-9]", one.step) for one in outcome.world.sent)
    assert outcome.world.received(step="class-counts/parents")
    counting = outcome.world.received(step="/count/") + outcome.world.received(step="tables/")
    assert max(len(one.raw) for one in counting) < 1 << 14


def test_past_16_bit_counts():
    header, rows = noisy_table(66_000)
    assert train(header, [rows], 2, world=World(record=False), max_depth=2).tree == plain_id3(header, rows, max_depth=2)


def leaks(monkeypatch):
    """The kinds of step in which a party's view is not uniform.

    An owner can take the pads that it knows off what it receives, and add its own share. A pad that is used twice
    would cancel between two attributes, two groups of vectors or two steps. So all those are tested too.
    """
    seen, earlier, file = defaultdict(bytes), {}, histograms.SeededTable.file

    def studying_file(self, permute, block, masked):
        rests = []
        for number, seeds in enumerate(self._seeds(block, own=True)):
            pads = [histograms.pad_sums(permute, seed[None], masked.shape[1], masked.dtype)[0] for seed in seeds]
            is_known = 1 - self.one_hot(number, block)[:, None, :, None]
            rests.append(masked[number] - (np.array(pads) * is_known).sum(axis=0, dtype=masked.dtype))
        rests = np.array(rests)
        seen[self.pair.peer, "alone"] += rests.tobytes()
        seen[self.pair.peer, "attributes"] += np.diff(rests, axis=0).tobytes()
        seen[self.pair.peer, "vectors"] += np.diff(rests, axis=1).tobytes()
        if (self.pair.peer, block) in earlier:
            seen[self.pair.peer, "steps"] += (rests[:, 0] - earlier[self.pair.peer, block]).tobytes()
        earlier[self.pair.peer, block] = rests[:, 0]
        return file(self, permute, block, masked)

    monkeypatch.setattr(histograms.SeededTable, "file", studying_file)
    rng = random.Random(0)
    rows = [[*row[:-1], row[-1] + rng.choice("12")] for row in table(1, 1)[:500]]
    for one in train(HEADER, [rows], 2, max_depth=2).world.sent:
        if one.step.startswith(("tables", "round")) and one.kind != "output_share":
            assert one.kind in {"ot_extension", "ot_corrections", "ot_table", "garbled_circuit"}
            seen[one.sender, re.sub(r"-\d+", "", one.step.rpartition("/")[2]) + " " + one.kind] += one.body.data
    assert all(seen[party, what] for party in ("p11", "p21") for what in ("alone", "attributes", "vectors", "steps"))
    return {what for (_, what), data in seen.items() if not looks_uniform(data)}


def test_all_that_a_party_receives_looks_uniform(monkeypatch):
    assert leaks(monkeypatch) == set()


def test_missing_pads_are_seen(monkeypatch):
    pad_sums = histograms.pad_sums
    monkeypatch.setattr(histograms, "pad_sums", lambda *given: [0 * sums for sums in pad_sums(*given)])
    assert "alone" in leaks(monkeypatch)


def test_pads_that_recur_between_steps_are_seen(monkeypatch):
    key = Context.key
    monkeypatch.setattr(Context, "key", lambda ctx, shared: shared if ctx.step.endswith("/sums") else key(ctx, shared))
    assert leaks(monkeypatch) == {"steps"}


def test_unmasked_classes_are_seen(monkeypatch):
    pads = TweakedHash.pads
    monkeypatch.setattr(TweakedHash, "pads", lambda *given: 0 * pads(*given))
    assert "reach ot_corrections" in leaks(monkeypatch)


def test_unmasked_choices_are_seen(monkeypatch):
    monkeypatch.setattr(RowStreams, "draw", lambda self, size: np.zeros((len(self._keys), size), np.uint8))
    assert {"attribute ot_extension", "reach ot_extension"} <= leaks(monkeypatch)


@pytest.mark.parametrize("step", ["tables/rows-0/attribute-1", "/reach", "/sums"])
def test_a_short_message_is_the_senders_fault(step):
    def shorten(sender, receiver, frame):
        if sender == "p11" and frame.step.endswith(step):
            body = getattr(frame, frame.WhichOneof("body"))
            body.data = body.data[:-1]

    header, rows = noisy_table(20)
    with pytest.raises(PeerError, match="p11 sent a truncated"):
        train(header, [rows], 2, world=World(tamper=shorten))
