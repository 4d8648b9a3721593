import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.crypto import ring_product as module
from partyd.crypto.ring_product import ring_product, word_type


def is_exact(left, right, bits):
    found = ring_product(left, right, bits)
    expected = left.astype(np.uint64) @ right.astype(np.uint64) % (1 << bits)
    return found.dtype == np.uint32 and found.shape == expected.shape and (found == expected).all()


def extremes(bits, terms):
    """Random words, and those whose limbs and products are the largest. Odd ones show a lost last bit."""
    draw = np.random.default_rng(bits)
    half = 2 ** (bits - 1)
    values = [half, half - 1, half + 1, 2**32 - 1, *(2**limb - 1 for limb in range(8, 17))]
    near = half + draw.integers(4, size=(2, terms))
    words = np.vstack([draw.integers(2**32, size=(2, terms)), near, np.outer(values, np.ones(terms, int))])
    return words.astype(word_type(bits))


@pytest.mark.parametrize(("vectors", "copies", "terms"), [(2, 2, 1100), (17, 1, 4200), (17, 31, 150)])
@pytest.mark.parametrize("kind", [bool, np.uint8, None])
def test_products_are_exact_at_the_extremes_of_every_ring(kind, vectors, copies, terms):
    for bits in range(1, 33):
        words = extremes(bits, terms)
        table = np.tile(words, (copies, 1)).T.astype(kind or words.dtype, order="C")
        assert is_exact(words[:vectors], table, bits), bits
        assert is_exact(table.T, words[:vectors].T, bits), bits


@pytest.mark.parametrize(("bits", "copies", "kind"), [(32, 1, np.uint32), (25, 31, np.uint32), (30, 1, bool)])
def test_the_extremes_would_show_a_plan_that_is_too_bold(monkeypatch, bits, copies, kind):
    monkeypatch.setattr(module, "_MANTISSAS", {np.float32: 40, np.float64: 57})
    words = extremes(bits, 4200)
    assert not is_exact(words, np.tile(words, (copies, 1)).T.astype(kind), bits)


WORDS = st.sampled_from([bool, np.uint8, np.uint16, np.uint32])
SIDES = st.sampled_from([0, 1, 7, 40, 300])


@given(SIDES, SIDES, SIDES, WORDS, WORDS, st.integers(1, 32))
def test_factors_may_have_any_shape_and_word(height, terms, width, left_word, right_word, bits):
    draw = np.random.default_rng(bits)
    left, right = draw.integers(2**32, size=(height, terms)), draw.integers(2**32, size=(terms, width))
    assert is_exact(left.astype(left_word), right.astype(right_word), bits)
