"""The lattice step against whole-number arithmetic, and its bounds at the largest sizes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.crypto.bulk import lattice
from partyd.crypto.bulk.lattice import DEGREE, MODULUS_BITS, Lattice, fresh_secrets, noise
from partyd.crypto.bulk.pads import pack, packed_size, pads, unpack
from partyd.engines.secret import signed
from partyd.learners.boosting.sizes import MAX_ROWS


def plain_product(a, b):
    """Modulo x^2048 + 1 and 2^64."""
    whole = np.append(np.convolve(a.astype(np.uint64), b.astype(np.uint64)), np.uint64(0))
    return whole[:DEGREE] - whole[DEGREE:]


def public_words(scheme, polynomial):
    return lattice._words(scheme._public(range(polynomial * DEGREE, (polynomial + 1) * DEGREE)))[0]


@settings(max_examples=5)
@given(st.binary(min_size=16, max_size=16), st.integers(0, DEGREE - 1))
def test_a_ciphertext_is_the_product_with_small_noise_and_the_vector(seed, start):
    scheme, secrets, block = Lattice(seed, 3 * DEGREE, 32), fresh_secrets(1), range(start, start + DEGREE)
    vector = np.random.default_rng(start).integers(1 << 32, size=(1, DEGREE), dtype=np.uint32)
    masks = np.concatenate([plain_product(public_words(scheme, n), secrets[0]) for n in range(2)])[start : block.stop]
    rest = scheme.encrypt(secrets, block, vector) - masks - (vector.astype(np.uint64) << scheme.gap_bits)
    errors = signed(rest, scheme.modulus_bits)
    assert np.abs(errors).max() <= 21 and 2.8 < errors.std() < 3.7


def test_the_noise_has_the_stated_deviation():
    errors = noise((1 << 20,)).view(np.int64)
    assert abs(errors.mean()) < 0.03 and abs(errors.std() - 3.24) < 0.02


@pytest.mark.parametrize("rows", [1, 100, 40_000, 1_000_000, MAX_ROWS])
def test_the_modulus_leaves_ten_deviations_of_room_and_never_passes_its_limit(rows):
    for sum_bits in (10, 25, 32):
        scheme = Lattice(bytes(16), rows, sum_bits)
        assert scheme.modulus_bits <= 50 and 2**scheme.gap_bits / 4 > 10 * 3.24 * rows**0.5


@pytest.mark.parametrize("signs", ["equal", "alternating", "random"])
def test_the_transform_errs_by_less_than_its_bound_on_the_largest_inputs(signs):
    dice, shape = np.random.default_rng(1), (lattice._POLYNOMIALS_AT_ONCE, DEGREE)
    pattern = {"equal": 1, "alternating": np.resize([1, -1], DEGREE), "random": dice.choice([1, -1], DEGREE)}[signs]
    limbs, ones = np.broadcast_to(pattern * (2**24 - 1), shape), np.ones(shape, bool)
    found = lattice._coefficients((lattice._spectrum(limbs) * lattice._spectrum(ones)).sum(axis=0))
    assert np.abs(found - len(limbs) * plain_product(limbs[0], ones[0]).view(np.int64)).max() < 1 / 16


@pytest.mark.parametrize("bits", [*MODULUS_BITS, 64])
def test_packing_keeps_the_low_bits_and_no_others(bits):
    words = np.random.default_rng(bits).integers(1 << 64, size=(3, 5), dtype=np.uint64)
    data = pack(words, bits)
    assert len(data) == packed_size(15, bits)
    assert (unpack(data, (3, 5), bits, np.uint64) == words & np.uint64(2**bits - 1)).all()


@pytest.mark.parametrize(("count", "width"), [(1, 1), (5, 9), (20_000, 3), (3000, 24)])
def test_pads_depend_on_their_own_label_alone_and_never_repeat(count, width):
    labels = np.random.default_rng(count).integers(1 << 64, size=(2, count, 2), dtype=np.uint64)
    both = pads(bytes(16), labels, width, np.uint64)
    assert both.shape == (2, width, count) and len(np.unique(both)) == both.size
    assert (pads(bytes(16), labels[1:], width, np.uint64)[0] == both[1]).all()
    assert not (pads(b"another key, 16B", labels, width, np.uint64) == both).any()
