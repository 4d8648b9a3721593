"""Every protocol gives the plain reference's tree."""

import random
import re

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from partyd.terms.protocols import fitting_protocols
from partyd.wire.costs import by_block, total_costs
from tests.support.reference import plain_id3
from tests.support.session import deal, train

SHAPES = [(1, 2), (1, 3), (1, 5), (2, 1), (3, 1), (4, 1), (2, 2), (2, 3), (3, 2), (4, 2)]


@st.composite
def cases(draw):
    """Few rows and few values give ties and zero gains. Layers may be empty, and all number their rows from 1."""
    columns, layers = draw(st.sampled_from(SHAPES))
    sizes = draw(st.lists(st.integers(1, 3), min_size=max(1, columns - 1), max_size=4))
    rng = random.Random(draw(st.integers(0, 9999)))
    labels = ["b", "C", "a"][: draw(st.sampled_from([2, 3, 2, 1]))]
    rows = [[*(f"v{rng.randrange(size)}" for size in sizes), rng.choice(labels)] for _ in range(rng.randint(1, 12))]
    homes = rng.sample(range(layers), rng.randint(1, layers))
    where = [rng.choice(homes) for _ in rows]
    by_layer = [[row for row, home in zip(rows, where, strict=True) if home == layer] for layer in range(layers)]
    limits = {
        "max_depth": draw(st.sampled_from([None, None, 2, 1, 0])),
        "min_rows": draw(st.sampled_from([0, 0, 3, 99])),
    }
    return columns, by_layer, limits


XOR = [[a, "same", b, "odd" if a != b else "even"] for a in "01" for b in "01"]


@settings(max_examples=25)
@example((2, [XOR[:3], [], XOR[3:]], {}))
@example((1, [[], XOR], {}))
@given(cases())
def test_every_protocol_that_fits(case):
    columns, layers, limits = case
    rows = [row for layer in layers for row in layer]
    header = [*(f"a{n}" for n in range(len(rows[0]) - 1)), "class"]
    variants = [{"protocol": protocol} for protocol in fitting_protocols(columns, len(layers))]
    if {"protocol": "horizontal-merge"} in variants:
        variants.append({"protocol": "horizontal-merge", "cipher": "commutative"})
    for variant in variants:
        assert train(header, layers, columns, **variant, **limits).tree == plain_id3(header, rows, **limits), variant


def noisy_table(rows, seed=0):
    rng = random.Random(seed)
    table = [[str(rng.randrange(size)) for size in (3, 2, 3, 2, 4)] for _ in range(rows)]
    return [*"abcde", "class"], [[*row, "xyz"[(int(row[0]) * int(row[3]) + (rng.random() < 0.2)) % 3]] for row in table]


@pytest.mark.parametrize(
    ("protocol", "columns", "layers", "rows"),
    [("sealed", 3, 2, 60), ("horizontal", 1, 3, 60), ("horizontal-merge", 2, 2, 60), ("vertical-merge", 2, 1, 12)],
)
def test_small_batches_and_new_attempts_change_nothing(protocol, columns, layers, rows):
    header, table = noisy_table(rows)
    outcome = train(header, deal(table, layers), columns, protocol=protocol, batch=4, resume_at={1, 3}, max_depth=3)
    assert outcome.tree == plain_id3(header, table, max_depth=3)


@pytest.mark.parametrize(("protocol", "columns"), [("sealed", 2), ("sealed", 5), ("horizontal-merge", 2)])
def test_a_tiny_memory_budget_changes_nothing(protocol, columns):
    header, table = noisy_table(700)
    outcome = train(header, deal(table, 2), columns, protocol=protocol, host={"memory": 1 << 18}, max_depth=2)
    assert outcome.tree == plain_id3(header, table, max_depth=2)
    later_block = "rows-[1-9]" if protocol == "sealed" else "from-1/"
    assert any(re.search(later_block, one.step) for one in outcome.world.sent)


def test_sealed_past_16_bit_counts():
    header, table = noisy_table(66_000)
    assert train(header, [table], 3, max_depth=2).tree == plain_id3(header, table, max_depth=2)


def test_named_roles_and_split_sums():
    header, table = noisy_table(50)
    roles = {"judges": ["p22", "p21"], "trios": [["p12", "p22", "p11"], ["p11", "p21", "p12"]]}
    outcome = train(header, deal(table, 2), 2, roles=roles, max_depth=2)
    assert outcome.tree == plain_id3(header, table, max_depth=2)
    assert {one.sender for one in outcome.world.received(kind="garbled_circuit", step="round")} == {"p22"}
    outcome = train(header, deal(table, 5), 1, sum_parts=3, max_depth=2)
    assert outcome.tree == plain_id3(header, table, max_depth=2)
    assert outcome.world.received(step="class-counts/ring-2")


def test_branches_are_in_a_fresh_order_and_each_view_holds_its_own_part():
    header, table = noisy_table(400)
    views = train(header, deal(table, 2), 2, protocol="horizontal-merge").views
    for view in views.values():
        for node in view.nodes:
            assert (node.attribute is not None) == (bool(node.children) and node.owner == view.column)
            assert (node.label is not None) == (view.column == 2)
    assert len({tuple(node.branches) for node in views["p21"].nodes if len(node.branches) == 4}) > 3


def test_costs_add_up_to_the_traffic_and_no_single_report_is_readable():
    header, table = noisy_table(30)
    outcome = train(header, deal(table, 2), 2, protocol="horizontal-merge")
    costs = {cost.block: cost for cost in by_block(total_costs(list(outcome.costs.values())))}
    assert sum(cost.bytes_sent for cost in costs.values()) == sum(len(one.raw) for one in outcome.world.sent)
    assert costs["set-merge"].messages == len(outcome.world.received(kind="encrypted_sets", step="round"))
    assert all(word > 2**24 for report in outcome.costs.values() for word in report)
