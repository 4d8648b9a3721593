"""What is needed of each kind of database, and the wording of its failures."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from partyd.base.errors import Unavailable
from partyd.base.text import printable
from partyd.table.database.query import Query
from partyd.table.faults import Fault, located

T = TypeVar("T")
Rows = Sequence[Sequence[Any]]

CONNECTIONS = 8  # for looking up one query's records
DOWN = "its database is down, or does not let it in"


@dataclass(frozen=True)
class Field:
    """A column of a query's result."""

    name: str
    text: Callable[[Any], str]  # a cell as an exported file would have it
    id_text: Callable[[Any], str]  # the same for an ID, which is never respelled
    type: str = ""  # as the database names it
    repeats: str = ""  # the name of an earlier column, if the database gave this one another for having it too

    @property
    def sql(self) -> str:
        return 'q."' + self.name.replace('"', '""') + '"'


class RowFailed(Exception):
    """A statement failed, perhaps on the values of one row. The reader can still be used."""


class BadRow(Fault):
    """A query fails on some row."""


class Reader(Protocol):
    """A connection that can only read."""

    def fields(self) -> list[Field]: ...

    def batches(self, sql: str, size: int, *, marks_undecoded: bool = False) -> Iterator[Rows]:
        """A statement's rows, of which only one batch is held at a time.

        With `marks_undecoded`, bytes that are not text become a mark, if the database hands them over at all.
        """

    def rows(self, sql: str, values: list[Any], most: int) -> Rows:
        """It may raise `RowFailed`."""

    def matching(self, field: Field, texts: list[str], values: list[Any]) -> str:
        """A condition that every cell with one of these texts meets. What it binds is appended to `values`."""

    def has_index(self, keys: list[Field]) -> bool:
        """Whether a record is found by these columns without a scan."""


class Engine(Protocol):
    """One query's database. The driver's errors come out as `Unavailable` or `Fault`."""

    format: str

    def snapshot(self) -> AbstractContextManager[Reader]:
        """A connection of its own, which sees the database as it was at one moment."""

    def run(self, work: Callable[[Reader], T], deadline: float) -> T:
        """Do a short piece of work, perhaps more than once, by this time of `time.monotonic`."""

    def close(self) -> None: ...


def select(query: Query, fields: Sequence[Field]) -> str:
    return f"select {', '.join(field.sql for field in fields)} from {query.subquery}"


def down(query: Query, cause: object, suspects: str = "the server, the password") -> Unavailable:
    message = f"the database cannot be read: {_one_line(cause)}. Check {suspects} and `data.database`."
    return Unavailable(located(query.path, None, message), public=DOWN)


def given_up(query: Query) -> Unavailable:
    return Unavailable(located(query.path, None, "the read was cancelled."), public="it stopped reading its database")


def slow(query: Query, key: str = "lookup_seconds") -> Unavailable:
    """For a wait that was cut short, by its time limit or by cancelling."""
    if query.cancelled.is_set():
        return given_up(query)
    message = (
        f"the database did not answer in {getattr(query, key):g} s. It is frozen, locked or overloaded, or the ID has "
        f"no index. Try again, or raise `data.{key}`."
    )
    return Unavailable(located(query.path, None, message), public="its database did not answer in time")


def refused(query: Query, cause: object) -> Fault:
    message = f"the database refuses it: {_one_line(cause)}. It must be one `select` that this user may run."
    return Fault(query.path, None, message, "comes from a query that its database refuses")


def bad_row(query: Query, cause: object) -> BadRow:
    message = f"the query fails on some row: {_one_line(cause)}. Correct that row, or have the query leave it out."
    return BadRow(query.path, None, message, "comes from a query that its database refuses")


def _one_line(cause: object) -> str:
    return printable(" ".join(str(cause).split())).rstrip(".")
