import numpy as np
import pytest

from partyd.crypto import float_table
from partyd.crypto.float_table import FloatTable


def is_exact(bits, plain):
    """On random words, and on those whose limbs and products are the largest, over several tiles."""
    draw = np.random.default_rng(bits)
    extremes = [2 ** (bits - 1), 2 ** (bits - 1) - 1, 2**32 - 1, *(2**limb - 1 for limb in range(8, 17))]
    left = np.vstack([draw.integers(2**32, size=(2, 3000)), np.outer(extremes, np.ones(3000, int))]).astype(np.uint32)
    table = (left % 2 == 1).T if plain else left.T
    found = FloatTable(table, bits).times(left)
    return ((found - left @ table.astype(np.uint32)) << (32 - bits) == 0).all()


@pytest.mark.parametrize("plain", [False, True])
def test_products_are_exact_in_every_ring(plain):
    assert [bits for bits in range(11, 33) if not is_exact(bits, plain)] == []


def test_the_check_notices_limbs_that_are_too_wide(monkeypatch):
    monkeypatch.setattr(float_table, "_MANTISSA", 57)
    assert not is_exact(32, plain=False)
