"""Records in groups, by their values in one column of the file."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from partyd.base.errors import DataError
from partyd.crypto.arrays import Array
from partyd.table import Column, Table, value_key
from partyd.table.cells.dates import date_text
from partyd.table.cells.sameness import clean
from partyd.table.faults import listed, quoted
from partyd.table.settings import Kind

MAX_GROUPS = 100


def groups_of(table: Table, name: str, warn: Callable[[str], None]) -> dict[str, Array]:
    """The rows of each value. Numbers and dates are in their own order, and the gap comes last."""
    if (column := table.column(name)) is None:
        names = listed([one.name for one in table.columns])
        raise DataError(f"{table.path} has no column {quoted(name)} to group by. Give --by one of {names or 'them'}.")
    texts = list(map(clean, column.texts))
    dates = _read_as(column, "date")
    places = next((one for one in (_read_as(column, "number"), dates) if one is not None), None)
    if dates is not None and len(np.unique(column.codes)) > MAX_GROUPS:
        texts = [text and date_text(seconds)[:7] for text, seconds in zip(texts, dates.tolist(), strict=True)]
        warn(f"{quoted(name)} has more than {MAX_GROUPS} dates, so they are grouped by month.")

    alike: dict[str, list[int]] = defaultdict(list)
    for at in np.unique(column.codes).tolist():
        alike[value_key(texts[at], column.settings.fold_case)].append(at)
    if len(alike) > MAX_GROUPS:
        raise DataError(
            f"{quoted(name)} has {len(alike):,} values in {table.path}, and --by takes up to {MAX_GROUPS}. "
            "Add a column with fewer, such as a band or a month."
        )

    def order(entries: list[int]) -> tuple[bool, float, str]:
        text = texts[entries[0]]
        return not text, places[entries[0]] if text and places is not None else 0, text.casefold()

    return {texts[one[0]]: np.flatnonzero(np.isin(column.codes, one)) for one in sorted(alike.values(), key=order)}


def _read_as(column: Column, kind: Kind) -> Array | None:
    """Each text's one meaning, if all but the gap have one."""
    readings, is_gap = column.readings(kind), np.array([not clean(text) for text in column.texts], bool)
    return readings.low if ((readings.low == readings.high) | is_gap).all() else None


def group_name(value: str) -> str:
    return value or "(empty)"
