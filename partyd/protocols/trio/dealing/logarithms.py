"""Rough logarithms and powers in a trio. They multiply and divide to within about 1% over any range.

Equal inputs give equal outputs, however they are shared. A logarithm is to base 2, in 16-bit words with 8 bits after
the point.
"""

from functools import cache

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.crypto.public_table import PublicTable
from partyd.protocols.trio.dealing.carries import nibble_carries
from partyd.protocols.trio.dealing.reading import BitTable, along_first_axis, bits_to_sum, choose, pack, read, unpack
from partyd.protocols.trio.dealing.stint import BITS, Stint
from partyd.protocols.trio.words import Half, Part

ONE = 1 << 8
POWER_FRACTION_BITS = 7  # of what `power` gives

_DIGITS = 7  # that count after the leading bit
_HIGHEST = np.array([flags.bit_length() for flags in range(8)])


async def logarithm(stint: Stint, half: Half, bits: int, barred: Half | None = None) -> Part:
    """Of the size of each 64-bit word of a vector, which is under 2^bits, and `bits` at most 60. It takes 8 rounds.

    A negative number's size counts as one too small, and 0 counts as 1. `barred` has two rows of bits, shared by XOR. A
    number counts as under 2 if it is negative and its bit in the second row is set, or otherwise that in the first.
    """
    nibbles, sign = await _nibbles_of_size(stint, half, bits)
    nibbles, *is_barred = await stint.meet_all(
        [nibbles] + ([] if barred is None else [choose(stint, sign, barred)]), BITS
    )
    place_and_digits = await _leading_bits(stint, nibbles)

    place, fraction = place_and_digits & 0x3F00, pack(read(stint, place_and_digits & 127, _fractions()), np.uint16)
    place = choose(stint, is_barred[0] & 1, np.stack([place, 0 * place])) if is_barred else stint.as_part(place)
    return bits_to_sum(stint, await stint.meet(place ^ fraction, BITS) & 0x3FFF, 14)


@cache
def _nibbles() -> BitTable:
    """From the halves of four bits, of the carry into them and of the sign: their size, and whether it is not 0."""

    def size(a: Array, b: Array) -> Array:
        carry, sign = (a ^ b) >> 4 & 1, (a ^ b) >> 5
        nibble = (a + b + carry) & 15 ^ 15 * sign
        flagged: Array = nibble + 16 * (nibble > 0)
        return flagged

    return BitTable(size, 6, outputs=5)


@cache
def _fractions() -> BitTable:
    return BitTable(lambda a, b: np.rint(np.log2(1 + ((a ^ b) + 0.5) / 2**_DIGITS) * ONE), _DIGITS, outputs=8)


async def _nibbles_of_size(stint: Stint, half: Half, bits: int) -> tuple[Part, Half]:
    """Four bits at a time, each with a fifth that is set unless they are 0, and the sign. All are shared by XOR."""
    count = -(-bits // 4)
    carries = await nibble_carries(stint, half, blocks=-(-count // 4))
    sign = (half >> 4 * count ^ carries >> (count - 1)).astype(np.uint8) & 1
    index = unpack(half, count, 4) + unpack(carries << 1, count) * 16 + sign * 32
    return pack(read(stint, index, _nibbles())), sign


async def _leading_bits(stint: Stint, flagged: Half) -> Half:
    """The place of the leading bit in the high byte, and the digits after it in the low one.

    It is found among the four nibbles of each block, then among the blocks, and then within its nibble.
    """
    flagged = np.concatenate([flagged, np.zeros((-len(flagged) % 4, flagged.shape[1]), np.uint8)], dtype=np.uint16)
    nibbles = flagged & 15
    windows = nibbles << 8 | flagged >> 4 << 15
    windows[1:] |= nibbles[:-1] << 4
    windows[2:] |= nibbles[:-2]
    windows = windows.reshape(-1, 4, windows.shape[-1]).swapaxes(0, 1)

    windows = await _highest_set(stint, windows >> 15, windows, place_at=12)
    window = await _highest_set(stint, windows >> 15, windows & 0x3FFF, place_at=14)
    shifted = window >> along_first_axis(np.arange(1, 5, dtype=np.uint16), window)
    return await _highest_set(stint, shifted >> _DIGITS & 1, shifted & 127 | window >> 12 << 10, place_at=8)


async def _highest_set(stint: Stint, flags: Half, words: Half, place_at: int) -> Half:
    """Of up to four words, the last whose flag is set, or else the first. Two spare bits of it get its position."""
    positions = stint.public(np.arange(len(words), dtype=np.uint16) << place_at)
    options = (words ^ along_first_axis(positions, words[0]))[_HIGHEST[: 1 << len(words) - 1]]
    return await stint.meet(choose(stint, pack(flags.astype(np.uint8)) >> 1, options), BITS)


@cache
def _mantissas() -> PublicTable:
    """By the sum of two low bytes: the power of its fraction, and that again if the sum carries."""
    sums = np.arange(2 * ONE)
    powers = np.rint(2 ** (sums % ONE / ONE + POWER_FRACTION_BITS))
    return PublicTable(np.stack([powers, powers * (sums >= ONE)], axis=1).astype(np.uint16))  # 256 of them fit


@cache
def _units(most: int) -> PublicTable:
    """By the sum of two high bytes: the power of that whole number, and what a carry would add to it."""
    units = np.array([1 << min(whole, most) if 1 <= whole < 128 else 0 for whole in range(256)], np.uint64)
    return PublicTable(np.stack([units, np.roll(units, -1) - units], axis=1))


async def power(stint: Stint, exponents: Half, most: int) -> Part:
    """2 to each exponent of a vector, in one round. One under 1 gives 0, and one past `most` under 2^(most + 1)."""
    mantissas, one_sign = _signed_rows(stint, exponents & 255, _mantissas())
    units, other_sign = _signed_rows(stint, exponents >> 8, _units(most))
    mantissas, units = await stint.meet_all([mantissas, units])

    sign = one_sign * other_sign
    of_dealer = stint.deal(np.stack([sign * mantissas, sign * units]))
    own = (mantissas * units).sum(axis=0, dtype=np.uint64)
    dealt_sign = stint.deal(sign)
    crossed = (of_dealer[0] * units + of_dealer[1] * mantissas).sum(axis=0, dtype=np.uint64)
    powers: Part = crossed + own * (sign if stint.is_dealer else dealt_sign)
    return powers


def _signed_rows(stint: Stint, index: Half, table: PublicTable) -> tuple[Part, Words]:
    """The table's row at the sum of two bytes, times a sign that only the dealer knows, as in `trio.lookup`."""
    shape, signs = (ONE // 8, len(index)), np.ones(len(index), np.uint64)
    if not stint.is_dealer:
        rows = table.marked_sums(stint.take(shape, np.uint8), index).T.astype(np.uint64, order="C")
        return rows if stint.is_first else -rows, signs
    marks, place = np.zeros(shape, np.uint8), (index >> 3, np.arange(len(index)))
    marks[place] = 1 << (index & 7)
    is_marked = stint.give(marks, BITS)[place] & marks[place]
    return np.zeros((table.width, len(index)), np.uint64), np.where(is_marked, signs, -signs)
