"""A trio's arithmetic, lookups, rounding and selection, each against plain numbers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.crypto.public_table import PublicTable
from partyd.protocols.trio.lookup import look_up
from partyd.protocols.trio.rounding import drop_byte, first_greatest, is_negative, shift_randomly
from partyd.protocols.trio.selection import sum_of_selected
from partyd.protocols.trio.words import multiply, open_to, part_to_half, share_words, shares_to_half
from tests.support.trio import MEMBERS, OUTSIDER, in_trio, run_trio

SEEDS = st.integers(0, 2**32)
SIGNED = st.integers(-(2**31), 2**31 - 1)


def words(numbers, word=np.uint32):
    return np.array(numbers, np.int64).astype(word)


@pytest.mark.parametrize("owner", [*MEMBERS, OUTSIDER])
@pytest.mark.parametrize("receiver", [*MEMBERS, OUTSIDER])
def test_anyone_can_share_words_and_only_the_receiver_gets_them_back(owner, receiver):
    secret = words([0, 1, -1, 2**31])

    async def protocol(ctx, trio):
        shares = await share_words(ctx.at("in"), trio, owner, secret * (ctx.me == owner))
        half = shares_to_half(ctx, trio, shares) if shares else np.zeros_like(secret)
        return await open_to(ctx.at("out"), trio, receiver, half)

    results = run_trio(protocol)
    assert results.pop(receiver).tolist() == secret.tolist()
    assert list(results.values()) == [None] * 3


@given(st.lists(st.tuples(SIGNED, SIGNED), min_size=1))
def test_multiply(pairs):
    a, b = words(pairs).T
    assert in_trio(multiply, a, b).tolist() == (a * b).tolist()


@given(SEEDS, st.sampled_from([8, 64, 2048]))
def test_look_up(seed, size):
    draw = np.random.default_rng(seed)
    table, index = draw.integers(2**64, size=(size, 3), dtype=np.uint64), words([0, -1, *draw.integers(size, size=99)])

    async def protocol(ctx, trio, shares):
        return await look_up(ctx, trio, shares_to_half(ctx, trio, shares), PublicTable(table))

    assert (in_trio(protocol, index, gives="part") == table[index % size]).all()


@given(st.lists(st.integers(-(2**63), 2**63 - 1) | st.sampled_from([-257, -256, -1, 0, 255, 256]), min_size=1))
def test_dropping_a_byte_is_exact(numbers):
    async def protocol(ctx, trio, shares):
        return await drop_byte(ctx, trio, shares_to_half(ctx, trio, shares)) << 8

    assert in_trio(protocol, words(numbers, np.uint64), gives="half").view(np.int64).tolist() == [
        number // 256 * 256 for number in numbers
    ]


@pytest.mark.parametrize("number", [-256, -255, -1, 0, 1, 64, 255])
def test_random_rounding_is_right_on_average(number):
    async def protocol(ctx, trio, shares):
        return shift_randomly(ctx, trio, await part_to_half(ctx, trio, shares.first), 8).astype(np.uint32)

    rounded = in_trio(protocol, words([number] * 100_000, np.uint64), gives="half").view(np.int32)
    assert set(rounded.tolist()) == {number // 256, -(-number // 256)}
    chance = number % 256 / 256
    assert abs(rounded.mean() - number / 256) <= 8 * np.sqrt(chance * (1 - chance) / len(rounded))


@given(st.lists(SIGNED | st.sampled_from([-(2**31), -1, 0, 1, 2**24, 2**31 - 1]), min_size=1))
def test_is_negative(numbers):
    assert in_trio(is_negative, words(numbers)).tolist() == [number < 0 for number in numbers]


@given(SEEDS, st.integers(2, 9), st.sampled_from([2, 2**30]))
def test_the_first_of_the_greatest_wins(seed, count, size):
    numbers = np.random.default_rng(seed).integers(1 - size, size, size=(count, 20))
    assert in_trio(first_greatest, words(numbers)).tolist() == numbers.argmax(axis=0).tolist()


@given(SEEDS, st.integers(1, 8), st.sampled_from([1, 3, 40]), st.integers(1, 3))
def test_sum_of_selected(seed, digits, width, count):
    draw = np.random.default_rng(seed)
    bits, tables = draw.integers(2, size=(count, digits, 30)), draw.integers(2**32, size=(count, 1 << digits, width))
    entries = (1 << np.arange(digits))[::-1] @ bits
    expected = sum(table[chosen] for table, chosen in zip(tables, entries, strict=True))
    assert (in_trio(sum_of_selected, words(bits), words(tables), gives="part") == words(expected.T)).all()
