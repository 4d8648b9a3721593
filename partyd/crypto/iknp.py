"""The local halves of IKNP OT extension: 128 base OTs become any number of correlated ones.

For each transfer the sender gets a label q, and the receiver with choice bit r gets q ⊕ rΔ.
Each side's streams move on with every call, so no part of them is used twice.
"""

import numpy as np

from partyd.crypto.arrays import Array, Bits, Blocks
from partyd.crypto.labels import Offset
from partyd.crypto.prg import RowStreams

BASE_OTS = 128
_TILE = 256  # words of each row that are transposed at a time, to stay in the cache
_SWAPS = [(step, np.uint64((2**64 - 1) // (2**step + 1))) for step in (32, 16, 8, 4, 2, 1)]


def extension_shape(count: int) -> tuple[int, int]:
    """The shape, in bytes, of the receiver's message for this many transfers."""
    return BASE_OTS, -(-count // 64) * 8


def transpose(rows: Array, count: int) -> Blocks:
    """From 128 rows of bits to a block for each of the first `count` columns."""
    words = rows.view(np.uint64)
    blocks = np.empty((words.shape[1], 64, 2), np.uint64)
    for start in range(0, words.shape[1], _TILE):
        tile = words[:, start : start + _TILE].copy()
        for step, mask in _SWAPS:
            pairs = tile.reshape(64 // step, 2, -1)
            upper, lower = pairs[:, 0], pairs[:, 1]
            swap = upper >> step
            swap ^= lower
            swap &= mask
            lower ^= swap
            swap <<= step
            upper ^= swap
        blocks[start : start + _TILE, :, 0] = tile[:64].T
        blocks[start : start + _TILE, :, 1] = tile[64:].T
    return blocks.reshape(-1, 2)[:count]


class ExtensionSender:
    def __init__(self, offset: Offset, chosen_keys: list[bytes]) -> None:
        self.offset = offset
        self._streams = RowStreams(chosen_keys)

    def extend(self, message: Array, count: int) -> Blocks:
        rows = message & (self.offset.bits * np.uint8(255))[:, None]
        rows ^= self._streams.draw(message.shape[1])
        return transpose(rows, count)


class ExtensionReceiver:
    def __init__(self, zero_keys: list[bytes], one_keys: list[bytes]) -> None:
        self._streams = RowStreams(zero_keys + one_keys)

    def extend(self, choices: Bits) -> tuple[Array, Blocks]:
        """The message for the sender, and the chosen labels."""
        size = extension_shape(choices.size)[1]
        packed = np.zeros(size, np.uint8)
        packed[: -(-choices.size // 8)] = np.packbits(choices.reshape(-1), bitorder="little")
        drawn = self._streams.draw(size)
        rows = drawn[:BASE_OTS]
        message: Array = rows ^ drawn[BASE_OTS:]
        message ^= packed
        return message, transpose(rows, choices.size)
