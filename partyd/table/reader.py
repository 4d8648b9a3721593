"""The one way in for every table, whatever its format."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from partyd.table.cells.ids import join_id, mangled_ids
from partyd.table.cells.sameness import UNDECODED, value_key
from partyd.table.column import Column
from partyd.table.database.query import Query, name_of
from partyd.table.database.whole import read_query
from partyd.table.faults import Fault, config_line, counted, past_limit, quoted
from partyd.table.limits import MAX_CELL_BYTES, MAX_CLASSES, MAX_VALUES
from partyd.table.review.counters import is_written_index
from partyd.table.settings import ReadSettings
from partyd.table.sources.delimited import read_delimited
from partyd.table.sources.files import load
from partyd.table.sources.gathering import Cells, Coded, Indexes
from partyd.table.sources.header import Request
from partyd.table.streamed import read_streamed
from partyd.table.table import Table

log = logging.getLogger(__name__)


def read_table(
    path: Path | Query,
    settings: ReadSettings,
    id_column: str | Sequence[str],
    label_column: str | None = None,
    *,
    records: bool = False,
    keep_going: bool = False,
    times_as_released: bool = False,
) -> Table:
    """Read a party's training table or, with `records`, its cases to classify, which need no label.

    With `keep_going`, faults that leave the rest readable are listed in `Table.faults`, for a report. A faulty row of
    records is then left out, as the daemon leaves it out.
    """
    request = Request(name_of(path), settings, id_column, label_column, records=records, keep_going=keep_going)
    request.by_row, request.times_as_released = records and keep_going, times_as_released
    table = read_rows(request, path if isinstance(path, Query) else None)
    return table if records else rows_to_train_on(request, table)


def read_cells(path: Path, settings: ReadSettings) -> tuple[list[str], list[Column]]:
    """The header and every column that is not ignored, with none taken as ID or label. Warnings are logged."""
    table = read_rows(Request(Path(path), settings, records=True))
    for warning in table.warnings:
        log.warning("%s", warning)
    return [column.name for column in table.columns], table.columns


def read_rows(request: Request, query: Query | None = None) -> Table:
    """Every row, labelled or not. Without an ID column, rows are numbered from 1."""
    cells = _read(request) if query is None else read_query(request, query)
    header = cells.header
    lines, coded = cells.finish()
    if header.id is None:
        ids = list(map(str, range(1, len(lines) + 1)))
    elif header.more_ids:
        ids = _joined_ids(cells, lines, [coded.pop(position) for position in header.more_ids])
        _check_ids(request, ids, lines, range(len(ids)))
    else:
        ids = cells.ids
        _check_ids(request, ids, lines, cells.suspect_ids())
    if request.by_row:
        _warn_of_unreadable_ids(request, ids, lines)
    columns = _columns(cells, lines, coded)
    label = None if header.label is None else columns.pop(header.label)
    notes = {key: columns.pop(position) for key, position in header.notes.items()}
    if not request.records:
        header.warn_of_idle_settings()
    attributes, monotone = list(columns.values()), request.settings.monotone
    table = Table(request.path, ids, attributes, label, request.warnings, cells.form, request.faults, notes, monotone)
    return _without_lost(request, table) if request.by_row and request.faults.messages() else table


def _without_lost(request: Request, table: Table) -> Table:
    table = table.take(np.flatnonzero([bool(record) and record not in request.lost for record in table.ids]))
    held = set(table.ids)
    table.lost = {record: why for record, why in request.maybe_lost.items() if record not in held} | request.lost
    return table


def rows_to_train_on(request: Request, table: Table) -> Table:
    """The rows that have a label. Faults and warnings go to the request."""
    if (label := table.label) is not None:
        _check_classes(request, label)
        if "" in label.texts:
            empty, left_out = label.texts.index(""), counted(label.count_empty(), "row")
            request.warn(label.line(empty), f"no label. Training leaves out {left_out} without one.")
            table = table.take(np.flatnonzero(label.codes != empty))
    if request.settings.fold_case:
        _warn_of_folding(request, table.columns)
    return table


def _read(request: Request) -> Cells:
    """Tell the format by content, since files are often misnamed."""
    if os.path.isdir(request.path):
        from partyd.table.sources.typed.parquet import read_parquet_folder

        return read_parquet_folder(request)
    if request.settings.share and (cells := read_streamed(request)):
        return cells
    content = load(request.path)
    if content.startswith(b"PK\x03\x04"):
        from partyd.table.sources.typed.workbook import read_workbook

        return read_workbook(request, content)
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or b"\0" in content):
        from partyd.table.sources.typed.parquet import read_parquet

        return read_parquet(request, content)
    return read_delimited(request, content)


def _columns(cells: Cells, lines: Indexes, coded: dict[int, Coded]) -> dict[int, Column]:
    request, header = cells.request, cells.header
    columns: dict[int, Column] = {}
    for position, (texts, codes) in coded.items():
        name = header.names[position]
        column = Column.from_codes(name, texts, codes, lines, request.path, request.settings)
        leads = not columns and (header.id is None or position < header.id)
        if position == header.label or position in header.notes.values():
            columns[position] = column
        elif not name:
            if any(column.texts):
                request.warn(header.line, f"column {position + 1} has no name, so it is left out. Name it to use it.")
        elif not request.records and is_written_index(column, leads):  # a stored model may ask records for it
            message = f"{quoted(name)} is an index that pandas or R wrote, so it is left out."
            request.warn(header.line, f"{message} Use it anyway with {config_line('kinds', {name: 'number'})}.")
        else:
            columns[position] = column
    return columns


def _joined_ids(cells: Cells, lines: Indexes, others: list[Coded]) -> list[str]:
    """An ID with an empty part is empty."""
    parts = [cells.ids, *([texts[code] for code in codes.tolist()] for texts, codes in others)]
    ids = [join_id(row) if all(row) else "" for row in zip(*parts, strict=True)]
    for text, line in zip(ids, lines.tolist(), strict=True):
        if 4 * len(text) > MAX_CELL_BYTES and len(text.encode()) > MAX_CELL_BYTES:
            mend = "Shorten the parts of the ID, which count together."
            cells.request.lose(past_limit(cells.request.path, line, MAX_CELL_BYTES, "bytes in a cell", mend), [text])
    return ids


def _check_ids(request: Request, ids: list[str], lines: Indexes, suspects: Sequence[int]) -> None:
    seen: dict[str, int] = {}
    for row in suspects:
        text, line = ids[row], int(lines[row])
        if not text:
            what = "a part of the ID" if len(request.id_names) > 1 else "the ID"
            message = f"{what} is empty. Fill it in, or remove the row."
            request.lose(Fault(request.path, line, message, "has an empty ID"), [])
        elif seen.setdefault(text, row) != row:
            mend = mangled_ids([text]) or "Keep one row for each person, or name another column, or more, in `data.id`."
            message = f"the ID {quoted(text)} is also on line {lines[seen[text]]}. {mend}"
            request.lose(Fault(request.path, line, message, "has a repeated ID"), [text])


def _warn_of_unreadable_ids(request: Request, ids: list[str], lines: Indexes) -> None:
    """Nobody can be told of these rows when they are asked for, so the harm is said here."""
    marked = [row for row, text in enumerate(ids) if UNDECODED in text] if UNDECODED in "".join(ids) else []
    marked_lost = [text for text in request.lost if UNDECODED in text]
    for text, line in [*((ids[row], int(lines[row])) for row in marked), *((one, None) for one in marked_lost)][:1]:
        count = counted(len({*marked_lost, *(ids[row] for row in marked)}), "ID")
        request.warn(line, f"the ID {quoted(text)} has bytes that are not text ({count} in all). Correct it.")
    if marked or marked_lost or request.has_row_without_id:
        harm = "A model that was trained with --keep-unmatched answers for that person as if this party had no record."
        request.warn(None, f"a row whose ID is empty or unreadable cannot be found. {harm}")


def _check_classes(request: Request, label: Column) -> None:
    if len(label.texts) <= MAX_CLASSES or label.misfit("number") is None:
        return  # whether numbers are classes depends on a session's task
    texts = label.texts if len(label.texts) > MAX_VALUES else label.spellings()
    if len({value_key(text, label.settings.fold_case) for text in texts if text}) > MAX_CLASSES:
        mend = f"Check that `data.label`, now {quoted(label.name)}, names the column of classes."
        request.refuse(past_limit(request.path, None, MAX_CLASSES, "classes", mend))


def _warn_of_folding(request: Request, columns: list[Column]) -> None:
    for column in columns:
        if len(column.texts) > 2 * MAX_VALUES:
            continue
        pair = column.alike([text.casefold() for text in column.texts])
        if pair:
            first, second = (quoted(column.texts[index]) for index in pair)
            message = f"case is folded in {quoted(column.name)}, so {first} and {second} are one value."
            request.warn(column.line(pair[1]), f"{message} `data.fold_case: false` keeps them apart.")
