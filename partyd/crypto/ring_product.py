"""Matrix products modulo 2^k. The larger factor is read once, a tile at a time.

A handful of vectors are multiplied as integers, which wrap by themselves. For more, BLAS repays the cost of converting
each tile: the smaller factor is cut into limbs, so that every float holds a whole number exactly.
"""

import numpy as np

from partyd.crypto.arrays import Array, Words

_MANTISSAS = {np.float32: 24, np.float64: 53}
_FEW_VECTORS, _FEW_FOR_BOOLEANS = 8, 2
_COLUMNS_A_VECTOR = 10  # integers are slow along short rows
_INTEGER_TERMS = 1 << 10
_LONG_TERMS, _MOST_TERMS = 1 << 9, 1 << 12
_TILE_WORDS = 1 << 17  # larger tiles leave the cache
_LEAST_TERMS, _LEAST_WORDS = 32, 1 << 14  # smaller tiles cost more in calls than another limb does in work


def word_type(bits: int) -> type[np.unsignedinteger]:
    """The narrowest word in use that holds a ring of this many bits."""
    return np.uint16 if bits <= 16 else np.uint32


def ring_product(left: Words, right: Words, bits: int) -> Words:
    """left @ right modulo 2^bits, as uint32. Higher bits of the factors are ignored. Booleans are 0 and 1."""
    few = _FEW_FOR_BOOLEANS if right.dtype == bool else _FEW_VECTORS
    if len(left) <= min(few, right.shape[1] // _COLUMNS_A_VECTOR) and right.flags.c_contiguous:
        product = _in_integers(left.astype(np.uint32, copy=False), right)
    elif len(left) <= right.shape[1]:
        product = _in_floats(left, right, bits)
    else:
        product = _in_floats(right.T, left.T, bits).T.copy()
    product &= (1 << bits) - 1
    return product


def _tiles(length: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, length, size)]


def _in_integers(vectors: Words, table: Words) -> Words:
    total = np.zeros((len(vectors), table.shape[1]), np.uint32)
    for tile in _tiles(len(table), _INTEGER_TERMS):  # unlike `@`, einsum has vectorised loops for integers
        total += np.einsum("vr,rc->vc", vectors[:, tile], table[tile].astype(np.uint32, copy=False))
    return total


def _in_floats(vectors: Words, table: Words, bits: int) -> Words:
    width, real = table.shape[1], np.float32 if table.dtype == bool else np.float64
    count, limb_bits, terms = _plan(_size_bits(vectors, bits), _size_bits(table, bits), width, _MANTISSAS[real])
    tile_words = _TILE_WORDS if table.flags.f_contiguous else 8 * _TILE_WORDS  # cutting across rows costs too
    total = np.zeros((count * len(vectors), width), np.int64)
    for rows in _tiles(len(table), terms):
        if count == 1:
            limbs = _floats(vectors[:, rows], bits, real)
            limbs *= 0.5 ** (_spare(vectors, bits) + _spare(table, bits))
        else:
            limbs = _limbs(vectors[:, rows], count, limb_bits).astype(real)
            limbs *= 0.5 ** _spare(table, bits)
        for columns in _tiles(width, tile_words // terms):
            total[:, columns] += (limbs @ _floats(table[rows, columns], bits, real)).astype(np.int64)
    parts = total.astype(np.uint32).reshape(count, len(vectors), width)
    shifts = limb_bits * np.arange(count, dtype=np.uint32)
    product: Words = (parts << shifts[:, None, None]).sum(axis=0, dtype=np.uint32)
    return product


def _plan(vector_bits: int, table_bits: int, width: int, mantissa: int) -> tuple[int, int, int]:
    """The fewest limbs that keep every sum exact, the bits of each, and the terms of a tile."""
    best_terms = min(max(_TILE_WORDS // max(width, 1), _LONG_TERMS), _MOST_TERMS)
    least_terms = _LEAST_TERMS if width * _LEAST_TERMS >= _LEAST_WORDS else _LONG_TERMS
    room = mantissa + 2 - table_bits  # for a limb's bits and log2(terms). Each factor has a bit for its sign
    count = -(-vector_bits // (room - (least_terms - 1).bit_length()))
    limb_bits = -(-vector_bits // count)
    return count, limb_bits, min(1 << (room - limb_bits), best_terms)


def _size_bits(words: Words, bits: int) -> int:
    """The bits that count in `_floats` of these words, with a sign. Narrow words are taken whole."""
    if words.dtype == bool:
        return 1  # no larger than a lone sign bit
    return bits if words.itemsize == 4 else 8 * words.itemsize + 1


def _spare(words: Words, bits: int) -> int:
    return 32 - bits if words.itemsize == 4 else 0


def _floats(words: Words, bits: int, real: type) -> Array:
    """Small numbers that equal the words modulo 2^bits, times 2^spare. Shifting them back would cost another pass."""
    if words.itemsize == 4:
        return (words << _spare(words, bits)).view(np.int32).astype(real)
    return words.view(f"u{words.itemsize}").astype(real)  # booleans convert faster as bytes


def _limbs(words: Words, count: int, limb_bits: int) -> Array:
    """Signed digits, with the rows of the least significant first."""
    limbs, words = [], words.astype(np.uint32, copy=False)
    for _ in range(count):
        limbs.append((words << (32 - limb_bits)).view(np.int32) >> (32 - limb_bits))
        words = (words - limbs[-1].view(np.uint32)) >> limb_bits
    return np.concatenate(limbs)
