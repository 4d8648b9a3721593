"""What the reader understood of a table, for its operator."""

from collections.abc import Iterator
from typing import Any, Literal

import msgspec
import numpy as np
from msgspec.structs import replace

from partyd.base.errors import DataError
from partyd.base.text import printable
from partyd.table.cells.ids import mangled_ids
from partyd.table.cells.sameness import GAP_WORDS, UNDECODED, value_key
from partyd.table.column import Column
from partyd.table.faults import counted, listed, located, quoted
from partyd.table.limits import MAX_CELL_BYTES
from partyd.table.nominal import check_nominal
from partyd.table.review.doubts import attribute_doubts, constant_doubts, label_doubts
from partyd.table.review.leaks import leaks
from partyd.table.review.odd_rows import odd_rows
from partyd.table.row_notes import READERS
from partyd.table.settings import Kind
from partyd.table.table import Table

_SHORT_PROBLEMS = 20
_TITLES = {"label": "Label", "weight": "Weights", "validation": "Marks for validation"}


class ColumnReport(msgspec.Struct, frozen=True, omit_defaults=True):
    name: str
    kind: Kind | Literal["label", "weight", "validation"]  # as this file alone suggests
    distinct: int  # without the empty value
    missing: int
    boosting_kind: Kind | None = None  # if that differs: boosting orders numbers and dates however few they are


class Problem(msgspec.Struct, frozen=True):
    severity: Literal["error", "warning"]  # an error stops training
    message: str


class Report(msgspec.Struct, frozen=True, kw_only=True):
    file: str
    share: str | None = None  # in words, if the party keeps only its layer's rows
    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    rows: int | None = None  # None if the file could not be read
    columns: list[ColumnReport] = msgspec.field(default_factory=list)
    problems: list[Problem] = msgspec.field(default_factory=list)

    @property
    def ok(self) -> bool:
        return all(problem.severity != "error" for problem in self.problems)

    def to_json(self) -> dict[str, Any]:
        return {"ok": self.ok, **msgspec.to_builtins(self)}

    def text(self) -> str:
        lines = [self._headline()]
        if self.columns:
            rows = [("column", "kind", "distinct", "missing")]
            rows += [(printable(c.name), c.kind, f"{c.distinct:,}", f"{c.missing:,}") for c in self.columns]
            width, kinds = max(len(row[0]) for row in rows), max(7, *(len(row[1]) for row in rows))
            lines += ["", *(f"  {a:<{width}}  {b:<{kinds}}  {c:>10}  {d:>10}" for a, b, c, d in rows), ""]
        if ordered := [column.name for column in self.columns if column.boosting_kind]:
            lines += [
                f"Nominal for ID3 only, since boosting orders even a few numbers or dates: {listed(ordered)}.",
                "",
            ]
        lines += [f"{problem.severity}: {problem.message}" for problem in self.problems] or ["No problems."]
        return "\n".join(lines)

    def short(self) -> str:
        """Two lines, and one for each problem."""
        kinds = [column.kind for column in self.columns]
        counts = ", ".join(f"{kinds.count(kind)} {kind}" for kind in ("nominal", "number", "date") if kind in kinds)
        others = "".join(f" {_TITLES[one.kind]}: {quoted(one.name)}." for one in self.columns if one.kind in _TITLES)
        lines = [self._headline(), f"Attributes: {counts or 'none'}.{others}"]
        lines += [f"{problem.severity}: {problem.message}" for problem in self.problems[:_SHORT_PROBLEMS]]
        if more := self.problems[_SHORT_PROBLEMS:]:
            lines.append(f"`partyd check` shows {len(more):,} more.")
        return "\n".join(lines)

    def _headline(self) -> str:
        if self.rows is None:
            return f"{printable(self.file)}: not read"
        form = [counted(self.rows, "row"), self.share, self.encoding or self.format]
        if self.separator is not None:
            form.append("separated by " + ("tabs" if self.separator == "\t" else quoted(self.separator)))
        if self.sheet is not None:
            form.append(f"sheet {quoted(self.sheet)}")
        return f"{printable(self.file)}: {', '.join(filter(None, form))}"


