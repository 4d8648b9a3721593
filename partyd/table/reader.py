"""The one way in for every table, whatever its format."""

import logging
import os
from pathlib import Path

import numpy as np

from partyd.table.cells.ids import mangled_ids
from partyd.table.cells.sameness import value_key
from partyd.table.column import Column
from partyd.table.faults import Fault, counted, past_limit, quoted
from partyd.table.limits import MAX_CLASSES, MAX_VALUES
from partyd.table.settings import ReadSettings
from partyd.table.sources.delimited import read_delimited
from partyd.table.sources.files import load
from partyd.table.sources.gathering import Cells, Indexes
from partyd.table.sources.header import Request
from partyd.table.table import Table

log = logging.getLogger(__name__)


def read_table(
    path: Path, settings: ReadSettings, id_column: str, label_column: str | None = None, *, records: bool = False
) -> Table:
    """Read a party's training table or, with `records`, its cases to classify, which need no label."""
    request = Request(Path(path), settings, id_column, label_column, needs_label=not records)
    cells = _read(request)
    lines, columns = _columns(cells)
    _check_ids(cells, lines)
    label = None if cells.header.label is None else columns.pop(cells.header.label)
    table = Table(request.path, cells.ids, list(columns.values()), label, request.warnings, cells.form)
    if records:
        return table
    cells.header.warn_of_idle_settings()
    if label is not None:
        _check_classes(request.path, label)
        if "" in label.texts:
            labelled = label.codes != label.texts.index("")
            left_out = counted(len(lines) - int(labelled.sum()), "row")
            request.warn(int(lines[labelled.argmin()]), f"no label. Training leaves out {left_out} without one.")
            table = table.take(np.flatnonzero(labelled))
    if settings.fold_case:
        _warn_of_folding(request, table.columns)
    return table


def read_cells(path: Path, settings: ReadSettings) -> tuple[list[str], list[Column]]:
    """The header and every column that is not ignored, with none taken as ID or label. Warnings are logged."""
    request = Request(Path(path), settings)
    columns = list(_columns(_read(request))[1].values())
    for warning in request.warnings:
        log.warning("%s", warning)
    return [column.name for column in columns], columns


def _read(request: Request) -> Cells:
    """Tell the format by content, since files are often misnamed."""
    if os.path.isdir(request.path):
        from partyd.table.sources.typed.parquet import read_parquet_folder

        return read_parquet_folder(request)
    content = load(request.path)
    if content.startswith(b"PK\x03\x04"):
        from partyd.table.sources.typed.workbook import read_workbook

        return read_workbook(request, content)
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or b"\0" in content):
        from partyd.table.sources.typed.parquet import read_parquet

        return read_parquet(request, content)
    return read_delimited(request, content)


def _columns(cells: Cells) -> tuple[Indexes, dict[int, Column]]:
    request = cells.request
    lines, coded = cells.finish()
    columns = {}
    for position, (texts, codes) in coded.items():
        name = cells.header.names[position]
        column = Column.from_codes(name, texts, codes, lines, request.path, request.settings)
        if name or position == cells.header.label:
            columns[position] = column
        elif any(column.texts):
            request.warn(cells.header.line, f"column {position + 1} has no name, so it is left out. Name it to use it.")
    return lines, columns


def _check_ids(cells: Cells, lines: Indexes) -> None:
    path = cells.request.path
    seen: dict[str, int] = {}
    for row in cells.suspect_ids():
        text, line = cells.ids[row], int(lines[row])
        if not text:
            raise Fault(path, line, "the ID is empty. Fill it in, or remove the row.", "has an empty ID")
        if text in seen:
            mend = mangled_ids([text]) or "Keep one row for each person, or name another column in `data.id`."
            raise Fault(path, line, f"the ID {quoted(text)} is also on line {seen[text]}. {mend}", "has a repeated ID")
        seen[text] = line


def _check_classes(path: Path, label: Column) -> None:
    if len(label.texts) <= MAX_CLASSES or label.misfit("number") is None:
        return  # whether numbers are classes depends on a session's task
    texts = label.texts if len(label.texts) > MAX_VALUES else label.spellings()
    if len({value_key(text, label.settings.fold_case) for text in texts if text}) > MAX_CLASSES:
        mend = f"Check that `data.label`, now {quoted(label.name)}, names the column of classes."
        raise past_limit(path, None, MAX_CLASSES, "classes", mend)


def _warn_of_folding(request: Request, columns: list[Column]) -> None:
    for column in columns:
        if len(column.texts) > 2 * MAX_VALUES:
            continue
        pair = column.alike([text.casefold() for text in column.texts])
        if pair:
            first, second = (quoted(column.texts[index]) for index in pair)
            message = f"case is folded in {quoted(column.name)}, so {first} and {second} are one value."
            request.warn(column.line(pair[1]), f"{message} `data.fold_case: false` keeps them apart.")
