"""What training accepts, but the operator may not have meant."""

import re
from collections.abc import Iterator

import numpy as np

from partyd.table.cells.dates import has_short_year
from partyd.table.cells.numbers import CURRENCY, read_number
from partyd.table.cells.sameness import GAP_WORDS, NO, YES, value_key
from partyd.table.column import Column
from partyd.table.faults import config_line, listed, quoted
from partyd.table.nominal import as_nominal, near_miss
from partyd.table.readings import FEW
from partyd.table.review.counters import counts_rows
from partyd.table.review.spellings import spelling_doubts
from partyd.table.settings import Kind

Doubt = tuple[int | None, str]  # a line, and the message

_LEAST_ROWS = 10  # in fewer, one value alone is no surprise
_MANY_VALUES = 20
_THIN_ROWS = 25  # for each value, on average
_MAYBE_GAPS = {"none", "nil", "unknown", "missing", "-", "--", "."}  # or honest classes, beside other words


def attribute_doubts(column: Column, kind: Kind) -> Iterator[Doubt]:
    if _is_detected(column) and counts_rows(column):
        message = f"{quoted(column.name)} only counts rows, so a model would learn the order of the file."
        yield None, f"{message} Leave it out with {config_line('ignore', [column.name])}."
    if kind == "nominal":
        if _is_detected(column):
            yield from list(_numbers_as_values(column, False)) or _many_values(column)
        yield from _spellings(column)
    yield from _amounts(column) if kind == "number" else _short_years(column)


def label_doubts(label: Column) -> Iterator[Doubt]:
    """Of a label that is taken for classes."""
    if _is_detected(label):
        yield from _numbers_as_values(label, True)
    yield from _gaps_as_classes(label)
    if label.misfit("number") is None and (numbers := label.count("number")) > FEW:
        message = f"the label {quoted(label.name)} has {numbers:,} different numbers, and each would be a class."
        yield None, f"{message} To predict a number, train with --learner boost --task regress."
    yield from _spellings(label)
    yield from _short_years(label)


def constant_doubts(attributes: list[Column]) -> Iterator[Doubt]:
    """One warning for them all."""
    if names := [column.name for column in attributes if len(column.codes) >= _LEAST_ROWS and _is_constant(column)]:
        mend = config_line("ignore", names) if len(names) <= FEW else "`data.ignore`"
        verb, them = ("has", "it") if len(names) == 1 else ("have", "them")
        message = f"{listed(names)} {verb} the same value in every row here."
        harm = f"Without --prune, a tree may split on {them} for nothing."
        yield None, f"{message} {harm} If no layer has another value, leave {them} out with {mend}."


def _is_detected(column: Column) -> bool:
    return column.settings.forced(column.name)[0] is None


def _is_constant(column: Column) -> bool:
    return len(column.texts) <= FEW and len(_values(column)) == 1


def _values(column: Column) -> set[str]:
    return {value_key(text, column.settings.fold_case) for text in column.respellings()[0]}


def _many_values(column: Column) -> Iterator[Doubt]:
    values, rows = len(_values(column)), len(column.codes)
    if values >= _MANY_VALUES and rows < _THIN_ROWS * values:
        message = f"{quoted(column.name)} has {values:,} values in {rows:,} rows."
        harm = "Without --prune, a tree will split on it by chance."
        yield None, f"{message} {harm} To leave it out, use {config_line('ignore', [column.name])}."


def _gaps_as_classes(label: Column) -> Iterator[Doubt]:
    words = [text for text in label.texts if text and not read_number(text) and text.casefold() not in YES + NO]
    is_plain = len(words) < len(label.texts) and all(text.casefold() in GAP_WORDS | _MAYBE_GAPS for text in words)
    if gaps := sorted(text for text in words if is_plain or text.casefold() in GAP_WORDS):
        line = min(label.line(label.texts.index(text)) for text in gaps)
        message = f"the label {quoted(label.name)} has {listed(gaps)} among its classes."
        yield line, f"{message} If such rows have no label, leave them out with {config_line('missing', gaps)}."


def _spellings(column: Column) -> Iterator[Doubt]:
    spellings = column.spellings()
    if pair := column.alike([value_key(spelling, False) for spelling in spellings]):
        first, second = (quoted(column.texts[index]) for index in pair)
        same = f"{first} and {second} in {quoted(column.name)} are one value."
        if spellings[pair[0]] == spellings[pair[1]]:
            same += " If they are codes, list the field in `data.verbatim`."
        yield column.line(pair[1]), same
    for doubt in spelling_doubts(column.name, spellings, column.settings.fold_case):
        yield None, doubt


def _amounts(column: Column) -> Iterator[Doubt]:
    name, texts = quoted(column.name), column.texts
    code = next((index for index, text in enumerate(texts) if text[:1] == "0" and text[1:].isdigit()), None)
    if code is not None and _is_detected(column):
        message = f"{name} is binned, but {quoted(texts[code])} looks like a code."
        yield column.line(code), f"{message} If it is one, use {as_nominal(column)}."
    if len(units := sorted(set(re.findall(f"{CURRENCY}|%", "".join(texts))))) > 1:
        yield None, f"{name} mixes {' and '.join(units)}. Amounts are compared as written, unconverted."


def _short_years(column: Column) -> Iterator[Doubt]:
    short = next((index for index, text in enumerate(column.texts[:1000]) if has_short_year(text)), None)
    if short is not None and not np.isnan(column.readings("date").low[short]):
        first = column.settings.first_year
        message = f"two-digit years in {quoted(column.name)} are read as {first} to {first + 99}."
        yield column.line(short), f"{message} `data.first_year` moves that."


def _numbers_as_values(column: Column, is_label: bool) -> Iterator[Doubt]:
    notes = [near_miss(column)]
    if not is_label and column.has_scaled(over=FEW):
        notes.append(
            "With several layers, training refuses its many numbers or dates unless `data.kinds` says nominal."
        )
    if any(notes):
        yield None, " ".join(filter(None, [f"{quoted(column.name)} is nominal.", *notes]))
