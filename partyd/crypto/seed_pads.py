"""Pads from many seeds at once, of which only the sums are kept.

A seed s gives the blocks π(s ⊕ i) ⊕ s for i = 0, 1, ...: Even and Mansour's cipher in counter mode, with AES under a
known key as π. So one call of AES serves every seed. Each block is cut into as many words as it holds, its lanes.
"""

import numpy as np

from partyd.crypto.arrays import Blocks, Words
from partyd.crypto.prg import BlockCipher

SEED_BYTES = 16
ROW_MULTIPLE = 64


def lanes_of(word: np.dtype[np.unsignedinteger]) -> int:
    return SEED_BYTES // word.itemsize


def pad_sums(
    permute: BlockCipher, seeds: Blocks, count: int, word: np.dtype[np.unsignedinteger]
) -> tuple[Words, Words]:
    """Draw `count` blocks from each seed, and add them up each way. `seeds` is by value and row.

    Gives the sums over the values, by block, row and lane, and the sums over the rows, by block, value and lane.
    """
    values, rows, lanes = *seeds.shape[:2], lanes_of(word)
    by_row, by_value = np.empty((count, rows * lanes), word), np.empty((count, values, lanes), word)
    for number in range(count):
        blocks = permute(seeds ^ np.uint64(number))
        blocks ^= seeds
        pads = blocks.reshape(values, -1).view(word)
        pads.sum(axis=0, dtype=word, out=by_row[number])
        for rows_left in (ROW_MULTIPLE, 8, 1):  # in stages, since numpy is slow to add short runs of words
            pads = pads.reshape(values, -1, rows_left * lanes).sum(axis=1, dtype=word)
        by_value[number] = pads
    return by_row.reshape(count, rows, lanes), by_value
