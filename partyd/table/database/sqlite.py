"""SQLite. The file is opened for each piece of work, which costs little and lets it be replaced at any time."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from partyd.table.cells.numbers import number_text, typed_number
from partyd.table.database.engine import Field, Reader, Rows, down, refused, slow
from partyd.table.database.query import SQLITE, Query

T = TypeVar("T")

_STEPS_BETWEEN_CHECKS = 20_000


def _id_text(cell: object) -> str:
    """Any cell may have any type, whatever its column declares."""
    if isinstance(cell, float):
        return number_text(cell)
    return "\\x" + cell.hex() if isinstance(cell, bytes) else str(cell)


def _text(cell: object) -> str:
    return typed_number(number_text(cell)) if isinstance(cell, float) else _id_text(cell)


def _stored_as(text: str) -> Iterator[object]:
    yield text
    with suppress(ValueError):
        yield int(text) if -(2**63) <= int(text) < 2**63 else float(text)
        return
    with suppress(ValueError):
        yield bytes.fromhex(text[2:]) if text.startswith("\\x") else float(text)


class _Reader:
    def __init__(self, connection: sqlite3.Connection, query: Query, deadline: float) -> None:
        self._connection, self._query, self._deadline = connection, query, deadline
        self.limit = "lookup_seconds"  # the key that sets the deadline
        connection.set_progress_handler(self._must_stop, _STEPS_BETWEEN_CHECKS)

    def _must_stop(self) -> bool:
        return self._query.cancelled.is_set() or time.monotonic() > self._deadline

    def fields(self) -> list[Field]:
        columns = self._connection.execute(f"select * from {self._query.subquery} limit 0").description
        return [Field(column[0], _text, _id_text) for column in columns]

    def batches(self, sql: str, size: int) -> Iterator[Rows]:
        self.limit, self._deadline = "read_seconds", time.monotonic() + self._query.read_seconds
        cursor = self._connection.execute(sql)
        while rows := cursor.fetchmany(size):
            yield rows
            self._deadline = time.monotonic() + self._query.read_seconds

    def rows(self, sql: str, values: list[Any], most: int) -> Rows:
        return self._connection.execute(f"{sql} limit {most}", values).fetchall()

    def matching(self, field: Field, texts: list[str], values: list[Any]) -> str:
        forms = [form for text in texts for form in _stored_as(text)]
        values += forms
        return f"{field.sql} in ({','.join('?' * len(forms))})"

    def uses_index(self, sql: str, values: list[Any]) -> bool:
        steps = self._connection.execute(f"explain query plan {sql}", values)
        return not any(step[-1].startswith("SCAN") for step in steps)


class SQLite:
    format = "sqlite"

    def __init__(self, query: Query) -> None:
        self._query = query
        self._file = Path(query.database.removeprefix(SQLITE)).absolute()

    @contextmanager
    def _open(self, deadline: float) -> Iterator[Reader]:
        query, reader = self._query, None
        if (seconds := deadline - time.monotonic()) <= 0:
            raise slow(query)
        try:
            with closing(sqlite3.connect(f"{self._file.as_uri()}?mode=ro", seconds, uri=True)) as connection:
                connection.execute("begin")
                yield (reader := _Reader(connection, query, deadline))
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
            if reader and code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_INTERRUPT):
                raise slow(query, reader.limit) from None
            if code == sqlite3.SQLITE_ERROR:
                raise refused(query, error) from None
            raise down(query, f"{self._file}: {error}", "the file") from None

    def snapshot(self) -> AbstractContextManager[Reader]:
        return self._open(time.monotonic() + self._query.lookup_seconds)

    def run(self, work: Callable[[Reader], T], deadline: float) -> T:
        with self._open(deadline) as reader:
            return work(reader)

    def close(self) -> None:
        """It keeps nothing open."""
