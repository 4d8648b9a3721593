"""`--significance` gives the plain reference's tree under every protocol, and opens only leaf or split."""

import math
import random
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from partyd.crypto.prg import Stream
from partyd.learners.id3 import judges
from partyd.learners.id3.significance import chi_square_quantile
from tests.learners.id3.test_same_tree import XOR
from tests.support.reference import chi_square_tail, plain_id3
from tests.support.session import deal, train

CHANCES = st.floats(0, 1, exclude_min=True, exclude_max=True)
GRIDS = [
    ("sealed", 2, 1),
    ("sealed", 3, 1),
    ("sealed", 2, 2),
    ("horizontal", 1, 3),
    ("horizontal-merge", 2, 2),
    ("vertical-merge", 2, 1),
]


@pytest.mark.parametrize(
    ("tail", "freedom", "known"),
    [
        *[(0.001, 1, 10.828), (0.05, 1, 3.841), (0.001, 2, 13.816), (0.01, 5, 15.086), (0.05, 10, 18.307)],
        *[(0.001, 30, 59.703), (0.001, 100, 149.449), (0.99, 10, 2.558), (0.95, 100, 77.929)],
    ],
)
def test_the_quantiles_of_printed_tables(tail, freedom, known):
    assert round(float(chi_square_quantile(tail, freedom)), 3) == known


@example(5e-324)
@example(1 - 2**-53)
@given(CHANCES)
def test_two_degrees_of_freedom_have_a_closed_form(tail):
    assert math.isclose(chi_square_quantile(tail, 2), -2 * math.log(tail), rel_tol=1e-14)


@example(1 - 2**-53, 1)
@example(1e-300, 1)
@example(0.001, 4095 * 255)
@given(st.floats(1e-300, 1, exclude_max=True), st.integers(1, 3000))
def test_the_quantile_undoes_the_tail(tail, freedom):
    assert math.isclose(chi_square_tail(float(chi_square_quantile(tail, freedom)), freedom), tail, rel_tol=1e-8)


@pytest.mark.parametrize("tail", [5e-324, 1e-9, 0.5, 1 - 2**-53])
def test_a_million_degrees_of_freedom_are_near_normal(tail):
    z, freedom = -NormalDist().inv_cdf(tail), 10**6
    root = math.sqrt(2 * freedom)
    cornish_fisher = freedom + z * root + 2 * (z * z - 1) / 3 + (z**3 - 7 * z) / (9 * root)
    assert math.isclose(chi_square_quantile(tail, freedom), cornish_fisher, rel_tol=1e-7)


@st.composite
def tables(draw):
    """The class follows each attribute in some rows, so that gains fall on both sides of the thresholds."""
    sizes = draw(st.lists(st.integers(1, 4), min_size=2, max_size=4))
    classes, rng = draw(st.integers(2, 3)), random.Random(draw(st.integers(0, 9999)))
    rows = [[rng.randrange(size) for size in sizes] for _ in range(rng.randint(8, 30))]
    return [[*map(str, row), str(rng.choice([row[0], row[0], *row]) % classes)] for row in rows]


@settings(max_examples=20)
@example(XOR, GRIDS[0], 1 - 2**-53)  # a gain of zero is never significant
@example(XOR, GRIDS[4], 5e-324)
@given(tables(), st.sampled_from(GRIDS[:-1]), st.sampled_from([0.3, 0.05, 0.9, 0.001]))
def test_any_table(rows, grid, significance):
    protocol, columns, layers = grid
    header = [*(f"a{n}" for n in range(len(rows[0]) - 1)), "class"]
    outcome = train(header, deal(rows, layers), columns, protocol=protocol, significance=significance)
    assert outcome.tree == plain_id3(header, rows, significance=significance)


@pytest.mark.parametrize(("protocol", "columns", "layers"), GRIDS)
def test_the_highest_gain_is_passed_over_if_it_is_not_significant(protocol, columns, layers):
    header = ["code", "same", "flag", "class"]
    rows = [[f"c{n // 2}", "s", "ab"[n < 7], "xy"[n < 6]] for n in range(14)]
    assert plain_id3(header, rows)[0] == "code"
    outcome = train(header, deal(rows, layers), columns, protocol=protocol, significance=0.001, resume_at={1})
    assert outcome.tree == ("flag", "x", {"a": "x", "b": "y"})


def test_the_threshold_is_sharp():
    rows = [["a", "x"]] * 60 + [["a", "y"]] * 40 + [["b", "x"]] * 40 + [["b", "y"]] * 60
    chance = chi_square_tail(2 * (120 * math.log(60 / 50) + 80 * math.log(40 / 50)), 1)
    trees = [train(["a", "class"], [rows], 2, significance=chance * factor).tree for factor in (0.9999, 1.0001)]
    assert [isinstance(tree, tuple) for tree in trees] == [False, True]


@pytest.mark.parametrize("columns", [2, 3])
def test_nothing_tells_which_attributes_were_significant(monkeypatch, columns):
    """The first attribute splits the root and nothing splits below. Only in one table could the others split too."""
    monkeypatch.setattr(Stream, "order", lambda self, count: np.arange(count))
    opened, reveal = {}, judges.reveal_to_each

    async def recording_reveal(ctx, *given):
        bits = await reveal(ctx, *given)
        opened.setdefault((ctx.me, ctx.step), []).append(bits.tolist())
        return bits

    monkeypatch.setattr(judges, "reveal_to_each", recording_reveal)
    transcripts = []
    for follows in (False, True):
        rows = [[n % 2, *[(n if follows else n // 2) % 2] * 2, (n + (n < 12)) % 2] for n in range(120)]
        outcome = train([*"abc", "class"], [[list(map(str, row)) for row in rows]], columns, significance=0.001)
        assert outcome.tree == ("a", "0", {"0": "0", "1": "1"})
        transcripts.append(sorted((one.receiver, one.step, one.kind, len(one.raw)) for one in outcome.world.sent))
    assert transcripts[0] == transcripts[1]
    assert all(one == other for one, other in opened.values())
    assert not np.any(opened["p11", "round-2/best-attribute/reveal"])
