"""The pooled table that a trial grid is cut from, and the writing of its pieces."""

import difflib
import logging
import os
import re
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from partyd.base.errors import DataError
from partyd.table import Column, ReadSettings, Table, name_key, read_cells, read_table
from partyd.table.faults import located, quoted
from partyd.table.sources.gathering import Indexes

log = logging.getLogger(__name__)

_NEEDS_QUOTES = re.compile('[,;|\t"\r\n]')
_ROWS_AT_ONCE = 50_000


def read_pooled(path: Path, settings: ReadSettings, id_column: str | None, label: str | None) -> Table:
    """Read a table whose label is the column of that name, or else the last. Without an ID column, number its rows."""
    table = _read(path, settings, id_column, first_id=1)
    if not table.ids or len(table.attributes) < 2:
        raise DataError(located(path, None, "a table needs a row, an attribute and a label. Check the file."))
    chosen = table.attributes[-1] if label is None else table.column(label)
    if chosen is None:
        names = [column.name for column in table.attributes]
        nearest = difflib.get_close_matches(label or "", names, n=1, cutoff=0)[0]
        message = f"--label {quoted(label or '')} is not among its columns, apart from the ID and those ignored."
        raise DataError(located(path, None, f"{message} The nearest is {quoted(nearest)}."))
    if id_column is None and table.column("id") is not None and chosen.key != "id":
        log.warning("%s", located(path, None, 'the column "id" is taken as an attribute. --id makes it the ID.'))
    return replace(table, attributes=[column for column in table.attributes if column is not chosen], label=chosen)


def read_records(path: Path, settings: ReadSettings, id_column: str | None, training: Table) -> Table:
    """Read new cases, with their columns in the training table's order. Their numbers go on from its last row's."""
    table = _read(path, settings, id_column, first_id=len(training.ids) + 1)
    attributes = []
    for wanted in training.attributes:
        if (column := table.column(wanted.name)) is None:
            message = f"no column is named {quoted(wanted.name)}, which the training table has. Add it."
            raise DataError(located(path, None, message))
        attributes.append(column)
    return replace(table, attributes=attributes, label=training.label and table.column(training.label.name))


def _read(path: Path, settings: ReadSettings, id_column: str | None, first_id: int) -> Table:
    if id_column is None:
        columns = read_cells(path, settings)[1]
        rows = len(columns[0].codes) if columns else 0
        return Table(path, list(map(str, range(first_id, first_id + rows))), columns, None)
    table = read_table(path, settings, id_column, records=True)
    for warning in table.warnings:
        log.warning("%s", warning)
    return table


def spare_id_name(table: Table) -> str:
    """A name for a column of row numbers that no column of the table has."""
    names = ("id" if number == 1 else f"id_{number}" for number in count(1))
    return next(name for name in names if table.column(name_key(name)) is None)


def write_rows(path: Path, id_column: str, ids: list[str], columns: list[Column], rows: Indexes) -> None:
    """Write these rows, in this order, as UTF-8 CSV for the owner alone."""
    texts = [np.array(_escaped(column.texts), object) for column in columns]
    with open(path, "x", encoding="utf-8", newline="", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(",".join(_escaped([id_column, *(column.name for column in columns)])) + "\n")
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            batch = rows[start : start + _ROWS_AT_ONCE]
            cells = [text[column.codes[batch]].tolist() for text, column in zip(texts, columns, strict=True)]
            keys = _escaped([ids[row] for row in batch.tolist()])
            file.write("\n".join(map(",".join, zip(keys, *cells, strict=True))) + "\n")


def _escaped(texts: list[str]) -> list[str]:
    if not _NEEDS_QUOTES.search("".join(texts)):
        return texts
    return ['"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text for text in texts]
