"""What a party keeps of each block of rows between passes: in memory as far as its budget goes, and then on disk."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import IO

import numpy as np

from partyd.crypto.arrays import Words
from partyd.engines.secret import Secret


class Shelf:
    def __init__(self, budget: int, spool: Callable[[], IO[bytes]]) -> None:
        self.spool = spool
        self._room = budget
        self._file: IO[bytes] | None = None
        self._file_end = 0
        self._secrets: dict[Hashable, Secret] = {}  # for one on disk, a stand-in of the same shape that takes no room
        self._places: dict[Hashable, int] = {}  # on disk
        self._tables: dict[Hashable, Words] = {}

    def put(self, key: Hashable, secret: Secret) -> None:
        """A key always holds secrets of one size."""
        if key not in self._secrets:
            self._make_room(key, sum(words.nbytes for words in secret.shares))
        if key not in self._places:
            self._secrets[key] = secret
            return
        self._file = self._file or self.spool()
        self._file.seek(self._places[key])
        self._file.write(b"".join(words.tobytes() for words in secret.shares))
        blank = np.broadcast_to(np.zeros((), secret.word), secret.shape)
        self._secrets[key] = replace(secret, shares=(blank,) * len(secret.shares))

    def _make_room(self, key: Hashable, size: int) -> None:
        while size > self._room and self._tables:  # they can be made again
            self._room += self._tables.popitem()[1].nbytes
        if size <= self._room:
            self._room -= size
        else:
            self._places[key] = self._file_end
            self._file_end += size

    def get(self, key: Hashable) -> Secret:
        secret = self._secrets[key]
        if key not in self._places:
            return secret
        assert self._file
        self._file.seek(self._places[key])
        data = self._file.read(sum(words.nbytes for words in secret.shares))
        return replace(secret, shares=tuple(np.frombuffer(data, secret.word).reshape(-1, *secret.shape)))

    def table(self, key: Hashable, make: Callable[[], Words]) -> Words:
        """A table that is kept if there is room, and is otherwise made each time."""
        if key in self._tables:
            return self._tables[key]
        table = make()
        if table.nbytes <= self._room:
            self._room -= table.nbytes
            self._tables[key] = table
        return table
