"""Where a table stands in a database."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

POSTGRESQL = ("postgresql://", "postgres://")
SQLITE = "sqlite:///"  # then a path, so a fourth slash starts an absolute one


@dataclass(frozen=True)
class Query:
    key: str  # of the config's `data`, where the SQL stands
    database: str
    sql: str
    lookup_seconds: float  # to connect, to wait for a lock, or to look records up
    read_seconds: float  # for each further batch of the whole table

    @property
    def path(self) -> Path:
        """What messages say in place of a file's name."""
        return Path(f"data.{self.key}")

    @property
    def subquery(self) -> str:
        """For a `from` clause, under the name q. Nothing but a `select` parses there."""
        statement = self.sql.rstrip("; \t\r\n")
        return f"({statement}\n) as q"


def name_of(source: Path | Query) -> Path:
    return source.path if isinstance(source, Query) else Path(source)


def check_address(database: str) -> None:
    """The messages never quote the address. One with a password is refused, since a driver's errors may quote it."""
    if database.startswith(POSTGRESQL):
        user = database.partition("://")[2].rpartition("@")[0]
        if ":" in user or "password=" in unquote(database).lower():
            raise ValueError(
                "`data.database` holds a password. Take it out, and set PGPASSWORD or put it in a password file "
                "(~/.pgpass, or the one that PGPASSFILE names)"
            )
    elif not database.startswith(SQLITE) or database == SQLITE:
        raise ValueError("`data.database` must be postgresql://USER@HOST/NAME or sqlite:///PATH")
    if "\0" in database:
        raise ValueError("`data.database` cannot hold a NUL character. Take it out")


def seen_from(folder: Path, database: str) -> str:
    """The address, with an SQLite file's path taken relative to this folder."""
    return f"{SQLITE}{folder / database.removeprefix(SQLITE)}" if database.startswith(SQLITE) else database
