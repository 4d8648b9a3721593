"""Functions of a short secret index. They take no round: the index is a `Half`, and the result a `Part`."""

from collections.abc import Callable
from functools import cache

import numpy as np

from partyd.crypto.arrays import Array, Bits, Words
from partyd.protocols.trio.dealing.stint import BITS, SUMS, Stint
from partyd.protocols.trio.words import Half, Part


def pack(bits: Bits, word: type[np.unsignedinteger] = np.uint8) -> Words:
    """Words from their bits along the first axis, least significant first. It works on XOR shares too."""
    packed: Words = bits[0].astype(word)
    for place in range(1, len(bits)):
        packed |= bits[place] * word(1 << place)
    return packed


def unpack(words: Words, count: int, width: int = 1) -> Words:
    """The low digits of `width` bits each, along a new first axis."""
    places = along_first_axis(np.arange(0, count * width, width, dtype=words.dtype), words)
    digits: Words = (words >> places).astype(np.uint8) & ((1 << width) - 1)
    return digits


def along_first_axis(values: Array, like: Array) -> Array:
    return values.reshape(-1, *[1] * like.ndim)


def _as_marks(bits: Bits) -> Words:
    """Rows of bits along the last axis, packed in as few words as hold them."""
    packed = np.ascontiguousarray(np.packbits(bits, axis=-1, bitorder="little"))
    return packed.view(f"<u{min(packed.shape[-1], 8)}")


@cache
def _single_marks(size: int) -> Words:
    return np.ascontiguousarray(_as_marks(np.eye(size, dtype=np.uint8)).T)


class BitTable:
    """A public function of the dealer's half and the common half of an index, with a few bits of output."""

    def __init__(self, function: Callable[[Array, Array], Array], index_bits: int, outputs: int) -> None:
        self.size, self.outputs = 1 << index_bits, outputs
        halves = np.arange(self.size)
        # By output, word of marks and common half: the dealer's halves that set this output.
        bits = unpack(function(halves, halves[:, None]).astype(np.uint64), outputs)
        self.marks = np.ascontiguousarray(_as_marks(bits).swapaxes(1, 2))


def read(stint: Stint, index: Half, table: BitTable) -> Part:
    """XOR shares of the table's bits, along a new first axis. The dealer deals a row of bits that marks its half."""
    single, places = _single_marks(table.size), index.astype(np.intp)
    if stint.is_dealer:
        stint.give(single.take(places, axis=1), BITS)
        return np.zeros((table.outputs, *index.shape), np.uint8)
    wanted = table.marks.take(places, axis=2)
    wanted &= stint.take((len(single), *index.shape), single.dtype)
    bits: Part = np.bitwise_count(np.bitwise_xor.reduce(wanted, axis=1) if len(single) > 1 else wanted[:, 0]) & 1
    return bits


def entry(options: Words, index: Words) -> Words:
    """For each element of `index`, that element of the option which it names."""
    places = index.astype(np.intp) * options[0].size + np.arange(options[0].size).reshape(options.shape[1:])
    entries: Words = options.take(places)
    return entries


def _moved(options: Words, index: Words) -> Words:
    """Option j ⊕ index in place of option j. Swapping pairs, a bit at a time, is quicker than looking each up."""
    for bit in range(len(options).bit_length() - 1):
        pairs = options.reshape(-1, 2, 1 << bit, *index.shape)
        swaps = (pairs[:, :1] ^ pairs[:, 1:]) * (index >> bit & 1)
        options = (pairs ^ swaps).reshape(options.shape)
    return options


def choose(stint: Stint, index: Half, options: Half) -> Part:
    """One of up to 64 options along the first axis. The index, the options and the result are shared by XOR."""
    single = _single_marks(len(options))[0]
    if stint.is_dealer:
        stint.give(_moved(options, index), BITS)
        stint.give(single.take(index), BITS)
        return np.zeros(options.shape[1:], options.dtype)
    of_dealer = entry(stint.take(options.shape, options.dtype), index)
    places = along_first_axis(np.arange(len(options), dtype=np.uint8), index) ^ index
    is_wanted = (stint.take(index.shape, single.dtype) >> places).astype(options.dtype, copy=False) & 1
    chosen: Part = of_dealer ^ np.bitwise_xor.reduce(options * is_wanted, axis=0)
    return chosen


class NibbleMaps:
    """Sixteen public maps from four bits to a byte, each linear but for a constant, for `map_nibble`."""

    def __init__(self, linear: Array, constants: Array) -> None:
        """`linear` runs over maps and inputs."""
        which, inputs = np.divmod(np.arange(256), 16)
        moved = which[:, None] ^ np.arange(16)
        outputs = linear[moved, inputs[:, None]].astype(np.uint8)
        self.of_dealer = outputs ^ constants[moved].astype(np.uint8)  # by its half, and the common half's map
        # For each byte of marks, by the common half and that byte: the XOR of the marked maps' outputs.
        marked = unpack(np.arange(256, dtype=np.uint8), 8) * outputs.reshape(256, 2, 8, 1)
        self.of_players = np.bitwise_xor.reduce(marked, axis=2).swapaxes(0, 1).reshape(2, -1)


def map_nibble(stint: Stint, half: Half, maps: NibbleMaps) -> Part:
    """`choose`, where a byte's high bits name the map and its low bits are the input."""
    if stint.is_dealer:
        stint.give(maps.of_dealer.take(half, axis=0), BITS)
        stint.give(np.uint16(1) << (half >> 4), BITS)
        return np.zeros_like(half)
    entries, marks = stint.take((*half.shape, 16), np.uint8), stint.take(half.shape, np.uint16)
    of_dealer = entries.take(np.arange(0, entries.size, 16).reshape(half.shape) + (half >> 4))
    row = half * np.uint16(256)
    mapped: Part = (
        of_dealer ^ maps.of_players[0].take(row + (marks & 255)) ^ maps.of_players[1].take(row + (marks >> 8))
    )
    return mapped


def read_word(stint: Stint, index: Half, table: Words) -> Part:
    """A word of a public table, shared by addition, at an index that is shared by XOR."""
    if stint.is_dealer:
        stint.give(table.take(along_first_axis(np.arange(len(table), dtype=np.uint8), index) ^ index), SUMS)
        return np.zeros(index.shape, table.dtype)
    return entry(stint.take((len(table), *index.shape), table.dtype), index)


def bits_to_sum(stint: Stint, words: Half, count: int) -> Part:
    """From a word of `count` bits that is shared by XOR, to the same word shared by addition: a ⊕ b = a + b - 2ab."""
    bits = words & along_first_axis(1 << np.arange(count, dtype=words.dtype), words)
    dealt = stint.deal(bits)
    both = (dealt * (bits != 0)).sum(axis=0, dtype=words.dtype)
    part: Part = stint.as_part(words) - both - both
    return part
