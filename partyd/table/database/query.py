"""Where a table stands in a database."""

import re
import threading
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from partyd.table.database.statement import trimmed

POSTGRESQL = ("postgresql://", "postgres://")
SQLITE = "sqlite:///"  # then a path, so a fourth slash starts an absolute one

_HOST = r"(?:\[[^\]@/]*\]|[^:@/?,]*)(?::[0-9]*)?"
_UP_TO_PARAMETERS = re.compile(rf"(?:[^:@/?]*@)?{_HOST}(?:,{_HOST})*/[^@?]*(?=\?)")
_TEXT_PARAMETER = re.compile(r"[?&](?:user|dbname|host|service|options|passfile|\w*application_name|ssl\w+)=[^&]*")


@dataclass(frozen=True)
class Query:
    key: str  # of the config's `data`, where the SQL stands
    database: str
    sql: str
    lookup_seconds: float  # to connect, to wait for a lock, or to look records up
    read_seconds: float  # for each further batch of the whole table
    cancelled: threading.Event = field(default_factory=threading.Event, compare=False)  # set it to end a read
    times_as_released: bool = False  # as in `Request`

    @property
    def path(self) -> Path:
        """What messages say in place of a file's name."""
        return Path(f"data.{self.key}")

    @property
    def subquery(self) -> str:
        """For a `from` clause, under the name q. Nothing but a `select` parses there."""
        return f"({trimmed(self.sql, self.database.startswith(SQLITE))}\n) as q"


def name_of(source: Path | Query) -> Path:
    return source.path if isinstance(source, Query) else Path(source)


def check_address(database: str) -> None:
    """The messages never quote the address. One with a password is refused, since a driver's errors may quote it."""
    if database.startswith(POSTGRESQL):
        if ":" in _user_part(database) or "password=" in unquote(database).lower():
            raise ValueError(
                "`data.database` holds a password. Take it out, and set PGPASSWORD or put it in a password file "
                "(~/.pgpass, or the one that PGPASSFILE names)"
            )
    elif not database.startswith(SQLITE) or database == SQLITE:
        raise ValueError("`data.database` must be postgresql://USER@HOST/NAME or sqlite:///PATH")
    if "\0" in database:
        raise ValueError("`data.database` cannot hold a NUL character. Take it out")


def _user_part(database: str) -> str:
    """All before the last @ that is not plainly in a parameter's value, since a password may hold a bare @, / or ?."""
    rest = database.partition("://")[2]
    if start := _UP_TO_PARAMETERS.match(rest):
        rest = start[0] + _TEXT_PARAMETER.sub("", rest[start.end() :])
    return rest.rpartition("@")[0]


def seen_from(folder: Path, database: str) -> str:
    """The address, with an SQLite file's path taken relative to this folder."""
    return f"{SQLITE}{folder / database.removeprefix(SQLITE)}" if database.startswith(SQLITE) else database
