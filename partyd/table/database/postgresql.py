"""PostgreSQL, through psycopg. Cells come as the server's own text, which is what `COPY ... CSV` writes."""

import logging
import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, Self, TypeVar

import psycopg
from psycopg import errors
from psycopg.adapt import AdaptersMap
from psycopg.types.none import NoneDumper
from psycopg.types.string import StrDumperUnknown, TextLoader
from psycopg_pool import ConnectionPool, PoolTimeout

from partyd.table.cells.numbers import typed_number
from partyd.table.database.engine import CONNECTIONS, Field, Reader, Rows, down, refused, slow
from partyd.table.database.query import Query
from partyd.table.database.watchdog import Watchdog

T = TypeVar("T")
Connection = psycopg.Connection[Any]

logging.getLogger("psycopg.pool").setLevel(logging.ERROR)  # it notes every loan, and failures that are raised here

_GRACE_SECONDS = 0.5  # for the server's own timeout, which keeps the connection, to come first
_POLL_SECONDS = 0.05
_WATCHDOG = Watchdog()
_SETTINGS = """
select set_config('default_transaction_read_only', 'on', false), set_config('statement_timeout', $1, false),
       set_config('datestyle', 'ISO', false), set_config('extra_float_digits', '3', false)
"""

_AS_TEXT = AdaptersMap(types=psycopg.postgres.types)
_AS_TEXT.register_loader(0, TextLoader)  # for every type that has no loader of its own
_AS_TEXT.register_dumper(str, StrDumperUnknown)
_AS_TEXT.register_dumper(type(None), NoneDumper)  # psycopg 3.2 asks for it


def _in_utc(text: str) -> str:
    """So that the table does not depend on a session's time zone."""
    try:
        return datetime.fromisoformat(text).astimezone(UTC).isoformat(" ")
    except (ValueError, OverflowError):  # such as infinity
        return text


_TEXTS: dict[str, Callable[[str], str]] = {
    "numeric": typed_number,
    "real": typed_number,
    "double precision": typed_number,
    "timestamp with time zone": _in_utc,
}


def _is_integer(text: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]{1,19}", text)) and -(2**63) <= int(text) < 2**63


def _is_date(text: str) -> bool:
    with suppress(ValueError):
        return datetime.fromisoformat(text).date().isoformat() == text
    return False


# For each type of ID that an index can find: the type to bind, and which texts the server would parse as that.
_KEYS: dict[str, tuple[str, Callable[[str], object]]] = {
    **dict.fromkeys(["smallint", "integer", "bigint"], ("bigint", _is_integer)),
    **dict.fromkeys(["text", "character varying"], ("text", bool)),
    "bpchar": ("bpchar", bool),
    "citext": ("citext", bool),
    "numeric": ("numeric", re.compile(r"-?[0-9]{1,999}(\.[0-9]{1,999})?").fullmatch),
    "uuid": ("uuid", re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}").fullmatch),
    "date": ("date", _is_date),
}


def _array(texts: list[str]) -> str:
    """An array's text form, to be bound as one value."""
    return "{" + ",".join('"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"' for text in texts) + "}"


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


class _Reader:
    def __init__(self, connection: Connection, query: Query) -> None:
        self._connection, self._query = connection, query

    def fields(self) -> list[Field]:
        with _within(self._connection, self._query, self._query.lookup_seconds):
            columns = self._connection.execute(f"select * from {self._query.subquery} limit 0").description or []
            types = self._connection.execute(
                "select format_type(code, -1) from unnest($1::oid[]) with ordinality as t(code, place) order by place",
                [_array([str(column.type_code) for column in columns])],
            )
        return [
            Field(column.name, _TEXTS.get(kind, str), str.rstrip if kind == "bpchar" else str, kind)
            for column, (kind,) in zip(columns, types, strict=True)
        ]

    def batches(self, sql: str, size: int) -> Iterator[Rows]:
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
        return self._connection.execute(f"{sql} limit {most}", values).fetchall()

    def matching(self, field: Field, texts: list[str], values: list[Any]) -> str:
        """The column is compared as its own type, since a cast would keep its index from being used."""
        kind, fits = _KEYS.get(field.type, ("text", bool))
        values.append(_array([text for text in texts if fits(text) and "\0" not in text]))
        column = field.sql if field.type in _KEYS else f"concat({field.sql})"
        return f"{column} = any(${len(values)}::{kind}[])"

    def uses_index(self, sql: str, values: list[Any]) -> bool:
        with _within(self._connection, self._query, self._query.lookup_seconds):
            self._connection.execute("set local enable_seqscan = off")  # which a small table is given anyway
            return any("Index Cond" in line for (line,) in self._connection.execute(f"explain {sql}", values))


class PostgreSQL:
    format = "postgresql"

    def __init__(self, query: Query) -> None:
        self._query = query
        self._failure: tuple[float, psycopg.Error] | None = None  # the latest to connect, and its time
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
            configure=self._configure,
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
                    return super().connect(*args, **options)
                except psycopg.Error as error:
                    engine._failure = time.monotonic(), error
                    raise

        return Noting

    def _configure(self, connection: Connection) -> None:
        with _within(connection, self._query, self._query.lookup_seconds):
            connection.execute(_SETTINGS, [_milliseconds(self._query.lookup_seconds)])

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except psycopg.OperationalError as error:
            raise down(self._query, error.diag.message_primary or error) from None
        except psycopg.Error as error:
            raise refused(self._query, error.diag.message_primary or error) from None

    @contextmanager
    def snapshot(self) -> Iterator[Reader]:
        try:
            connection = psycopg.connect(self._query.database, **self._options)
        except psycopg.Error as error:
            raise down(self._query, error) from None
        try:
            with self._explained():
                self._configure(connection)
                with _within(connection, self._query, self._query.lookup_seconds):
                    # So that the server drops a query, and its snapshot, once we hang up. Not every server can.
                    with suppress(errors.UndefinedObject, errors.InvalidParameterValue):
                        connection.execute("set client_connection_check_interval = 500")
                    connection.execute("begin isolation level repeatable read, read only")
                yield _Reader(connection, self._query)
        finally:
            connection.close()

    def run(self, work: Callable[[Reader], T], deadline: float) -> T:
        """After a restart of the server, each pooled connection fails once, and the work moves on to the next."""
        retries = CONNECTIONS
        with self._explained():
            while True:
                connection = self._borrow(deadline)
                try:
                    with _within(connection, self._query, deadline - time.monotonic()):
                        return work(_Reader(connection, self._query))
                except psycopg.Error:
                    if not connection.broken or not retries:
                        raise
                    retries -= 1
                finally:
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
