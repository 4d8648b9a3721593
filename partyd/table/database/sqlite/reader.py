"""Statements and cells on one connection to SQLite."""

import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from partyd.table.cells.numbers import number_text, typed_number
from partyd.table.database.engine import Field, RowFailed, Rows, select, slow
from partyd.table.database.plans import STRANGERS, sqlite_finds
from partyd.table.database.query import Query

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


def error_code(error: sqlite3.Error) -> int:
    """An error of the driver's own, such as text that is not UTF-8, has no code."""
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF


class SQLiteReader:
    def __init__(self, connection: sqlite3.Connection, query: Query, deadline: float) -> None:
        self._connection, self._query, self._deadline = connection, query, deadline
        self.limit = "lookup_seconds"  # the key that sets the deadline
        connection.set_progress_handler(self._must_stop, _STEPS_BETWEEN_CHECKS)

    def _must_stop(self) -> bool:
        return self._query.cancelled.is_set() or time.monotonic() > self._deadline

    def fields(self) -> list[Field]:
        columns = self._connection.execute(f"select * from {self._query.subquery} limit 0").description
        names = [column[0] for column in columns]
        return [Field(name, _text, _id_text, repeats=self._repeated(name, names)) for name in names]

    def _repeated(self, name: str, names: list[str]) -> str:
        """SQLite calls a second `id` `id:1`. A name like that which somebody has written is a column's own."""
        if not (found := re.fullmatch(r"(?s)(.*):[0-9]+", name)) or found[1].lower() not in map(str.lower, names):
            return ""
        written = [self._query.sql, *self._schema()]
        return "" if any(re.search(rf"{re.escape(name)}[\]\"'`]", sql) for sql in written) else found[1]

    def _schema(self) -> list[str]:
        return [sql for (sql,) in self._connection.execute("select sql from sqlite_master where sql is not null")]

    def batches(self, sql: str, size: int, *, marks_undecoded: bool = False) -> Iterator[Rows]:
        self._connection.text_factory = (lambda cell: cell.decode(errors="replace")) if marks_undecoded else str
        self.limit, self._deadline = "read_seconds", time.monotonic() + self._query.read_seconds
        with self._on_rows():
            cursor = self._connection.execute(sql)
            while rows := cursor.fetchmany(size):
                yield rows
                self._deadline = time.monotonic() + self._query.read_seconds

    def rows(self, sql: str, values: list[Any], most: int) -> Rows:
        if self._must_stop():  # short statements never reach the handler
            raise slow(self._query)
        with self._on_rows():
            return self._connection.execute(f"{sql} limit {most}", values).fetchall()

    @contextmanager
    def _on_rows(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if error_code(error) in (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_TOOBIG):
                raise RowFailed(error) from None
            raise

    def matching(self, field: Field, texts: list[str], values: list[Any]) -> str:
        """Without the hint, SQLite may prefer the index of a column that the query filters on."""
        forms = [form for text in texts for form in _stored_as(text)]
        values += forms
        return f"likelihood({field.sql} in ({','.join('?' * len(forms))}), 0.000001)"

    def has_index(self, keys: list[Field]) -> bool:
        """By its statistics a small table is scanned anyway, so an empty copy without them is asked too."""
        if self._plans_by_id(self._connection, keys):
            return True
        with closing(sqlite3.connect(":memory:")) as empty, suppress(sqlite3.Error):
            for sql in self._schema():
                with suppress(sqlite3.Error):  # such as for SQLite's own tables
                    empty.execute(sql)
            return self._plans_by_id(empty, keys)
        return False

    def _plans_by_id(self, connection: sqlite3.Connection, keys: list[Field]) -> bool:
        def plan(sign: str) -> list[str]:
            condition = " and ".join(f"likelihood({sign}{key.sql} in (?, ?), 0.000001)" for key in keys)
            sql = f"explain query plan {select(self._query, keys)} where {condition}"
            return [step[-1] for step in connection.execute(sql, STRANGERS[:2] * len(keys))]

        return sqlite_finds(plan(""), plan("+"))
