"""What a party keeps of each block of rows between passes: in memory as far as its budget goes, and then on disk."""

from collections.abc import Callable, Hashable
from typing import IO

import numpy as np

from partyd.crypto.arrays import Words
from partyd.protocols.trio.shares import Shares


class Shelf:
    def __init__(self, budget: int, spool: Callable[[], IO[bytes]]) -> None:
        self._room = budget
        self._spool = spool
        self._file: IO[bytes] | None = None
        self._file_end = 0
        self._in_memory: dict[Hashable, Shares] = {}
        self._on_disk: dict[Hashable, tuple[int, tuple[int, ...], np.dtype[np.generic]]] = {}
        self._tables: dict[Hashable, Words] = {}

    def put(self, key: Hashable, shares: Shares) -> None:
        """A key always holds shares of one size."""
        size = 2 * shares.first.nbytes
        if key not in self._in_memory and key not in self._on_disk:
            while size > self._room and self._tables:  # they can be made again
                self._room += self._tables.popitem()[1].nbytes
            if size <= self._room:
                self._room -= size
            else:
                self._on_disk[key] = self._file_end, shares.first.shape, shares.first.dtype
                self._file_end += size
        if key not in self._on_disk:
            self._in_memory[key] = shares
            return
        self._file = self._file or self._spool()
        self._file.seek(self._on_disk[key][0])
        self._file.write(shares.first.tobytes() + shares.second.tobytes())

    def get(self, key: Hashable) -> Shares:
        if key in self._in_memory:
            return self._in_memory[key]
        assert self._file
        start, shape, word = self._on_disk[key]
        self._file.seek(start)
        data = self._file.read(2 * int(np.prod(shape)) * word.itemsize)
        return Shares(*np.frombuffer(data, word).reshape(2, *shape))

    def table(self, key: Hashable, make: Callable[[], Words]) -> Words:
        """A table that is kept if there is room, and is otherwise made each time."""
        if key in self._tables:
            return self._tables[key]
        table = make()
        if table.nbytes <= self._room:
            self._room -= table.nbytes
            self._tables[key] = table
        return table
