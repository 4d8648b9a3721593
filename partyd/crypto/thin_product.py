"""A few long vectors times a table, modulo 2^k. The table is the larger, so it is read once, a tile at a time.

Up to a handful of vectors are multiplied as integers, which wrap by themselves. For more, BLAS repays the cost of
converting each tile: the vectors are cut into limbs, so that every float64 holds a whole number exactly.
"""

import numpy as np

from partyd.crypto.arrays import Array, Words

_MANTISSA = 53
_TILE_BITS = 10  # longer tiles leave the cache
_FEW_VECTORS = 8


def thin_product(vectors: Words, table: Words, bits: int) -> Words:
    """vectors @ table modulo 2^bits, as uint32. Higher bits of the factors are ignored. Booleans are 0 and 1."""
    tiles = [slice(start, start + (1 << _TILE_BITS)) for start in range(0, len(table), 1 << _TILE_BITS)]
    if len(vectors) <= _FEW_VECTORS:
        return _in_integers(vectors, table, tiles)
    return _in_floats(vectors, table, tiles, bits)


def _in_integers(vectors: Words, table: Words, tiles: list[slice]) -> Words:
    total = np.zeros((len(vectors), table.shape[1]), np.uint32)
    for tile in tiles:  # unlike `@`, einsum has vectorised loops for integers
        total += np.einsum("vr,rc->vc", vectors[:, tile], table[tile].astype(np.uint32, copy=False))
    return total


def _in_floats(vectors: Words, table: Words, tiles: list[slice], bits: int) -> Words:
    is_plain = table.dtype == np.bool_
    widest_limb = _MANTISSA + 2 - _TILE_BITS - (2 if is_plain else bits)
    limb_bits = -(-bits // -(-bits // widest_limb))  # as even as they can be
    shifts = np.arange(0, bits, limb_bits, dtype=np.uint32)
    limbs = _limbs(vectors, len(shifts), limb_bits).reshape(-1, vectors.shape[1])

    total = np.zeros((len(limbs), table.shape[1]), np.int64)
    for tile in tiles:
        numbers = table[tile].view(np.uint8) if is_plain else _signed(table[tile], bits)
        total += (limbs[:, tile] @ numbers.astype(np.float64)).astype(np.int64)
    parts = total.astype(np.uint32).reshape(len(shifts), len(vectors), -1)
    product: Words = (parts << shifts[:, None, None]).sum(axis=0, dtype=np.uint32)
    return product


def _limbs(words: Words, count: int, limb_bits: int) -> Array:
    """Signed digits as floats, along a new first axis, least significant first."""
    limbs = np.empty((count, *words.shape))
    for limb in limbs:
        low = _signed(words, limb_bits)
        limb[:] = low
        words = (words - low.view(np.uint32)) >> min(limb_bits, 31)
    return limbs


def _signed(words: Words, bits: int) -> Array:
    """The low bits as a signed number, which is at most 2^(bits - 1) in size."""
    shifted = (words.astype(np.uint32, copy=False) << (32 - bits)).view(np.int32)
    shifted >>= 32 - bits
    return shifted
