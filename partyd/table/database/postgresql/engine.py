"""PostgreSQL, through psycopg. Cells come as the server's own text, which is what `COPY ... CSV` writes.

Every setting ends with its transaction, since a pooler may pass the connection on to another program.
"""

import json
import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self, TypeVar
from weakref import WeakSet

import psycopg
from psycopg import errors
from psycopg.adapt import AdaptersMap
from psycopg.types.none import NoneDumper
from psycopg.types.string import StrDumperUnknown, TextLoader
from psycopg_pool import ConnectionPool, PoolTimeout

from partyd.table.database.engine import (
    CONNECTIONS,
    Field,
    Reader,
    RowFailed,
    Rows,
    bad_row,
    down,
    refused,
    select,
    slow,
)
from partyd.table.database.plans import STRANGERS, postgresql_finds
from partyd.table.database.postgresql.types import KEYS, TEXTS, array
from partyd.table.database.postgresql.watchdog import Watchdog
from partyd.table.database.query import Query

T = TypeVar("T")
Connection = psycopg.Connection[Any]

logging.getLogger("psycopg.pool").setLevel(logging.ERROR)  # it notes every loan, and failures that are raised here

_GRACE_SECONDS = 0.5  # for the server's own timeout, which keeps the connection, to come first
_POLL_SECONDS = 0.05
_WATCHDOG = Watchdog()
_GREETING_SECONDS = 1  # for a kept connection to show that it is alive
_BEGIN = """
begin isolation level repeatable read, read only; set local statement_timeout = {};
set local datestyle = 'ISO'; set local extra_float_digits = 3
"""
_FIRST_COLUMN = """
select attname from pg_index join pg_class c on c.oid = indexrelid
join pg_attribute on attrelid = indrelid and attnum = indkey[0] where c.relname = $1
"""
# The classes of error that one row's values can cause: in a subquery, a cast, a domain or a function.
_ROW_STATES = ("21", "22", "23", "2F", "38", "39", "P0")

_AS_TEXT = AdaptersMap(types=psycopg.postgres.types)
_AS_TEXT.register_loader(0, TextLoader)  # for every type that has no loader of its own
_AS_TEXT.register_dumper(str, StrDumperUnknown)
_AS_TEXT.register_dumper(type(None), NoneDumper)  # psycopg 3.2 asks for it


def _milliseconds(seconds: float) -> str:
    return str(math.ceil(seconds * 1000))


@contextmanager
def _within(connection: Connection, query: Query, seconds: float, key: str = "lookup_seconds") -> Iterator[None]:
    with _WATCHDOG.watching(connection.fileno(), seconds + _GRACE_SECONDS, query.cancelled) as watch:
        try:
            yield
        except psycopg.Error as error:
            if watch.has_expired or isinstance(error, errors.QueryCanceled | errors.LockNotAvailable):
                raise slow(query, key) from None
            raise


def _is_of_a_row(error: psycopg.Error) -> bool:
    return (error.sqlstate or "").startswith(_ROW_STATES)


def _begin(connection: Connection, query: Query) -> None:
    style = "" if query.times_as_released else "; set local intervalstyle = 'iso_8601'"
    connection.execute(_BEGIN.format(_milliseconds(query.lookup_seconds)) + style)


class _Reader:
    def __init__(self, connection: Connection, query: Query) -> None:
        self._connection, self._query = connection, query

    def fields(self) -> list[Field]:
        with _within(self._connection, self._query, self._query.lookup_seconds):
            columns = self._connection.execute(f"select * from {self._query.subquery} limit 0").description or []
            types = self._connection.execute(
                "select format_type(code, -1) from unnest($1::oid[]) with ordinality as t(code, place) order by place",
                [array([str(column.type_code) for column in columns])],
            )
        texts = {**TEXTS, "interval": str} if self._query.times_as_released else TEXTS
        return [
            Field(column.name, texts.get(kind, str), str.rstrip if kind == "bpchar" else str, kind)
            for column, (kind,) in zip(columns, types, strict=True)
        ]

    def batches(self, sql: str, size: int, *, marks_undecoded: bool = False) -> Iterator[Rows]:
        seconds, execute = self._query.read_seconds, self._connection.execute
        with _within(self._connection, self._query, seconds, "read_seconds"):
            execute("select set_config('statement_timeout', $1, true)", [_milliseconds(seconds)])
            execute("set local cursor_tuple_fraction = 1")  # plan for the last row, and not for the first
            execute(f"declare whole no scroll cursor for {sql}")
        while True:
            with _within(self._connection, self._query, seconds, "read_seconds"):
                rows = execute(f"fetch {size} from whole").fetchall()
            if not rows:
                return
            yield rows

    def rows(self, sql: str, values: list[Any], most: int) -> Rows:
        try:
            return self._connection.execute(f"{sql} limit {most}", values).fetchall()
        except psycopg.Error as error:
            if not _is_of_a_row(error):
                raise
            self._connection.execute("rollback")
            _begin(self._connection, self._query)
            raise RowFailed(error.diag.message_primary) from None

    def matching(self, field: Field, texts: list[str], values: list[Any]) -> str:
        """The column is compared as its own type, since a cast would keep its index from being used."""
        kind, fits = KEYS.get(field.type, ("text", bool))
        values.append(array([text for text in texts if fits(text) and "\0" not in text]))
        column = field.sql if field.type in KEYS else f"concat({field.sql})"
        return f"{column} = any(${len(values)}::{kind}[])"

    def has_index(self, keys: list[Field]) -> bool:
        """In a small table any plan is cheap. So scans are barred, and an order draws the planner to the ID."""
        values, execute = list[Any](), self._connection.execute
        condition = " and ".join(self.matching(key, STRANGERS, values) for key in keys)
        sql = f"explain (format json) {select(self._query, keys)} where {condition}"
        with _within(self._connection, self._query, self._query.lookup_seconds):
            execute("savepoint planning; set local enable_seqscan = off; set local enable_sort = off")
            plans = [execute(sql + order, values).fetchall()[0][0] for order in ("", " order by 1")]
            execute("rollback to planning")
            return any(postgresql_finds(json.loads(plan)[0]["Plan"], self._first_column) for plan in plans)

    def _first_column(self, index: str) -> str:
        rows = self._connection.execute(_FIRST_COLUMN, [index]).fetchall()
        return rows[0][0] if len(rows) == 1 else ""


