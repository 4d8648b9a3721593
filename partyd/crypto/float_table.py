"""A table that is multiplied many times modulo 2^k, and so is kept in the form that BLAS reads.

The other factor is cut into limbs, and the sum into tiles, so that every float64 holds a whole number exactly.
"""

import numpy as np

from partyd.crypto.arrays import Array, Words

_MANTISSA = 53
_TILE_BITS = 10  # longer tiles leave the cache


def _signed(words: Words, bits: int) -> Array:
    """The low bits as a signed number, which is at most 2^(bits - 1) in size."""
    shifted = (words.astype(np.uint32, copy=False) << (32 - bits)).view(np.int32)
    shifted >>= 32 - bits
    return shifted


class FloatTable:
    def __init__(self, table: Words, bits: int) -> None:
        """A table of booleans stays as it is, since converting a tile is quicker than reading it as floats."""
        is_plain = table.dtype == np.bool_
        self._table = table.view(np.uint8) if is_plain else _signed(table, bits).astype(np.float64)
        self._bits = bits
        limbs = -(-bits // (_MANTISSA + 2 - _TILE_BITS - (2 if is_plain else bits)))
        self._limb = -(-bits // limbs)
        self.nbytes: int = self._table.nbytes

    def times(self, left: Words) -> Words:
        """left @ table modulo 2^bits, as uint32. Higher bits of the factors are ignored."""
        shifts = range(0, self._bits, self._limb)
        limbs = np.empty((len(shifts), *left.shape))
        for limb in limbs:
            low = _signed(left, self._limb)
            limb[:] = low
            left = (left - low.view(np.uint32)) >> min(self._limb, 31)
        limbs = limbs.reshape(-1, left.shape[1])

        total = np.zeros((len(limbs), self._table.shape[1]), np.int64)
        for start in range(0, len(self._table), 1 << _TILE_BITS):
            tile = slice(start, start + (1 << _TILE_BITS))
            total += (limbs[:, tile] @ self._table[tile].astype(np.float64, copy=False)).astype(np.int64)
        parts = total.astype(np.uint32).reshape(len(shifts), len(left), -1)
        product: Words = (parts << np.array(shifts, np.uint32)[:, None, None]).sum(axis=0, dtype=np.uint32)
        return product
