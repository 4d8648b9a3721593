import numpy as np
import pytest

from partyd.crypto import thin_product as module
from partyd.crypto.ring_product import word_type
from partyd.crypto.thin_product import thin_product


def is_exact(bits, plain, vectors=14):
    """On random words, and on those whose limbs and products are the largest, over several tiles."""
    draw = np.random.default_rng(bits)
    extremes = [2 ** (bits - 1), 2 ** (bits - 1) - 1, 2**32 - 1, *(2**limb - 1 for limb in range(8, 17))]
    words = np.vstack([draw.integers(2**32, size=(2, 3000)), np.outer(extremes, np.ones(3000, int))]).astype(np.uint32)
    left, table = words[:vectors], (words % 2 == 1).T if plain else words.T.astype(word_type(bits))
    found = thin_product(left, table, bits)
    return found.dtype == np.uint32 and ((found - left @ table.astype(np.uint32)) << (32 - bits) == 0).all()


@pytest.mark.parametrize("vectors", [1, 8, 14])
@pytest.mark.parametrize("plain", [False, True])
def test_products_are_exact_in_every_ring(plain, vectors):
    assert [bits for bits in range(11, 33) if not is_exact(bits, plain, vectors)] == []


def test_the_check_notices_limbs_that_are_too_wide(monkeypatch):
    monkeypatch.setattr(module, "_MANTISSA", 57)
    assert not is_exact(32, plain=False)
