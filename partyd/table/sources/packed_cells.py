"""Cells as rows of 64-bit words, so that arrays of them are compared without making a string of each.

Every function takes a block's bytes, followed by `LONG` more, and where the cells start and how long they are.
"""

import numpy as np
from numpy.typing import NDArray

from partyd.table.sources.gathering import Coded, Indexes, code

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]

LONG = 64  # cells of this many bytes are handled as strings
REMEMBERED = 256  # the most values that a coder keeps from one block to the next

_LINE_END, _SPACE = b"\n "
_MASKS = (np.tri(LONG, LONG, -1, np.uint8) * np.uint8(255)).view("<u8")  # row n keeps a cell's first n bytes
_MIXERS = np.array([pow(0x9E3779B97F4A7C15, power, 1 << 64) for power in range(1, 9)], np.uint64)
_SLOT_BITS = 15


def _words(data: Bytes, starts: Indexes, sizes: Indexes, longest: int) -> Words:
    """Text has no zero byte, so padding with zeros makes no two cells alike."""
    count = max(-(-longest // 8), 1)
    at: NDArray[np.void] = np.ndarray((len(data) - 8 * count + 1,), f"V{8 * count}", data.data, strides=(1,))
    words = at[starts].view("<u8").reshape(-1, count)
    words &= _MASKS[:, :count].take(sizes, axis=0)
    return words


def _hashes(words: Words) -> Words:
    """Equal for equal cells, however much padding they have."""
    hashes: Words = words[:, 0] * _MIXERS[0]
    for place in range(1, words.shape[1]):
        mixed = words[:, place] * _MIXERS[place]
        hashes += mixed ^ (mixed >> np.uint64(32))
    return hashes


def _slots(hashes: Words, mixer: np.uint64) -> Indexes:
    return (hashes * mixer >> np.uint64(64 - _SLOT_BITS)).view(np.int64)


def _texts(data: Bytes, starts: Indexes, sizes: Indexes) -> list[str]:
    """The cells as strings, made by one split."""
    ends = np.cumsum(sizes + 1)
    joined = data.take(np.repeat(starts - (ends - sizes - 1), sizes + 1) + np.arange(ends[-1]))
    joined[ends - 1] = _LINE_END
    return joined[:-1].tobytes().decode().split("\n")


def id_texts(data: Bytes, starts: Indexes, sizes: Indexes) -> tuple[list[str], Words | None]:
    """The IDs, with their hashes if all are short ASCII with nothing to trim."""
    shortest, longest = int(sizes.min()), int(sizes.max())
    if shortest == 0 or longest >= LONG:
        return _texts(data, starts, sizes), None
    words = _words(data, starts, sizes, longest + 1)
    hashes = _hashes(words)
    letters = words.view(np.uint8)
    first_letters, last_letters = letters[:, 0], data.take(starts + sizes - 1)
    plain = letters.max() < 128 and first_letters.min() > _SPACE and last_letters.min() > _SPACE
    letters[:, longest] = _LINE_END
    joined = np.ndarray(len(words), f"V{longest + 1}", words.data, strides=words.strides[:1]).tobytes()
    if shortest < longest:
        joined = joined.translate(None, b"\0")
    ids = joined.decode().splitlines()  # the faster way, but it also cuts at rarer control characters
    if len(ids) != len(words):
        ids = joined.decode().split("\n")[:-1]
    return ids, (hashes if plain else None)


class Coder:
    """Codes a run of neighbouring columns as if they were one, block after block."""

    def __init__(self, positions: range) -> None:
        self.positions = positions
        self.texts: list[list[str]] = []  # for each column, its text in each combination that is remembered
        self._words = np.empty((0, 0), np.uint64)
        self._mixer = _MIXERS[0]
        self._table = np.empty(0, np.uint8)  # from a hash's slot to its combination

    def code(self, data: Bytes, starts: Indexes, sizes: Indexes) -> list[Coded]:
        """Here `starts` and `sizes` have a row for each column of the block."""
        first, last = self.positions[0], self.positions[-1]
        # A run takes in the byte after it, which tells whether its last cell is in quotes.
        spans = sizes[first] if first == last else starts[last] + sizes[last] + 1 - starts[first]
        longest = int(spans.max())
        if longest < LONG:
            words = _words(data, starts[first], spans, longest)
            hashes = _hashes(words)
            if self._words.shape[1] == words.shape[1]:
                codes = self._table.take(_slots(hashes, self._mixer)).astype(np.intp)
                if (self._words.take(codes, axis=0) == words).all():
                    return [(texts, codes) for texts in self.texts]
            distinct, codes = np.unique(hashes, return_inverse=True)
            samples = np.empty(len(distinct), np.intp)
            samples[codes] = np.arange(len(codes))
            if (words[samples].take(codes, axis=0) == words).all():
                columns = [_texts(data, starts[at][samples], sizes[at][samples]) for at in self.positions]
                self._remember(distinct, words[samples], columns)
                return [(texts, codes) for texts in columns]
        return [code(_texts(data, starts[at], sizes[at])) for at in self.positions]

    def _remember(self, hashes: Words, words: Words, columns: list[list[str]]) -> None:
        """Most blocks have just the values of the block before, and then a table of slots spares the sorting."""
        for mixer in _MIXERS if len(hashes) <= REMEMBERED else ():
            slots = _slots(hashes, mixer)
            if len(set(slots.tolist())) == len(slots):
                self.texts, self._words, self._mixer = columns, words, mixer
                self._table = np.zeros(1 << _SLOT_BITS, np.uint8)
                self._table[slots] = np.arange(len(slots))
                return
