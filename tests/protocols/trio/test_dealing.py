"""Signs, logarithms and powers in a trio, against plain arithmetic."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from partyd.protocols.trio.dealing.carries import is_negative
from partyd.protocols.trio.dealing.logarithms import ONE, POWER_FRACTION_BITS, logarithm, power
from partyd.protocols.trio.dealing.stint import stint_of
from tests.support.trio import in_trio


def in_stint(protocol, words):
    async def run(ctx, trio, shares):
        async with stint_of(ctx, trio) as stint:
            return await protocol(stint, await stint.meet(shares.first))

    return in_trio(run, words, gives="part")


def around_powers(bits):
    """Where carries run longest."""
    sizes = np.array([(1 << place) + step for place in range(bits + 1) for step in (-2, -1, 0, 1)])
    sizes = sizes[(sizes >= 0) & (sizes < 1 << bits)]
    return np.concatenate([sizes, -sizes - 1])


@st.composite
def numbers(draw, most_bits):
    bits = draw(st.integers(1, most_bits))
    drawn = draw(st.lists(st.integers(-(1 << bits), (1 << bits) - 1), min_size=1, max_size=30))
    return bits, np.concatenate([drawn, around_powers(min(bits, 62))])


@given(numbers(63))
def test_signs(given):
    bits, values = given
    found = in_stint(lambda stint, half: is_negative(stint, half, bits, np.uint8), values.view(np.uint64))
    assert (found == (values < 0)).all()


@given(numbers(60))
def test_logarithms_are_close_and_do_not_depend_on_the_shares(given):
    bits, values = given
    first, again = (in_stint(lambda stint, half: logarithm(stint, half, bits), values.view(np.uint64)) for _ in "12")
    sizes = np.maximum(np.where(values < 0, ~values, values), 1)
    assert (first == again).all() and np.abs(first / ONE - np.log2(sizes)).max() < 0.008


@given(st.integers(1, 50))
def test_powers_are_close_and_do_not_depend_on_the_shares(most):
    exponents = np.concatenate([np.arange(-120 * ONE, 120 * ONE, 97), np.arange(64) * ONE, np.arange(64) * ONE - 1])
    first, again = (in_stint(lambda stint, half: power(stint, half, most), exponents.astype(np.uint16)) for _ in "12")
    whole, fraction = np.divmod(exponents, ONE)
    exact = 2.0 ** (np.minimum(whole, most) + fraction / ONE + POWER_FRACTION_BITS) * (whole >= 1)
    assert (first == again).all() and (np.abs(first - exact) <= 0.004 * exact).all()
