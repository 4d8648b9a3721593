"""Every operation of the judges, on every engine, against the clear one, up to the largest sums."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.engines.judges import Ranges
from partyd.learners.boosting.sizes import MAX_ROWS, Sizes
from partyd.wire.pb.session_pb2 import Terms
from tests.support.engines import COLUMNS, JUDGES, on_judges, opened

engines = pytest.mark.parametrize("name", JUDGES)
fewer = settings(max_examples=20)


def ranges_of(rows, l2=5, task="classify", depth=2, classes=2):
    return Sizes(Terms(task=task, l2=l2, max_depth=depth), rows, classes * (task == "classify"), []).ranges


@st.composite
def sums(draw):
    """Ranges, and for two nodes G and H in all and for each test. They come from a few kinds of row, many of each."""
    task, rows = draw(st.sampled_from(["classify", "regress"])), draw(st.sampled_from([8, 1000, 26_000, MAX_ROWS]))
    kinds = st.sampled_from([(256, 0), (-256, 0), (128, 65), (-128, 65), (0, 0), (3, 3), (-40, 30)])
    g, h = np.array(draw(st.lists(kinds, min_size=8, max_size=8))).T * (rows // 8)
    h = np.full(8, 256 * (rows // 8)) if task == "regress" else h
    tests = draw(st.lists(st.lists(st.booleans(), min_size=4, max_size=4), min_size=6, max_size=6))
    table = (np.stack([g, h]).reshape(2, 2, 4) @ np.array([[1] * 4, *tests]).T).swapaxes(0, 1)
    return ranges_of(rows, draw(st.sampled_from([0.1, 5, 1000])), task), table[:, :, None].astype(np.uint32)


def on_sums(name, ranges: Ranges, program, words):
    return opened(on_judges(name, ranges, program, words, ranges.sum_bits, ranges.scale).values())


def gains_of(name, ranges, words):
    return on_sums(name, ranges, lambda ctx, judges, sums: judges.gains(ctx.at("gains"), sums), words)


def assert_close(ranges, found, exact):
    assert (found >= 0).all() and (found >> ranges.gain_bits == 0).all()
    cap = 2.0 ** (ranges.unit + ranges.most - 1)  # where a node's gain may begin to be held back
    found, exact = (np.minimum(words / 2**ranges.gain_scale, cap) for words in (found, exact))
    assert (np.abs(found - exact) <= 0.04 * exact + 2**-6).all()


@engines
@fewer
@given(sums())
def test_gains_are_within_a_few_per_cent_and_equal_for_equal_sums(name, given):
    ranges, words = given
    words = np.concatenate([words, words[..., 1:]], axis=-1)
    found = gains_of(name, ranges, words)
    assert_close(ranges, found, gains_of("clear", ranges, words))
    assert (found[:6] == found[6:]).all()


@engines
def test_gains_of_more_tests_and_margins_than_are_in_hand_at_a_time(name):
    dice, ranges = np.random.default_rng(0), ranges_of(5000, classes=3)
    g, h = dice.integers(-60_000, 60_000, (1, 3, 4400)), dice.integers(0, 100_000, (1, 3, 4400))
    h[..., 0] = 100_000
    words = np.stack([g, h], axis=1).astype(np.uint32)
    assert_close(ranges, gains_of(name, ranges, words), gains_of("clear", ranges, words))


@st.composite
def contests(draw):
    """Gains with many ties, from 0 to the largest, and their columns."""
    ranges = ranges_of(draw(st.sampled_from([8, 26_000, MAX_ROWS])), draw(st.sampled_from([0.1, 1000])))
    top, count = (1 << ranges.gain_bits - 7) - 1, draw(st.sampled_from([1, 2, 3, 12, 13, 16, 17, 70, 257]))
    values = draw(
        st.lists(st.sampled_from([0, 1, top // 2, top - 1, top]) | st.integers(0, top), min_size=1, max_size=4)
    )
    dice = np.random.default_rng(draw(st.integers(0, 9)))
    return ranges, dice.choice(np.array(values, np.uint64), count) << 7, np.sort(dice.integers(1, 4, count))


@engines
@fewer
@given(contests())
def test_the_first_of_the_greatest_is_opened_to_its_column_and_picks_its_sums(name, contest):
    ranges, gains, owners = contest
    sums = np.random.default_rng(0).integers(-(1 << ranges.g_bits) + 1, 1 << ranges.g_bits, (2, 2, 1, len(gains)))

    async def program(ctx, judges, secret):
        best = await judges.best(ctx.at("best"), secret, owners)
        held = judges.hold(np.zeros(sums.shape, np.uint32), ranges.sum_bits, 0).constant(sums)
        return await judges.open_best(ctx.at("open"), best), await judges.pick(ctx.at("pick"), best, held)

    (((column, test), picked),) = on_judges("clear", ranges, program, gains, 64, 0).values()
    assert np.flatnonzero(owners == column)[test] == gains.argmax()
    results = on_judges(name, ranges, program, gains, 64, 0)
    for member, (choice, _) in results.items():
        assert choice == (column, test if COLUMNS[member] == column else None)
    assert (opened([result[1] for result in results.values()]) == opened([picked])).all()


@engines
@fewer
@given(sums(), st.sampled_from([0.01, 0.3, 1]))
def test_quotients_are_exact_and_held_within_the_limit(name, given, rate):
    ranges, words = given
    words = np.moveaxis(words, -1, 0).reshape(-1, 2, 1)

    def steps(engine):
        return on_sums(engine, ranges, lambda ctx, judges, sums: judges.divide(ctx.at("divide"), sums, rate), words)

    assert np.abs(steps(name) - steps("clear")).max() <= 8


@engines
def test_more_quotients_than_are_in_hand_at_a_time(name):
    dice, ranges = np.random.default_rng(0), ranges_of(5000)
    words = np.stack([dice.integers(-99_000, 99_000, (700, 3)), dice.integers(0, 60_000, (700, 3))], axis=1)
    steps = on_sums(name, ranges, lambda ctx, judges, sums: judges.divide(ctx, sums, 1), words.astype(np.uint32))
    assert np.abs(steps / 2**16 - (-words[:, 0] / (words[:, 1] + ranges.l2)).clip(-4, 4)).max() <= 2**-13


@engines
@fewer
@given(sums(), st.lists(st.sampled_from([(0, 0), (0, 1), (1, 0)]), min_size=6, max_size=6))
def test_a_node_gains_nothing_the_wrong_way_round(name, given, ways):
    ranges, words = given

    def program(ctx, judges, sums):
        return judges.gains(ctx.at("gains"), sums, judges.zeros((2, 6), 32, 0).constant(np.array(ways).T))

    assert_close(ranges, on_sums(name, ranges, program, words), on_sums("clear", ranges, program, words))


@engines
@fewer
@given(st.integers(2, 61), st.integers(1, 40), st.data())
def test_signs_selections_roundings_and_opening(name, bits, distance, data):
    edges = st.sampled_from([-(1 << bits), -1, 0, 1, (1 << bits) - 1]) | st.integers(-(1 << bits), (1 << bits) - 1)
    numbers = np.array(data.draw(st.lists(edges, min_size=6, max_size=6))).reshape(2, 3)

    async def program(ctx, judges, x):
        is_negative = await judges.is_negative(ctx.at("sign"), x, bits)
        rounded = await judges.floor(ctx.at("floor"), await judges.where(ctx.at("where"), is_negative[:1], x), 0)
        return rounded, await judges.open_to(ctx.at("open"), is_negative, ["outsider", "dealer"])

    for engine in (name, "clear"):
        results = on_judges(engine, ranges_of(8), program, numbers.view(np.uint64), 64, distance)
        assert (opened([rounded for rounded, _ in results.values()]) == numbers * (numbers[0] < 0) >> distance).all()
        for member, (_, signs) in results.items():
            assert signs is None if member in ("one", "other") else (signs == (numbers < 0)).all()
