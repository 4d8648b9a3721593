"""Every operation on rows, on every engine, against the clear one, at the edges of its range."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.engines.clear.seating import ALONE
from partyd.engines.rows import Attribute, Curves, TableLayout, save
from partyd.engines.secret import Secret, fixed_point
from partyd.engines.shelf import Shelf
from partyd.engines.trio import curves
from partyd.protocols.trio import rounding
from partyd.protocols.trio.shared_table import row_blocks
from tests.support.boosting import sigmoid
from tests.support.engines import ROW_ENGINES, computed, on_rows, opened

engines = pytest.mark.parametrize("name", ROW_ENGINES)
fewer = settings(max_examples=10)
seeds = st.integers(0, 2**32)
CURVES = Curves(lambda x: np.stack([sigmoid(x), sigmoid(x) * sigmoid(-x)]), above=(1, 0))


def words_within(seed, bits, shape, word=np.uint64):
    """Signed words under 2^bits in size, half of them at the edges."""
    dice, most = np.random.default_rng(seed), (1 << bits) - 1
    edges = dice.choice([-most, -1, 0, 1, most], shape)
    return np.where(dice.random(shape) < 0.5, edges, dice.integers(-most, most, shape)).astype(word)


def both(name, operation, *inputs):
    return computed(name, operation, *inputs), computed("clear", operation, *inputs)


@engines
@fewer
@given(seeds, st.sampled_from([np.uint32, np.uint64]))
def test_sums_constants_and_products(name, seed, word):
    bits = 4 * np.dtype(word).itemsize - 1
    a, b = words_within(seed, bits, (3, 20), word), words_within(seed + 1, bits - 1, (20,), word)

    async def operation(ctx, engine, a, b):
        product = await engine.multiply(ctx, a, b + b.constant(0.5))
        assert product.scale == 5
        return product - product[:1]

    found, clear = both(name, operation, (a, 3), (b, 2))
    assert (found == clear).all() and clear.any()


@engines
@fewer
@given(seeds)
def test_rescaling_rounds_to_a_neighbour(name, seed):
    words = words_within(seed, 38, (200,))
    found, clear = both(name, lambda ctx, engine, x: engine.rescale(ctx, x, 8), (words, 16))
    assert np.abs(found - clear).max() <= 1 and np.abs(found - words.view(np.int64) / 256).max() < 1


@engines
@pytest.mark.parametrize("bound", [16, 37, 100, 4016])
def test_curves_flatten_and_never_wrap(name, bound):
    x = np.linspace(-bound, bound, 20_001)
    found, clear = both(name, lambda c, engine, x: engine.apply(c, CURVES, x, bound, 8), (fixed_point(x, 16, "u4"), 16))
    assert np.abs(found - clear).max() <= 2 and np.abs(found - 256 * CURVES.values(x)).max() < 1.4


@pytest.mark.parametrize("name", ["clear", "own", "pair, for one", "trio, for dealer"])
def test_rounding_keeps_the_mean_of_a_rare_class(name):
    count, p = 400_000, sigmoid(-9.0)
    x = fixed_point(np.full(count, -9.0), 16, np.uint32)
    for total in computed(name, lambda ctx, engine, x: engine.apply(ctx, CURVES, x, 16, 8), (x, 16)).sum(axis=1):
        assert abs(total - 256 * p * count) < 0.01 * 256 * p * count + 7 * np.sqrt(256 * p * count)


def test_a_trios_curves_are_close_before_they_are_rounded(monkeypatch):
    """The rounding is made to keep 30 bits, in place of 8."""
    monkeypatch.setattr(curves, "shift_randomly", lambda *given: rounding.shift_randomly(*given[:3], 10))
    x = np.linspace(-15.9, 15.9, 60_001)
    given = fixed_point(x, 16, np.uint32), 16
    found = computed("trio, for one", lambda ctx, engine, x: engine.apply(ctx, CURVES, x, 16, 8), given) / 2**30
    errors = np.abs(found - CURVES.values(x))
    assert errors[0].max() < 2**-10 and (errors < 0.02 * sigmoid(-np.abs(x))).all()


@engines
@fewer
@given(seeds, st.sampled_from([1, 2, 5, 8]), st.sampled_from([1, 3]))
def test_selecting_from_saved_tables(name, seed, digits, width):
    bits = np.random.default_rng(seed).integers(2, size=(2, digits, 30)).astype(np.uint64)
    tables = words_within(seed, 61, (2, 1 << digits, width))

    async def operation(ctx, engine, bits, tables):
        loaded = engine.load([save(tables[0]), save(tables[1])], 16).reshape(*tables.shape)
        return await engine.select(ctx, bits, loaded)

    found, clear = both(name, operation, (bits, 0), (tables, 16))
    entries = (1 << np.arange(digits))[::-1] @ bits.astype(int)
    assert (found == clear).all() and ((tables[0, entries[0]] + tables[1, entries[1]]).view(np.int64) == clear.T).all()


@engines
@fewer
@given(seeds, st.sampled_from(["open_rounded", "open_greatest"]), st.integers(8, 16))
def test_opening_a_selection_to_its_receiver_alone(name, seed, opening, drop):
    bits = np.random.default_rng(seed).integers(2, size=(2, 40)).astype(np.uint64)
    tables, addend = words_within(seed, 29, (1, 4, 5)), words_within(seed + 1, 28, (5, 40))

    async def program(ctx, engine, owner):
        shared = await engine.input_bits(ctx.at("bits"), [owner, owner], bits)
        table = await engine.input(ctx.at("tables"), owner, tables, 16)
        shared = None if shared is None else shared[None]
        total = await engine.select_to_open(ctx, shared, table, addend * (ctx.me == owner), 16)
        return await getattr(engine, opening)(ctx, total, owner, *([drop] if opening == "open_rounded" else []))

    (clear,), results = on_rows("clear", program).values(), on_rows(name, program)
    assert (results.pop(ALONE if name == "own" else name.split()[-1]) == clear).all()
    assert all(result is None for result in results.values())


@engines
@fewer
@given(seeds, st.sampled_from([1, 64, 200]), st.sampled_from([0, 1 << 30]))
def test_a_table_sums_vectors_by_node_and_test(name, seed, rows, budget):
    dice, sum_bits = np.random.default_rng(seed), 32 if seed % 2 else 18
    own = [Attribute(dice.integers(size, size=rows), dice.random((size, 3)) < 0.5) for size in (2, 7)]
    vectors = words_within(seed, sum_bits - 2 - rows.bit_length(), (2, 3, rows), np.uint32)
    outcomes = dice.integers(2, size=(3, rows)).astype(np.uint32)

    async def program(ctx, engine, owner):
        layout = TableLayout(rows, {owner: 6}, own, sum_bits, vectors=6, depth=4, memory=1 << 17)
        table = await engine.input_table(ctx.at("table"), layout, Shelf(budget, io.BytesIO))
        shared = await engine.input(ctx.at("vectors"), owner, vectors, 8)
        bits = await engine.input_bits(ctx.at("bits"), [owner] * 3, outcomes)
        if not engine.holds_shares:
            return None

        async def level(step, depth):
            sums = []
            for block in row_blocks(rows, table.block_rows):
                some, at = slice(block.start, block.stop), step.at(f"from-{block.start}")
                if depth < 0:
                    sums.append(await table.root_sums(at, block, shared[..., some]))
                else:
                    sums.append(await table.descend(at, block, depth, bits[depth, some]))
            return await table.total(step.at("total"), sum(sums[1:], sums[0]))

        return Secret.concatenate([await level(ctx.at(f"level-{depth}"), depth) for depth in range(-1, 3)])

    found, clear = (opened(on_rows(engine, program).values()) for engine in (name, "clear"))
    passes = np.hstack([np.ones((rows, 1)), *(part.passes[part.codes] for part in own)]).astype(np.int64)
    assert (found == clear).all() and (clear[0] == vectors.view(np.int32) @ passes).all()
    assert (clear[3] == (vectors.view(np.int32) * outcomes[0] * outcomes[1]) @ passes).all()


@engines
@pytest.mark.parametrize("repeatably", [False, True])
@pytest.mark.parametrize("bound", [22, 4016])
def test_fine_curves(name, bound, repeatably):
    def operation(ctx, engine, x):
        return engine.apply_finely(ctx, CURVES, x, bound, repeatably=repeatably)

    x = fixed_point(np.linspace(-bound, bound, 10_001), 16, np.uint64), 16
    found, clear = both(name, operation, x)
    assert np.abs(found - clear).max() < 2**28 * (2**-11 if repeatably else 2**-9) and found.min() >= 0
    assert not repeatably or (found == computed(name, operation, x)).all()


@engines
@fewer
@given(seeds, st.sampled_from([8, 12, 20, 32]))
def test_exact_rounding_and_signs(name, seed, distance):
    x = words_within(seed, 30 + distance, (2, 50)), distance + 4
    found, clear = both(name, lambda ctx, engine, x: engine.floor(ctx, x, 4), x)
    assert (found == clear).all() and (clear == x[0].view(np.int64) >> distance).all()
    found, clear = both(name, lambda ctx, engine, x: engine.clear_low_bits(ctx, x, distance), x)
    assert (found == clear).all() and (clear == x[0].view(np.int64) >> distance << distance).all()
    found, clear = both(name, lambda ctx, engine, x: engine.is_negative(ctx, x, 30 + distance), x)
    assert (found == clear).all() and (clear == (x[0].view(np.int64) < 0)).all()


@engines
@fewer
@given(seeds, st.sampled_from([(4, 4), (64, 16)]))
def test_the_greatest_and_counting_pairs(name, seed, shape):
    numbers, other = words_within(seed, 29, (3, 300), np.uint32), words_within(seed + 1, 9, (300,), np.uint32)

    async def operation(ctx, engine, numbers, other):
        return await engine.count(ctx.at("count"), await engine.greatest(ctx.at("best"), numbers), other, shape)

    found, clear = both(name, operation, (numbers, 0), (other, 0))
    assert (found == clear).all()
    assert clear[:3].sum(axis=1).tolist() == np.bincount(numbers.view(np.int32).argmax(axis=0), minlength=3).tolist()
