"""An oblivious key-value store: a garbled cuckoo table with three hashes and 64 dense slots.

A table is an array of slots. A key's value is the XOR of one slot in each of three segments, and of about half of the
dense slots. So looking up is linear in the table, and storing solves a linear system. The table is uniform among the
solutions, so with uniform values it tells nothing of the keys, or of their number.
tests/protocols/sets/oprf/test_bounds.py bounds the chance that there is no solution.
"""

from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.crypto.prg import random_like

SEGMENTS = 3
DENSE_SLOTS = 64
_ONE_KEY = 1 << 40  # a slot's tally has its number of keys above this bit, and the sum of their indexes below


class Unsolvable(Exception):
    """Some keys' slots cancel out, and their values do not."""


@dataclass(repr=False)
class Places:
    """The random bits that give each key its slots, in a table of any size. The last axis is the key."""

    sparse: Array  # a uint32 for each segment
    dense: Array  # eight bytes: a bit for each dense slot

    def slots(self, table: Words) -> Array:
        """Each key's slot in each segment."""
        length = _segment_length(table)
        within: Array = self.sparse.astype(np.int64, order="C") * length >> 32
        return within + length * np.arange(SEGMENTS)[:, None]

    def take(self, keys: Array) -> "Places":
        return Places(self.sparse[:, keys], self.dense[:, keys])


def table_slots(capacity: int) -> int:
    """The size of a table for up to this many keys. It is a multiple of 64, as OT extension likes."""
    return SEGMENTS * 64 * (capacity // 128 + 1) + DENSE_SLOTS


def look_up(table: Words, places: Places) -> Words:
    values: Words = _sparse_sum(table, places.slots(table))
    values ^= _dense_sum(table, places.dense)
    return values


def store(places: Places, values: Words, slot_count: int) -> Words:
    """A random table in which each key has its row of `values`."""
    table = random_like(np.empty((slot_count, values.shape[1]), np.uint64))
    slots = places.slots(table)
    peeled, core = _peel(slots, _segment_length(table))
    if len(core):
        _eliminate(table, places.take(core), values[core])
    wanted = values ^ _dense_sum(table, places.dense)
    for keys, own_slots in reversed(peeled):
        errors = wanted.take(keys, axis=0) ^ _sparse_sum(table, slots.take(keys, axis=1))
        table[own_slots] = table.take(own_slots, axis=0) ^ errors
    return table


def _segment_length(table: Words) -> int:
    return (len(table) - DENSE_SLOTS) // SEGMENTS


def _sparse_sum(table: Words, slots: Array) -> Words:
    total: Words = table.take(slots[0], axis=0)
    for segment in slots[1:]:
        total ^= table.take(segment, axis=0)
    return total


def _dense_sum(table: Words, dense: Array) -> Words:
    """Each byte of a key picks one of the 256 sums of eight dense slots."""
    eights = table[-DENSE_SLOTS:].reshape(8, 8, 1, -1)
    sums = np.zeros((8, 256, table.shape[1]), np.uint64)
    for bit in range(8):
        sums[:, 1 << bit : 2 << bit] = sums[:, : 1 << bit] ^ eights[:, bit]
    total: Words = sums[0].take(dense[0], axis=0)
    for choices, octets in zip(sums[1:], dense[1:], strict=True):
        total ^= choices.take(octets, axis=0)
    return total


def _peel(slots: Array, length: int) -> tuple[list[tuple[Array, Array]], Array]:
    """Take away keys that have a slot to themselves, for as long as there are any.

    Gives each batch of keys with those slots, and then the keys that remain: nearly always none.
    """
    remains = np.ones(slots.shape[1], bool)
    tallies = np.zeros(SEGMENTS * length, np.int64)
    for segment in slots:
        np.add.at(tallies, segment, np.arange(len(remains)) + _ONE_KEY)
    peeled: list[tuple[Array, Array]] = []
    while True:
        before = len(peeled)
        for start in range(0, len(tallies), length):
            alone = start + np.flatnonzero(tallies[start : start + length] // _ONE_KEY == 1)
            if len(alone):
                keys = tallies[alone] - _ONE_KEY
                for segment in slots:
                    np.subtract.at(tallies, segment[keys], keys + _ONE_KEY)
                remains[keys] = False
                peeled.append((keys, alone))
        if len(peeled) == before:
            return peeled, np.flatnonzero(remains)


def _eliminate(table: Words, places: Places, values: Words) -> None:
    """Correct the table for these keys by Gaussian elimination. An equation is a set of slots, as bits, and a sum."""
    errors = values ^ look_up(table, places)
    pivots: dict[int, tuple[int, int]] = {}  # each equation, under its highest slot
    for sparse, dense, error in zip(places.slots(table).T.tolist(), places.dense.T, errors, strict=True):
        slots = sum(1 << slot for slot in sparse) | _as_number(dense) << len(table) - DENSE_SLOTS
        total = _as_number(error)
        while (highest := slots.bit_length() - 1) in pivots:
            slots, total = slots ^ pivots[highest][0], total ^ pivots[highest][1]
        if slots:
            pivots[highest] = slots, total
        elif total:
            raise Unsolvable
    changes: dict[int, int] = {}
    for highest, (slots, total) in sorted(pivots.items()):
        for slot, change in changes.items():
            if slots >> slot & 1:
                total ^= change
        changes[highest] = total
        table[highest] ^= np.frombuffer(total.to_bytes(table[highest].nbytes, "little"), np.uint64)


def _as_number(row: Array) -> int:
    return int.from_bytes(row.tobytes(), "little")
