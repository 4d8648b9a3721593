"""SQLite. The file is opened for each piece of work, which costs little and lets it be replaced."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from partyd.base.errors import DataError, Unavailable
from partyd.table.database.engine import DOWN, Reader, RowFailed, bad_row, down, refused, slow
from partyd.table.database.query import SQLITE, Query
from partyd.table.database.sqlite import wal
from partyd.table.database.sqlite.reader import SQLiteReader, error_code
from partyd.table.faults import located

T = TypeVar("T")


class _Disturbed(Unavailable):
    """A writer spoilt this read, and the next may work."""


class SQLite:
    format = "sqlite"

    def __init__(self, query: Query) -> None:
        self._query = query
        self._file = Path(query.database.removeprefix(SQLITE)).absolute()
        self._sound: wal.Files | None = None  # as they were last found

    @contextmanager
    def _open(self, deadline: float) -> Iterator[Reader]:
        if time.monotonic() >= deadline:
            raise slow(self._query)
        try:
            with wal.reading():
                files = wal.Files(self._file)
                files.check_log(self._sound, deadline)
                self._sound = files
                try:
                    with self._connect(files, deadline) as reader:
                        yield reader
                except DataError:
                    if not (files.was_written_meanwhile() or files.has_lost_index()):
                        raise
                    raise self._disturbed() from None
                if files.was_written_meanwhile():
                    raise self._disturbed()
        except OSError as error:
            raise down(self._query, f"{self._file}: unable to open it: {error.strerror}", "the file") from None
        except wal.StrayLog:
            message = (
                f"{self._file} seems to have been replaced while its write-ahead log stayed, which would bring back "
                "old rows. If so, stop its writers, and delete the files that end in -wal and -shm. If not, have its "
                "owner run `pragma wal_checkpoint(truncate)`."
            )
            raise Unavailable(located(self._query.path, None, message), public=DOWN) from None

    @contextmanager
    def _connect(self, files: wal.Files, deadline: float) -> Iterator[Reader]:
        query, reader = self._query, None
        try:
            with closing(sqlite3.connect(files.uri, timeout=deadline - time.monotonic(), uri=True)) as connection:
                connection.execute("begin")
                yield (reader := SQLiteReader(connection, query, deadline))
        except RowFailed as error:
            raise bad_row(query, error) from None
        except sqlite3.Error as error:
            if reader and error_code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_INTERRUPT):
                raise slow(query, reader.limit) from None
            if error_code(error) == sqlite3.SQLITE_ERROR:
                raise refused(query, error) from None
            beside = f", that this user can read {files.log.name} and {files.index.name}," if files.log.exists() else ""
            raise down(query, f"{self._file}: {error}", f"the file{beside}") from None

    def _disturbed(self) -> _Disturbed:
        message = (
            f"{self._file} was written while it was read. In WAL mode, only its owner can lock it while no writer has "
            "it open. Try again, keep a writer connected, or read a copy."
        )
        return _Disturbed(located(self._query.path, None, message), public=DOWN)

    def snapshot(self) -> AbstractContextManager[Reader]:
        return self._open(time.monotonic() + self._query.lookup_seconds)

    def run(self, work: Callable[[Reader], T], deadline: float) -> T:
        while True:  # until `_open` finds the deadline passed
            with suppress(_Disturbed), self._open(deadline) as reader:
                return work(reader)

    def close(self) -> None:
        """It keeps nothing open."""
