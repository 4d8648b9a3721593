"""The operations that explanations need, on every engine, against plain numpy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.engines.clear.seating import ALONE
from partyd.learners.boosting.explaining.ranking import keys_of_greatest
from partyd.learners.boosting.explaining.shapley import denominator, shapley_values
from tests.engines.test_rows import seeds, words_within
from tests.support.engines import ROW_ENGINES, computed, on_rows, opened
from tests.support.explaining import shapley

engines = pytest.mark.parametrize("name", ["clear", *ROW_ENGINES])
kinds = pytest.mark.parametrize("name", ["clear", "pair, for one", "trio, for other"])
few = settings(max_examples=5)


@engines
@few
@given(seeds, st.integers(1, 5), st.integers(1, 20))
def test_counting_selecting_and_adding_up_by_a_partys_bits(name, seed, digits, rows):
    bits = np.random.default_rng(seed).integers(2, size=(digits, rows)).astype(np.uint64)
    tables, vectors = words_within(seed, 61, (1, 1 << digits, 3)), words_within(seed, 50, (digits, 7))

    async def program(ctx, engine, owner):
        shared = await engine.input_bits(ctx.at("bits"), [owner] * digits, bits)
        table, some = [await engine.input(ctx.at(f"{n}"), owner, one, 0) for n, one in enumerate([tables, vectors])]
        if not engine.holds_shares:
            return [None] * 3
        return [
            await engine.count_spelled(ctx.at("count"), shared),
            await engine.select_each(ctx.at("select"), shared[None], table),
            await engine.sum_marked(ctx.at("sum"), shared, some),
        ]

    counts, selected, sums = map(opened, zip(*on_rows(name, program).values(), strict=True))
    numbers = (1 << np.arange(digits))[::-1] @ bits.astype(int)
    assert counts.tolist() == np.bincount(numbers, minlength=1 << digits).tolist()
    assert (selected[0] == tables[0, numbers].view(np.int64).T).all()
    assert (sums == (bits.T @ vectors).view(np.int64)).all()


@engines
def test_words_are_opened_to_their_receiver_alone(name):
    words = words_within(1, 31, (3, 5), np.uint32)

    async def program(ctx, engine, owner):
        return await engine.open_words(ctx.at("open"), await engine.input(ctx.at("in"), owner, words, 0), words, owner)

    results = on_rows(name, program)
    assert (results.pop(ALONE if name in ("own", "clear") else name.split()[-1]) == words).all()
    assert all(result is None for result in results.values())


@kinds
@few
@given(seeds, st.sampled_from([1, 3, 16, 17, 70]), st.sampled_from([2, 13, 25]))
def test_the_keys_of_the_four_greatest_above_zero_come_in_order(name, seed, count, bits):
    numbers, keys = words_within(seed, bits - 1, (count, 6), np.uint32), np.arange(1, 1 + 2 * count).reshape(2, -1)

    async def operation(ctx, engine, numbers, keys):
        return await keys_of_greatest(ctx, engine, numbers, keys, bits)

    found = computed(name, operation, (numbers, 0), (keys.astype(np.uint32), 0))
    for record, own in enumerate(numbers.view(np.int32).T):
        best = [place for place in np.argsort(-own, kind="stable") if own[place] > 0][:4]
        assert found[..., record].tolist() == np.pad(keys[:, best], [(0, 0), (0, 4 - len(best))]).tolist()


@kinds
@pytest.mark.parametrize("depth", [1, 3, 7])
def test_shapley_values_are_those_of_the_definition(name, depth):
    dice = np.random.default_rng(depth)
    leaves, shares = dice.integers(-4 << 16, 4 << 16, 1 << depth), dice.dirichlet(np.full(1 << depth, 0.3))
    words = np.rint(shares * 2**40 / denominator(depth)).astype(np.uint64)
    found = computed(name, shapley_values, (leaves.astype(np.uint64), 16), (words, 40)) / 2**40
    assert found == pytest.approx([*shapley(leaves, shares).reshape(-1), leaves @ shares], abs=0.05)
