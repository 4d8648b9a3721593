"""The pooled table that a trial grid is cut from, and the writing of its pieces."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from partyd.base.errors import DataError
from partyd.base.files import for_owner
from partyd.grid.grid_file import MAX_PARTIES
from partyd.table import Column, ReadSettings, Table, name_key
from partyd.table.cells.ids import id_parts
from partyd.table.faults import Fault, listed, located, quoted
from partyd.table.limits import MAX_ATTRIBUTES
from partyd.table.reader import read_rows, rows_to_train_on
from partyd.table.sources.gathering import Indexes
from partyd.table.sources.request import Request

_NEEDS_QUOTES = re.compile('[,;|\t"\r\n]')
_ROWS_AT_ONCE = 50_000
_MOST_ATTRIBUTES = MAX_ATTRIBUTES * MAX_PARTIES  # each party's share is checked when they are dealt

IdColumns = str | Sequence[str] | None


def id_names(id_column: IdColumns) -> list[str]:
    return [id_column] if isinstance(id_column, str) else list(id_column or ())


def read_pooled(path: Path, settings: ReadSettings, id_column: IdColumns, label: str | None) -> Table:
    """Read a table whose label is the column of that name, or else the last. Without an ID column, number its rows.

    Faults that leave the rest readable are listed in the table, for `review` to raise together.
    """
    request = _request(path, settings, id_column, known_names=[label] if label else [])
    table = read_rows(request)
    if not table.ids or len(table.attributes) < 2:
        message = located(path, None, "a table needs a row, an attribute and a label. Check the file.")
        raise DataError("\n".join(table.faults.messages() or [*table.warnings, message]))
    chosen = table.attributes[-1] if label is None else table.column(label)
    if chosen is None:
        names = [column.name for column in table.attributes]
        nearest = difflib.get_close_matches(label or "", names, n=1, cutoff=0)[0]
        message = f"--label {quoted(label or '')} is not among its columns, apart from the ID and those ignored."
        hint = f"They are {listed(names)}." if request.names_made_up else f"The nearest is {quoted(nearest)}."
        request.refuse(Fault(path, None, f"{message} {hint}", "lacks its label column"))
    if key := next((key for key, column in table.notes.items() if column is chosen), None):
        raise DataError(f"--label and `data.{key}` name the same column. Change one of them.")
    if not id_column and (column := table.column("id")) is not None and column is not chosen:
        request.warn(None, 'the column "id" is taken as an attribute. --id makes it the ID.')
    table = replace(table, attributes=[column for column in table.attributes if column is not chosen], label=chosen)
    rows_to_train_on(request, table)  # for its warnings: the parties get every row
    return table


def read_records(path: Path, settings: ReadSettings, id_column: IdColumns, training: Table) -> Table:
    """Read new cases, with their columns in the training table's order. Their numbers go on from its last row's."""
    names = [column.name for column in training.columns]
    table = read_rows(_request(path, settings, id_column, records=True, known_names=names))
    ids = table.ids if id_column else [str(len(training.ids) + int(number)) for number in table.ids]
    held = {column.key: column for column in table.attributes}
    attributes = [held[wanted.key] for wanted in training.attributes if wanted.key in held]
    return replace(table, ids=ids, attributes=attributes, label=training.label and held.get(training.label.key))


def _request(
    path: Path, settings: ReadSettings, id_column: IdColumns, records: bool = False, known_names: Sequence[str] = ()
) -> Request:
    return Request(
        Path(path),
        settings,
        id_names(id_column),
        records=records,
        keep_going=True,
        most_attributes=_MOST_ATTRIBUTES,
        known_names=known_names,
    )


def spare_id_name(table: Table) -> str:
    """A name for a column of row numbers that no column of the table has."""
    names = ("id" if number == 1 else f"id_{number}" for number in count(1))
    return next(name for name in names if table.column(name_key(name)) is None)


def write_rows(path: Path, id_columns: list[str], ids: list[str], columns: list[Column], rows: Indexes) -> None:
    """Write these rows, in this order, as UTF-8 CSV for the owner alone."""
    texts = [np.array(_escaped(column.texts), object) for column in columns]
    with open(path, "x", encoding="utf-8", newline="", opener=for_owner) as file:
        file.write(",".join(_escaped([*id_columns, *(column.name for column in columns)])) + "\n")
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            batch = rows[start : start + _ROWS_AT_ONCE]
            cells = [text[column.codes[batch]].tolist() for text, column in zip(texts, columns, strict=True)]
            keys = [ids[row] for row in batch.tolist()]
            keys = _escaped(keys) if len(id_columns) == 1 else [",".join(_escaped(id_parts(key))) for key in keys]
            file.write("\n".join(map(",".join, zip(keys, *cells, strict=True))) + "\n")


def _escaped(texts: list[str]) -> list[str]:
    if not _NEEDS_QUOTES.search("".join(texts)):
        return texts
    return ['"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text for text in texts]
