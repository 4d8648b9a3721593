"""Single rows that can spoil a whole model: a row of totals, and a label that lies far from all others."""

import re
from collections.abc import Iterator

import numpy as np

from partyd.table.column import Column
from partyd.table.faults import config_line, quoted
from partyd.table.readings import FEW, Floats
from partyd.table.review.doubts import Doubt
from partyd.table.table import Table

_LEAST_ROWS = 8  # that are added up. Among fewer, one may be the sum of the others by chance
_ROUNDING = 1e-4  # of a total, whose terms may have had more digits than the file shows
_SHOWN = 5
_GAP = 10  # how many times as far from the median as any other a far label lies

_TOTAL = "(?:grand |sub-? ?)?totals?|totaal|totale|gesamt|gesamtergebnis|summe|合計|合计|итого"
_TOTAL_CELL = re.compile(f"(?:{_TOTAL}):?", re.IGNORECASE)
_TOTAL_ID = re.compile(f"(?:{_TOTAL}|sum|average|mean):?|.+ (?:sub)?total|(?:sub)?total (?:for|of) .+", re.IGNORECASE)


def odd_rows(table: Table, label_is_number: bool) -> Iterator[Doubt]:
    totals = dict(_named_totals(table)) | dict(_sums(table))
    for row, why in sorted(totals.items())[:_SHOWN]:
        yield _line(table, row), f"this looks like a row of totals: {why}. If it is one, remove it from the table."
    label = table.label
    if label is not None and (label_is_number or label.has_scaled(over=FEW)) and label.misfit("number") is None:
        yield from _far_labels(label, list(totals))


def numbers_of(column: Column) -> Floats | None:
    """Each text's number or NaN, if it is a column of numbers."""
    return column.readings("number").low if column.misfit("number") is None else None


def _named_totals(table: Table) -> Iterator[tuple[int, str]]:
    """These show even where the sum does not fit, as with subtotals, or rows that were left out."""
    for row, name in enumerate(table.ids):
        if not name[-1:].isdigit() and _TOTAL_ID.fullmatch(name):
            yield row, f"its ID is {quoted(name)}"
    for column in table.attributes if len(table.ids) > _LEAST_ROWS else ():
        last = column.codes[-1]
        if _TOTAL_CELL.fullmatch(column.texts[last]) and np.count_nonzero(column.codes == last) == 1:
            yield len(table.ids) - 1, f"its {quoted(column.name)} is {quoted(column.texts[last])}"


def _sums(table: Table) -> Iterator[tuple[int, str]]:
    for column in table.columns:
        if (numbers := numbers_of(column)) is None or not np.isfinite(numbers).any():
            continue
        numbers, counts = np.where(np.isfinite(numbers), numbers, 0), np.bincount(column.codes)
        largest = int(np.abs(numbers).argmax())
        if counts[largest] == 1 and counts[numbers != 0].sum() > _LEAST_ROWS:
            others = (numbers / numbers[largest]) @ counts - 1
            if abs(others - 1) < _ROUNDING:
                yield int((column.codes == largest).argmax()), f"its {quoted(column.name)} is the sum of all others"


def _line(table: Table, row: int) -> int | None:
    """A table keeps the line of each text, so a row's is known if it has a text of its own."""
    own = (one for one in table.columns if np.count_nonzero(one.codes == one.codes[row]) == 1)
    return max((column.line(int(column.codes[row])) for column in own), default=None)


def _far_labels(label: Column, but: list[int]) -> Iterator[Doubt]:
    """A few labels that stand apart by a wide gap, and make up nearly all of the squared error."""
    numbers = label.readings("number").low
    codes = np.delete(label.codes, but)
    codes = codes[np.isfinite(numbers[codes])]
    if len(codes) <= _LEAST_ROWS:
        return
    halves = numbers[codes] / 2  # so that no difference overflows
    distances = np.abs(halves - np.median(halves))
    farthest = np.argsort(-distances)[: np.count_nonzero(distances)]
    if len(farthest) <= _LEAST_ROWS:
        return
    distances, most = distances[farthest], max(len(farthest) // 10, 1)
    squares = np.cumsum((distances / distances[0]) ** 2)
    is_cut = (distances[:most] / _GAP > distances[1 : most + 1]) & (squares[:most] > 0.9 * squares[-1])
    if not is_cut.any():
        return
    count = int(np.flatnonzero(is_cut)[-1]) + 1
    far = sorted(set(codes[farthest[:count]].tolist()), key=label.line)
    texts = [label.texts[code] for code in far[:_SHOWN]]
    more = f", as do {count - 1:,} more" if count > 1 else ""
    message = f"the label {quoted(texts[0])} lies far from the others{more}, so --task regress would fit little else."
    yield label.line(far[0]), f"{message} Correct it, or leave such rows out with {config_line('missing', texts)}."
