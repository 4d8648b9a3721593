"""What each party receives under the paper's protocols."""

import random
import re
from collections import Counter, defaultdict

import numpy as np
import pytest

from partyd.crypto.prg import Stream
from partyd.protocols.sets import merge
from tests.support.session import deal, train
from tests.support.uniform import looks_uniform

MASKED = {"ring_pass", "masked_summand", "ot_extension", "ot_corrections", "ot_table", "garbled_circuit"}


def marked_table(rows):
    """Every name and value carries its field's number. With three columns, each has one field; the label is 3."""
    rng = random.Random(rows)
    cells = [[rng.choice("ab"), rng.choice("abc"), rng.choice("ab"), rng.choice("yn")] for _ in range(rows)]
    header, *table = [[f"zqx{field}zqx{cell}" for field, cell in enumerate(row)] for row in [["name"] * 4, *cells]]
    return header, table


def session(columns, layers, rows, **options):
    header, table = marked_table(rows)
    return train(header, deal(table, layers), columns, ids=lambda layer, n: f"zqx9zqx{n}", max_depth=2, **options).world


@pytest.fixture(
    scope="module",
    params=[("horizontal-merge", None, 90), ("horizontal-merge", "commutative", 12), ("vertical-merge", None, 12)],
    ids=str,
)
def set_world(request):
    protocol, cipher, rows = request.param
    return session(3, 3, rows, protocol=protocol, cipher=cipher)


def check_no_foreign_text(world):
    marks = [(one, int(field)) for one in world.sent for field in re.findall(rb"zqx(\d)zqx", one.raw)]
    assert marks
    for one, field in marks:
        assert (one.kind, one.sender[1], one.receiver[1]) == ("attribute_list", str(field + 1), str(field + 1))


def test_no_text_travels_but_a_columns_own_attribute_names(set_world):
    check_no_foreign_text(set_world)


def test_nor_under_sealed():
    check_no_foreign_text(session(3, 3, 30))
    assert not any(b"zqx" in one.raw for one in session(2, 1, 30).sent)


def pseudonyms(message):
    body = message.body
    return np.frombuffer(body.data, f"V{len(body.data) // sum(body.sizes)}").tolist()


def recurring_pseudonyms(world):
    """A message holds several questions, one after another, and one question's sets are disjoint."""
    steps, recurring = defaultdict(set), 0
    for message in world.received(kind="encrypted_sets", step="round"):
        items = pseudonyms(message)
        recurring += len(items) - len(set(items))
        for item in items:
            steps[item].add(message.step)
    return recurring + sum(len(seen) > 1 for seen in steps.values())


def test_no_pseudonym_recurs_between_questions(set_world):
    assert recurring_pseudonyms(set_world) == 0
    everywhere = Counter(
        item for one in set_world.received(None, "encrypted_sets", "round") for item in pseudonyms(one)
    )
    assert max(everywhere.values()) > 1  # within a question they do match


def test_reused_keys_would_be_seen(monkeypatch):
    monkeypatch.setattr(Stream, "keys", lambda self, count, size: [self.words((size,), np.uint8).tobytes()] * count)
    assert recurring_pseudonyms(session(2, 2, 30, protocol="horizontal-merge")) > 0


def test_relays_see_padded_and_shuffled_sets(set_world):
    relayed = set_world.received(kind="encrypted_sets", step="/hop-")
    relayed = [one for one in relayed if one.step.startswith("round")]
    assert relayed
    for message in relayed:
        sizes = list(message.body.sizes)
        assert all(size.bit_count() == 1 for size in sizes)
        firsts = np.frombuffer(message.body.data, np.uint64).reshape(sum(sizes), -1)[:, 0] >> 24
        assert all((part[:-1] <= part[1:]).all() for part in np.split(firsts, np.cumsum(sizes)))


def test_the_evaluator_gets_classes_in_a_fresh_order_and_items_from_the_blinding_layer(monkeypatch):
    tables, count = [], merge.overlap_counts
    monkeypatch.setattr(merge, "overlap_counts", lambda families: tables.append(count(families)) or tables[-1])
    header = [*(f"a{n}" for n in range(60)), "class"]
    rows = [["same"] * 60 + [label] for label in "xyyzzz"]
    world = train(header, deal(rows, 2), 2, protocol="horizontal-merge", max_depth=1).world
    assert len({tuple(table.flat) for table in tables if table.shape == (1, 3)}) > 3
    assert {(one.sender[2], one.receiver[2]) for one in world.received(step="/evaluate")} == {("2", "1")}


def check_masked(messages):
    assert messages
    assert {one.kind for one in messages} <= MASKED | {"output_share"}
    streams = defaultdict(bytes)
    for one in messages:
        if one.kind in MASKED:
            streams[one.receiver, one.kind] += one.body.data
    assert [key for key, data in streams.items() if not looks_uniform(data)] == []


def test_no_count_reaches_anyone_under_horizontal():
    check_masked(session(1, 4, 80, protocol="horizontal").received(step="round"))


def test_no_count_leaves_its_layer_under_vertical_merge():
    world = session(2, 3, 12, protocol="vertical-merge")
    check_masked([one for one in world.received(step="round") if one.sender[2] != one.receiver[2]])


@pytest.mark.parametrize(("protocol", "columns"), [("horizontal", 1), ("vertical-merge", 2)])
def test_a_sum_without_its_mask_would_be_seen(monkeypatch, protocol, columns):
    monkeypatch.setattr("partyd.protocols.sums.secure_sum.random_like", np.zeros_like)
    world = session(columns, 3, 9, protocol=protocol)
    with pytest.raises(AssertionError, match="ring_pass"):
        check_masked([one for one in world.received(step="round") if one.sender[2] != one.receiver[2]])


def test_a_party_with_no_rows_at_a_node_sends_what_any_other_does(monkeypatch):
    monkeypatch.setattr(Stream, "order", lambda self, count: np.arange(count))
    header, table = marked_table(60)

    def transcript(layers):
        world = train(header, layers, 1, protocol="horizontal").world
        return sorted(
            (one.sender, one.receiver, one.step, one.kind, len(one.raw)) for one in world.received(step="round")
        )

    ordered = sorted(table)
    assert transcript(deal(table, 3)) == transcript([ordered[:20], ordered[20:40], ordered[40:]])
