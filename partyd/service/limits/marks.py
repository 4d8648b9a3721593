"""Whom each asker asked about, on disk. An ID is stored as its mark: 64 bits of a hash under this party's own key.

So the files show nobody's ID. Whoever has the key as well can test a guess, as `partyd audit` does.
"""

import hashlib
import secrets
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import msgspec
import numpy as np

from partyd.base import files
from partyd.crypto.arrays import Words
from partyd.service.limits.usage import DAY, Line, Usage

DAYS = 30


class _Key(msgspec.Struct, kw_only=True):
    version: int = files.FORMAT_VERSION
    key: bytes


class Asked(Line, kw_only=True):
    marks: bytes  # little-endian words
    counts: bool  # against a bound. Not if they were withheld, or if there was none
    admitted: int = 0  # in a line without marks: the IDs of a request, held or not

    @property
    def words(self) -> Words:
        return np.frombuffer(self.marks, "<u8")


class Marks:
    def __init__(self, state: Path) -> None:
        self._path = state / "repeats/key.json"
        self._usage = Usage(self._path.parent, Asked, file_seconds=DAY, period=DAYS * DAY)

    @cached_property
    def _key(self) -> bytes:
        if files.stamp(self._path) is None:
            if self._usage.files():
                raise files.damaged(self._path.parent, "its key is lost")
            files.store(self._path, _Key(key=secrets.token_bytes(32)))
        return files.load(self._path, _Key).key

    def of(self, ids: Iterable[str]) -> Words:
        keyed = hashlib.blake2b(key=self._key, digest_size=8)

        def mark(record: str) -> bytes:
            (hashed := keyed.copy()).update(record.encode())
            return hashed.digest()

        return np.frombuffer(b"".join(map(mark, ids)), "<u8")

    def add(self, by: str, marks: Words, *, counts: bool) -> None:
        if len(marks):
            self._write(Asked(by=by, marks=marks.tobytes(), counts=counts))

    def add_request(self, by: str, ids: int) -> None:
        self._write(Asked(by=by, marks=b"", counts=False, admitted=ids))

    def _write(self, line: Asked) -> None:
        if files.stamp(self._path) is None:  # there was none yet, or the folder was cleared under the running daemon
            files.store(self._path, _Key(key=self._key))
        self._usage.add(line)

    def recent(self) -> Iterator[Asked]:
        return self._usage.recent()
