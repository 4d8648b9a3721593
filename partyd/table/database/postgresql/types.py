"""PostgreSQL's types: how a cell of each is read, and how an ID of each is asked for."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from partyd.table.cells.durations import iso_seconds
from partyd.table.cells.numbers import typed_number


def _in_utc(text: str) -> str:
    """So that the table does not depend on a session's time zone."""
    try:
        return datetime.fromisoformat(text).astimezone(UTC).isoformat(" ")
    except (ValueError, OverflowError):  # such as infinity
        return text


TEXTS: dict[str, Callable[[str], str]] = {
    "numeric": typed_number,
    "real": typed_number,
    "double precision": typed_number,
    "timestamp with time zone": _in_utc,
    "interval": iso_seconds,
}


def _is_integer(text: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]{1,19}", text)) and -(2**63) <= int(text) < 2**63


def _is_date(text: str) -> bool:
    with suppress(ValueError):
        return datetime.fromisoformat(text).date().isoformat() == text
    return False


# For each type of ID that an index can find: the type to bind, and which texts the server would parse as that.
KEYS: dict[str, tuple[str, Callable[[str], object]]] = {
    **dict.fromkeys(["smallint", "integer", "bigint"], ("bigint", _is_integer)),
    **dict.fromkeys(["text", "character varying"], ("text", bool)),
    "bpchar": ("bpchar", bool),
    "citext": ("citext", bool),
    "numeric": ("numeric", re.compile(r"-?[0-9]{1,999}(\.[0-9]{1,999})?").fullmatch),
    "uuid": ("uuid", re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}").fullmatch),
    "date": ("date", _is_date),
}


def array(texts: list[str]) -> str:
    """An array's text form, to be bound as one value."""
    return "{" + ",".join('"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"' for text in texts) + "}"