class PostgreSQL:
    format = "postgresql"

    def __init__(self, query: Query) -> None:
        self._query = query
        self._failure: tuple[float, psycopg.Error] | None = None  # the latest to connect, and its time
        self._alive = WeakSet[Connection]()  # those made since one last fell silent
        self._options: dict[str, Any] = {
            "autocommit": True,
            "context": _AS_TEXT,
            "cursor_factory": psycopg.RawCursor,  # which takes no % in the query for a placeholder
            "prepare_threshold": None,
            "client_encoding": "utf8",
            "connect_timeout": math.ceil(query.lookup_seconds),
            "fallback_application_name": "gridid3",
        }
        self._pool = ConnectionPool(
            query.database,
            connection_class=self._noting_failures(),
            kwargs=self._options,
            min_size=0,
            max_size=CONNECTIONS,
            reconnect_timeout=0,  # each request tries anew, so none waits out a back-off
            open=False,
        )

    def _noting_failures(self) -> type[Connection]:
        """The pool connects in threads of its own, and tells whoever waits neither that it failed nor why."""
        engine = self

        class Noting(psycopg.Connection[Any]):
            @classmethod
            def connect(cls, *args: Any, **options: Any) -> Self:
                try:
                    connection = super().connect(*args, **options)
                except psycopg.Error as error:
                    engine._failure = time.monotonic(), error
                    raise
                engine._alive.add(connection)
                return connection

        return Noting

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except psycopg.OperationalError as error:
            raise down(self._query, error.diag.message_primary or error) from None
        except psycopg.Error as error:
            fault = bad_row if _is_of_a_row(error) else refused
            raise fault(self._query, error.diag.message_primary or error) from None

    @contextmanager
    def snapshot(self) -> Iterator[Reader]:
        try:
            connection = psycopg.connect(self._query.database, **self._options)
        except psycopg.Error as error:
            raise down(self._query, error) from None
        try:
            with self._explained():
                with _within(connection, self._query, self._query.lookup_seconds):
                    _begin(connection, self._query)
                    # So that the server drops a query, and its snapshot, once we hang up. Not every server can.
                    try:
                        connection.execute("savepoint trying; set local client_connection_check_interval = 500")
                    except (errors.UndefinedObject, errors.InvalidParameterValue):
                        connection.execute("rollback to trying")
                yield _Reader(connection, self._query)
        finally:
            connection.close()

    def run(self, work: Callable[[Reader], T], deadline: float) -> T:
        """A firewall, or a restart of the server, ends every kept connection. So if one is dead, all are replaced."""
        is_first = True
        with self._explained():
            while True:
                connection = self._borrow(deadline)
                try:
                    if connection not in self._alive:
                        connection.close()
                        continue
                    seconds = deadline - time.monotonic()
                    patience = min(_GREETING_SECONDS, seconds / 4) if is_first else seconds
                    with _WATCHDOG.watching(connection.fileno(), patience, self._query.cancelled):
                        _begin(connection, self._query)
                    with _within(connection, self._query, deadline - time.monotonic()):
                        return work(_Reader(connection, self._query))
                except psycopg.Error:
                    if time.monotonic() >= deadline:
                        raise slow(self._query) from None
                    if not connection.broken or not is_first:
                        raise
                    is_first = False
                finally:
                    self._give_back(connection)

    def _give_back(self, connection: Connection) -> None:
        if not connection.closed:
            watching = _WATCHDOG.watching(connection.fileno(), _GREETING_SECONDS, self._query.cancelled)
            with watching, suppress(psycopg.Error):
                connection.execute("rollback")
        if connection.broken:
            self._alive = WeakSet()
        self._pool.putconn(connection)

    def _borrow(self, deadline: float) -> Connection:
        self._pool.open()
        start = time.monotonic()
        while time.monotonic() < deadline:
            with suppress(PoolTimeout):
                return self._pool.getconn(_POLL_SECONDS)
            if (failure := self._failure) and failure[0] > start:
                raise down(self._query, failure[1])
        raise slow(self._query)

    def close(self) -> None:
        self._pool.close(timeout=0)
