"""The one order of a layer's IDs: by code point."""

import asyncio
from dataclasses import dataclass
from itertools import compress

import numpy as np

from partyd.crypto.arrays import Array
from partyd.crypto.prg import digest

_SHORT_ID = 64


def order_by_id(ids: list[str]) -> Array:
    """Numpy sorts short ASCII quicker, and lets the event loop run meanwhile. It takes NUL for padding."""
    joined, longest = "".join(ids), max(map(len, ids), default=0)
    if longest <= _SHORT_ID and joined.isascii() and "\0" not in joined:
        return np.array(ids, f"S{longest + 1}").argsort(kind="stable")
    return np.array(sorted(range(len(ids)), key=ids.__getitem__), np.intp)


def order_of_marked(ids: list[str], marks: Array) -> Array:
    return np.flatnonzero(marks)[order_by_id(list(compress(ids, marks.tolist())))]


@dataclass(repr=False)
class Ordered:
    rows: Array
    fingerprint: bytes  # the same for equal sets

    @classmethod
    def of(cls, ids: list[str]) -> "Ordered":
        order = order_by_id(ids)
        ordered = [ids[row] for row in order.tolist()]
        lengths = np.fromiter(map(len, ordered), np.uint32, len(ordered))
        return cls(order, digest(lengths.tobytes()) + digest("".join(ordered).encode()))


class OwnIds:
    """A party's IDs. All of them are sorted only if that is needed, and then once."""

    def __init__(self, ids: list[str]) -> None:
        self._ids = ids
        self._ordered: Ordered | None = None
        self._lock = asyncio.Lock()

    async def ordered(self) -> Ordered:
        async with self._lock:
            self._ordered = self._ordered or await asyncio.to_thread(Ordered.of, self._ids)
        return self._ordered

    async def order_of(self, marks: Array) -> Array:
        """The marked rows, ordered by ID."""
        if self._ordered is None:
            return await asyncio.to_thread(order_of_marked, self._ids, marks)
        return self._ordered.rows[marks[self._ordered.rows]]
