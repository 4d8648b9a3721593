"""Matrix products modulo 2^k, done exactly in float64, which BLAS makes far faster than integers."""

import numpy as np

from partyd.crypto.arrays import Array, Words

_MANTISSA = 53
_LEAST_BLOCK_BITS = 11  # shorter blocks cost more in calls than a second limb does in work
_TILE_WORDS = 1 << 17  # floats converted at a time


def word_type(bits: int) -> type[np.unsignedinteger]:
    """The narrowest word in use that holds a ring of this many bits."""
    return np.uint16 if bits <= 16 else np.uint32


def plan(bits: int) -> tuple[int, int]:
    """The width of the right factor's limbs, and the most terms whose sum is exact: bits + limb + log2(terms) <= 53."""
    limbs = -(-bits // (_MANTISSA - _LEAST_BLOCK_BITS - bits))
    limb = -(-bits // limbs)
    return limb, 1 << (_MANTISSA - bits - limb)


def _floats(words: Words, bits: int) -> Array:
    if bits >= 8 * words.itemsize:
        return words.astype(np.float64)
    low = words & ((1 << bits) - 1)
    return low.view(f"i{words.itemsize}").astype(np.float64)  # signed words convert faster


def ring_product(left: Words, right: Words, bits: int) -> Words:
    """left @ right modulo 2^bits, as uint32. Higher bits of the factors are ignored."""
    limb, most_terms = plan(bits)
    terms = min(most_terms, max(1 << _LEAST_BLOCK_BITS, _TILE_WORDS // max(len(left), right.shape[1], 1)))
    total = np.zeros((len(left), right.shape[1]), np.uint64)
    for start in range(0, len(right), terms):
        block = right[start : start + terms]
        limbs = [(shift, _floats(block >> shift if shift else block, limb)) for shift in range(0, bits, limb)]
        height = max(1, _TILE_WORDS // len(block))
        for top in range(0, len(left), height):
            tile = _floats(left[top : top + height, start : start + terms], bits)
            for shift, floats in limbs:
                total[top : top + height] += (tile @ floats).astype(np.uint64) << shift
    return (total & ((1 << bits) - 1)).astype(np.uint32)
