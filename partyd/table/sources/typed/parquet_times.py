"""Lengths and periods of time, which Parquet stores as bare counts of a unit that only the file's metadata names."""

import json
import re
import struct
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from partyd.table.cells.durations import DAY, seconds_text

Reading = Callable[[Any], str]  # a cell's text, from its count or its bytes. It may raise ValueError or OverflowError

_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_WEEKDAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
_PERIOD_SECONDS = {"D": DAY, "H": 3600, "h": 3600, "T": 60, "min": 60, "S": 1, "s": 1}
_EPOCH = datetime(1970, 1, 1)  # a Thursday


def readings(file: Any) -> dict[str, Reading]:
    """For each column of this kind, by its name."""
    import pyarrow

    schema, found = file.schema_arrow, dict[str, Reading]()
    declared = _declared_types(schema.metadata or {})
    intervals = {
        column.path for column in file.schema if "INTERVAL" in (column.logical_type.type, column.converted_type)
    }
    for field in schema:
        kind, said = field.type, declared.get(field.name, "")
        if pyarrow.types.is_duration(kind) or (pyarrow.types.is_time(kind) and said.startswith("timedelta")):
            found[field.name] = _ticks(kind.unit)  # fastparquet stores a duration as a time of day
        elif field.name in intervals:
            found[field.name] = _interval
        elif frequency := _frequency(field):
            found[field.name] = _period(frequency)
        elif pyarrow.types.is_integer(kind) and said.startswith("interval "):  # Spark's
            is_months = said.startswith(("interval year", "interval month"))
            found[field.name] = (lambda months: seconds_text(0, months)) if is_months else _ticks("us")
        elif pyarrow.types.is_integer(kind) and (unit := re.fullmatch(r"timedelta64\[(s|ms|us|ns)\]", said)):
            found[field.name] = _ticks(unit[1])
    return found


def as_stored(column: Any) -> Any:
    """The column as the counts or bytes that a reading takes."""
    import pyarrow

    column = getattr(column, "storage", column)
    if pyarrow.types.is_temporal(column.type):
        return column.view(pyarrow.int64() if column.type.bit_width == 64 else pyarrow.int32())
    return column


def _declared_types(metadata: dict[bytes, bytes]) -> dict[str, str]:
    """What pandas or Spark says that each column is."""
    for key, listing, name, kind in (
        (b"pandas", "columns", "field_name", "numpy_type"),
        (b"org.apache.spark.sql.parquet.row.metadata", "fields", "name", "type"),
    ):
        with suppress(LookupError, TypeError, ValueError, RecursionError):
            return {column[name]: str(column[kind]) for column in json.loads(metadata[key])[listing]}
    return {}


def _frequency(field: Any) -> str:
    """Of pandas's periods. Their type is known to Arrow only if pandas is loaded."""
    notes = field.metadata or {}
    if getattr(field.type, "extension_name", "") == "pandas.period":
        return str(field.type.freq)
    if notes.get(b"ARROW:extension:name") != b"pandas.period":
        return ""
    with suppress(LookupError, TypeError, ValueError, RecursionError):
        return str(json.loads(notes[b"ARROW:extension:metadata"])["freq"])
    return "unknown"


def _ticks(unit: str) -> Reading:
    return lambda count: seconds_text(Decimal(count).scaleb(-_DIGITS[unit]))


def _interval(cell: bytes) -> str:
    months, days, milliseconds = struct.unpack("<iiI", cell)
    return seconds_text(days * DAY + Decimal(milliseconds).scaleb(-3), months)


def _period(frequency: str) -> Reading:
    unit, _, end = frequency.lstrip("0123456789").partition("-")
    return lambda ordinal: _start(unit, end, ordinal).isoformat(" ").removesuffix(" 00:00:00")


def _start(unit: str, end: str, ordinal: int) -> datetime:
    """A period is its first moment. `end` is the month that ends each year, or the day that ends each week."""
    if months := {"M": 1, "Q": 3, "A": 12, "Y": 12}.get(unit):
        years, month = divmod(ordinal * months + _MONTHS.index(end or "DEC") - 11, 12)
        return datetime(1970 + years, month + 1, 1)
    if unit == "W":
        return _EPOCH + timedelta(7 * ordinal + _WEEKDAYS.index(end or "SUN") - 10)
    if unit not in _PERIOD_SECONDS:
        raise ValueError(unit)
    return _EPOCH + timedelta(seconds=ordinal * _PERIOD_SECONDS[unit])
