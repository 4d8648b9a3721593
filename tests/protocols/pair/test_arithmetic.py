"""Logarithms, powers, division and very wide numbers between two parties."""

import random

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.crypto.arrays import to_bits, weigh
from partyd.crypto.circuits import divide
from partyd.crypto.gates import ClearGates
from partyd.crypto.prg import random_like
from partyd.protocols.pair import wide
from partyd.protocols.pair.logarithms import logarithm, power
from tests.support.pair import run_pair


def between_pair(protocol, secret, **options):
    mask = random_like(secret)
    one, other = run_pair(lambda ctx, pair, share: protocol(ctx, pair, share, **options), mask, secret - mask)
    return one + other


@given(st.integers(1, 60).flatmap(lambda bits: st.lists(st.integers(1 - 2**bits, 2**bits - 1), min_size=1)))
def test_a_logarithm_is_near_and_the_same_however_the_number_is_shared(numbers):
    twice = np.array(numbers * 2, np.int64)
    bits = max(1, *(abs(number).bit_length() for number in numbers))
    found = between_pair(logarithm, twice.view(np.uint64), bits=bits, floor=0, digits=7, signed=True) / 256
    sizes = np.maximum(np.where(twice < 0, ~twice, twice), 1)
    assert np.abs(found - np.log2(sizes)).max() < 0.008
    assert found[: len(numbers)].tolist() == found[len(numbers) :].tolist()


def test_a_number_under_the_floor_counts_as_one_just_above_it():
    found = between_pair(logarithm, np.array([0, 1, 1023, 1024], np.uint64), bits=20, floor=10, digits=6) / 256
    assert ((found >= 10) & (found < 11)).all()


@given(st.lists(st.integers(-128 * 256, 64 * 256 - 1), min_size=1), st.integers(1, 55))
def test_power(exponents, most):
    exponents = np.array(exponents)
    found = between_pair(power, exponents.astype(np.uint16), most=most) / 128
    usual = (exponents >= 256) & (exponents < 256 * (most + 1))
    assert (np.abs(found[usual] / 2 ** (exponents[usual] / 256) - 1) < 0.01).all()
    assert (found[exponents < 256] == 0).all()
    assert (np.log2(found[exponents >= 256 * most]) // 1 == most).all()


@given(st.integers(3, 30), st.integers(1, 30), st.data())
def test_divide(a_bits, b_bits, data):
    pairs = data.draw(st.lists(st.tuples(st.integers(0, 2**a_bits - 1), st.integers(1, 2**b_bits - 1)), min_size=1))
    a, b = np.array(pairs, np.uint64).T
    g = ClearGates()
    quotient = divide(g, g.known(to_bits(a, a_bits)), g.known(to_bits(b, b_bits)), whole_bits=2, fraction_bits=14)
    assert weigh(quotient[..., 0]).tolist() == [min((x << 14) // y, 2**16 - 1) for x, y in pairs]


@settings(max_examples=10)
@given(st.integers(-(2**127), 2**127 - 1), st.integers(0, 2**32))
def test_wide_numbers(number, seed):
    mask = random.Random(seed).getrandbits(256)
    assert sum(run_pair(lambda *given: wide.square(*given, 256), mask, number - mask)) % 2**256 == number**2
    one, other = run_pair(lambda *given: wide.is_negative(*given, 256), mask, number - mask)
    assert (one ^ other).tolist() == [number < 0]
