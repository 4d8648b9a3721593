"""A public table, of which a party adds up the rows that its share of a ring of bits marks."""

import numpy as np

from partyd.crypto.arrays import Array, Words

_TILE = 1 << 14  # bytes of marks that are read at a time, to stay in the cache


class PublicTable:
    """Its number of rows is a power of two from 8 on, and an index wraps around."""

    def __init__(self, rows: Words) -> None:
        self.size, self.width = rows.shape
        self.word = rows.dtype
        # For each starting row and each byte of marks, the sum of the rows that the byte marks.
        eights = rows[(np.arange(self.size)[:, None] + np.arange(8)) % self.size]
        marks = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
        self._sums = (marks.astype(self.word) @ eights).reshape(-1, self.width)

    def marked_sums(self, marks: Array, shifts: Array) -> Words:
        """`marks` has a column of packed bits for each index. Bit i marks the row i + shift."""
        sums = np.empty((len(shifts), self.width), self.word)
        starts = np.arange(0, 8 * len(marks), 8)[:, None] << 8
        step = max(1, _TILE // len(marks))
        for start in range(0, len(shifts), step):
            tile = slice(start, start + step)
            places = starts + (shifts[tile].astype(np.intp) << 8)
            places &= (self.size << 8) - 1
            places |= marks[:, tile]
            self._sums.take(places, axis=0).sum(axis=0, out=sums[tile])
        return sums
