"""Adding a secret's two halves far enough to know the carries, and with them its sign.

Each digit either makes a carry, passes one on, or stops it. Digits are combined four at a time, in blocks.
"""

from functools import cache

import numpy as np

from partyd.crypto.arrays import Words
from partyd.protocols.trio.dealing.reading import (
    BitTable,
    NibbleMaps,
    choose,
    map_nibble,
    pack,
    read,
    read_word,
    unpack,
)
from partyd.protocols.trio.dealing.stint import BITS, Stint
from partyd.protocols.trio.words import Half, Part


@cache
def _makes_or_passes(width: int) -> BitTable:
    return BitTable(lambda a, b: (a + b >= 1 << width) + 2 * (a + b == (1 << width) - 1), width, outputs=2)


def _ripple(makes: int, passes: int, carry: int, count: int = 4) -> int:
    """Bit i is the carry out of digit i. It is linear in `makes` and `carry`, since no digit both makes and passes."""
    carries = 0
    for digit in range(count):
        carry = (makes >> digit ^ passes >> digit & carry) & 1
        carries |= carry << digit
    return carries


@cache
def _ripples() -> NibbleMaps:
    made = np.array([[_ripple(makes, passes, 0) for makes in range(16)] for passes in range(16)])
    return NibbleMaps(made, np.array([_ripple(0, passes, 1) << 4 for passes in range(16)]))


async def _blocks(stint: Stint, half: Half, blocks: int, width: int) -> Half:
    """For each block: in four bits the carries that it makes by itself, and in four more how far it passes one on."""
    digits = unpack(half, 4 * blocks, width).reshape(blocks, 4, -1).swapaxes(0, 1)
    flags = read(stint, digits, _makes_or_passes(width))
    both = await stint.meet(pack(flags.reshape(8, blocks, -1)), BITS)
    return await stint.meet(map_nibble(stint, both, _ripples()), BITS)


async def is_negative(stint: Stint, half: Half, bits: int, word: type[np.unsignedinteger]) -> Part:
    """1 or 0, for words from -2^bits to under 2^bits. It takes two rounds."""
    blocks, flat = 1 if bits <= 24 else 2, half.reshape(-1)
    width = -(-bits // (4 * blocks))
    *low, high = await _blocks(stint, flat << (4 * blocks * width - bits), blocks, width)
    sign = (flat >> bits).astype(np.uint8) ^ high >> 3  # but for a carry from the low block
    index = pack(np.stack([sign, high >> 7, low[0] >> 3] if low else [sign]) & 1)
    return read_word(stint, index, np.array([0, 1, 0, 1, 0, 1, 1, 0] if low else [0, 1], word)).reshape(half.shape)


async def carry(stint: Stint, half: Half, bits: int, word: type[np.unsignedinteger]) -> Part:
    """1 or 0: whether the low bits of the two halves add up to 2^bits or more. It takes two rounds."""
    return await is_negative(stint, half & (1 << bits) - 1, bits, word)


@cache
def _reached(blocks: int) -> Words:
    """By what the lower blocks make and pass on: four set bits for each block that a carry comes into."""
    lower = blocks - 1
    carries = np.array([_ripple(index, index >> lower, 0, lower) for index in range(1 << 2 * lower)], np.uint16)
    return pack(np.repeat(unpack(carries << 1, blocks), 4, axis=0), np.uint16)[:, None]


async def nibble_carries(stint: Stint, half: Half, blocks: int) -> Half:
    """Bit i is the carry out of the i-th four bits, for a vector of 64-bit words. It takes three rounds."""
    summary = await _blocks(stint, half, blocks, 4)
    places = np.arange(0, 4 * blocks, 4, dtype=np.uint16)[:, None]
    made, passed = (np.bitwise_or.reduce(nibbles << places) for nibbles in (summary & 15, summary >> 4))
    index = pack(np.concatenate([summary[:-1] >> 3 & 1, summary[:-1] >> 7, np.zeros_like(summary[:1])]))
    return await stint.meet(choose(stint, index, made ^ passed & _reached(blocks)), BITS)