def describe(table: Table, *, training: Table | None = None, label_is_number: bool = False) -> Report:
    """Report on a training table or, given the `training` table that they go with, on records to classify."""
    errors, lost = (table.faults.messages(of_rows=of_rows) for of_rows in (False, True))
    if table.ids:
        lost = [f"{fault} The other records are answered." for fault in lost]
    else:
        errors, lost = errors + lost, []
    warnings = [*lost, *table.warnings, *(_unreadable_cells(table) if training else ())]
    if hint := mangled_ids(table.ids):
        warnings.append(located(table.path, None, hint))
    columns = []
    for column in table.columns:
        model = column if training is None else training.column(column.name)
        kind = "nominal" if column is table.label or model is None else kind_of(model)
        try:
            if training is None:
                is_label = column is table.label
                if not (is_label and label_is_number):
                    _rehearse(column, kind, is_label)
                    doubts = label_doubts(column) if is_label else attribute_doubts(column, kind)
                    warnings += [located(table.path, *doubt) for doubt in doubts]
            elif model is not None:
                _rehearse(column, kind, True)
        except DataError as error:
            # A record that cannot be read for certain matters only to a model that needs it.
            (errors if training is None else warnings).append(str(error))
        summary = _summary(column, kind, column is table.label)
        is_open = training is None and summary.kind == "nominal"
        columns.append(replace(summary, boosting_kind=_boosting_kind(column)) if is_open else summary)
    for key, column in table.notes.items():
        columns.append(replace(_summary(column, "nominal", False), kind=key))
    if training is None:
        errors += [*_bad_notes(table), *_bad_constraints(table)]
        warnings += [located(table.path, *doubt) for doubt in constant_doubts(table.attributes)]
        warnings += grave_doubts(table, label_is_number)
    for column in training.attributes if training else ():
        if table.column(column.name) is None:
            message = f"no column is named {quoted(column.name)}, which the training table has. Add it."
            errors.append(located(table.path, None, message))
    problems = [Problem("error", text) for text in errors] + [Problem("warning", text) for text in warnings]
    return Report(file=str(table.path), rows=len(table.ids), columns=columns, problems=problems, **table.form)


def _unreadable_cells(records: Table) -> Iterator[str]:
    """The first in each column, of those that no model can read."""
    for column in records.columns:
        odd = [at for at, text in enumerate(column.texts) if UNDECODED in text or len(text.encode()) > MAX_CELL_BYTES]
        if odd:
            first = min(odd, key=column.line)
            cell = f"{quoted(column.texts[first])} in {quoted(column.name)}"
            why = f"has bytes that are not text, or over {MAX_CELL_BYTES:,} bytes. Correct it, or `data.encoding`."
            yield located(records.path, column.line(first), f"{cell} {why} The other records are answered.")


def grave_doubts(table: Table, label_is_number: bool) -> list[str]:
    """Those that make a model worthless, and so are told again in training, which may have been joined unread."""
    return [located(table.path, *doubt) for doubt in [*odd_rows(table, label_is_number), *leaks(table)]]


def kind_of(column: Column) -> Kind:
    """As this file alone suggests."""
    profile = column.profile()
    return profile.kind or ("nominal" if not profile.many else "number" if profile.numbers else "date")


def _boosting_kind(column: Column) -> Kind | None:
    profile = column.profile()
    if profile.kind or not (profile.numbers or profile.dates) or not column.has_scaled():
        return None
    return "number" if profile.numbers else "date"


def _bad_notes(table: Table) -> Iterator[str]:
    for key, column in table.notes.items():
        try:
            READERS[key](column, table.ids)
        except DataError as error:
            yield str(error)


def _bad_constraints(table: Table) -> Iterator[str]:
    yield from table.idle_constraints()
    for column in filter(table.direction, table.attributes):
        if _is_never_ordered(column):
            message = f"`data.monotone` names {quoted(column.name)}, which is not a number or a date."
            yield located(table.path, None, f"{message} Remove the entry, or correct the cells or `data.kinds`.")


def _is_never_ordered(column: Column) -> bool:
    """Gaps alone leave that to the other layers."""
    profile = column.profile()
    if profile.kind:
        return profile.kind == "nominal"
    only_gaps = all(not text or text.casefold() in GAP_WORDS for text in column.texts)
    return not (profile.numbers or profile.dates) or not (only_gaps or column.has_scaled())


def _rehearse(column: Column, kind: Kind, any_values: bool) -> None:
    """Do what training does with the column, for the errors that it raises."""
    if kind != "nominal":
        column.scale(kind)
        return
    if not any_values:
        check_nominal(column)
    column.spellings()


def _summary(column: Column, kind: Kind, is_label: bool) -> ColumnReport:
    if kind == "nominal":
        numbers, texts = 0, column.respellings()[0]
    else:
        low = column.readings(kind).low
        numbers, texts = len(np.unique(low[~np.isnan(low)])), [column.texts[i] for i in np.flatnonzero(np.isnan(low))]
    others = {value_key(text, column.settings.fold_case) for text in texts if text}
    return ColumnReport(column.name, "label" if is_label else kind, numbers + len(others), column.count_empty())
