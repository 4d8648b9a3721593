"""The oblivious PRF of Kolesnikov, Kumaresan, Rosulek and Trieu, with a key-value store in place of cuckoo hashing.

The asker stores the codeword C(x) of each of its digests in a table D. OT extension on the 512 columns of D gives it a
table T, and gives the keeper of the secret s the table Q = T ⊕ (D ∧ s). The function is

    F(y) = H(y, Q[y] ⊕ (C(y) ∧ s)) = H(y, T[y] ⊕ ((D[y] ⊕ C(y)) ∧ s)).

For a stored x that is H(x, T[x]). For any other y it depends on about 256 bits of s, which the asker lacks.
Both sides' streams move on with every table, so each table has a function of its own.
"""

import numpy as np

from partyd.crypto.arrays import Array, Bits, Blocks, Words
from partyd.crypto.iknp import BASE_OTS, transpose
from partyd.crypto.oprf.hashes import CODE_BITS, hash_each
from partyd.crypto.oprf.store import Places, look_up
from partyd.crypto.prg import RowStreams


class Asker:
    """Has both keys of each of 512 OTs."""

    def __init__(self, zero_keys: list[bytes], one_keys: list[bytes]) -> None:
        self._zeros, self._ones = RowStreams(zero_keys), RowStreams(one_keys)

    def ask(self, codeword_table: Words, digests: Blocks, places: Places) -> tuple[Words, Blocks]:
        """The message for the keeper, and the function's value at each of the digests that the table stores."""
        pads = _draw_table(self._zeros, len(codeword_table))
        message = _draw_table(self._ones, len(codeword_table))
        message ^= pads
        message ^= codeword_table
        return message, _finish(digests, look_up(pads, places))


class Keeper:
    """Has the key that each bit of its secret chose."""

    def __init__(self, secret: Bits, chosen_keys: list[bytes]) -> None:
        self._secret = np.packbits(secret, bitorder="little").view(np.uint64)
        self._streams = RowStreams(chosen_keys)

    def evaluate(self, message: Words, digests: Blocks, places: Places, codewords: Words) -> Blocks:
        """The value, at any digests, of the function that this message fixes."""
        table = _draw_table(self._streams, len(message))
        table ^= message & self._secret
        return _finish(digests, look_up(table, places) ^ (codewords & self._secret))


def _draw_table(streams: RowStreams, slots: int) -> Words:
    """A table in which each stream fills one column of bits."""
    columns: Array = streams.draw(slots // 8)
    return np.hstack([transpose(columns[first : first + BASE_OTS], slots) for first in range(0, CODE_BITS, BASE_OTS)])


def _finish(digests: Blocks, rows: Words) -> Blocks:
    inputs = np.hstack([digests, rows])
    return hash_each(inputs.view(f"V{inputs.shape[1] * inputs.itemsize}").ravel().tolist())
