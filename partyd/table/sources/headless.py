"""Telling a first row that is data from one that names the columns."""

import math
import re
from itertools import pairwise
from typing import Literal

from partyd.table.cells.sameness import GAP_WORDS, clean
from partyd.table.readings import SCALES, cell_reader
from partyd.table.settings import ReadSettings

MADE_UP_NAME = re.compile(r"column\d+")

_LEAST_ROWS = 3
_NO_RESULT = re.compile(r"#[A-Z/0]+[!?]|[-+]?[Ii]nf(?:inity)?")  # of a formula
_Sign = Literal["number", "recurs", "stranger", "name", "none"]


def made_up_names(width: int) -> list[str]:
    return [f"column{number}" for number in range(1, width + 1)]


def is_data(first: list[str], below: list[list[str]]) -> bool:
    """Whether the first row is like those below it."""
    first = list(map(clean, first))
    rows = [row for row in ([*map(clean, cells)] for cells in below) if any(row) and row != first]
    if len(rows) < _LEAST_ROWS:
        return False
    columns = [[row[at] for row in rows if at < len(row) and row[at]] for at in range(len(first))]
    fresh = [cell for cell, column in zip(first, columns, strict=True) if cell not in column]
    if _is_series(first, fresh):
        return False
    signs = list(map(_sign, first, columns))
    numbers, recurring, strangers, names = (signs.count(sign) for sign in ("number", "recurs", "stranger", "name"))
    if names:  # a word above numbers, which may be a slip if the rest is plainly data
        return min(numbers, recurring) > 0 and numbers + recurring >= 3 * names + strangers
    # A name is seldom a number, but often a letter that its column also holds.
    return numbers + recurring > strangers * (1 if numbers else 5)


def _sign(cell: str, column: list[str]) -> _Sign:
    if not cell or not column or cell.casefold() in GAP_WORDS or _NO_RESULT.fullmatch(cell):
        return "none"
    numbers = [number for number in map(_number, column) if number is not None]
    if cell in column:
        return "recurs" if _number(cell) is None else "number"
    if 2 * len(numbers) <= len(column):
        return "stranger" if 2 * len(set(column)) <= len(column) else "none"
    if (own := _number(cell)) is None:
        return "name"
    margin = 2 * (max(numbers) - min(numbers))
    return "number" if min(numbers) - margin <= own <= max(numbers) + margin else "stranger"


def _number(text: str) -> float | None:
    """One reading of a number or a date."""
    for kind in SCALES:
        if readings := cell_reader(kind, ReadSettings())(text):
            return next(reading for reading in readings if not math.isnan(reading))
    return None


def _is_series(cells: list[str], fresh: list[str]) -> bool:
    """Names such as 0, 1, 2, which pandas writes for unnamed columns, or years. `fresh` cells do not recur below."""
    if len(cells) > 2 and cells == list(map(str, range(len(cells)))):
        return True
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
    if sum(map(str.isdecimal, fresh)) < (2 if len(numbers) == 2 else 1):
        return False
    steps = {high - low for low, high in pairwise(numbers)}
    return steps == {1} or (len(numbers) > 3 and len(steps) == 1 and min(steps) > 0)
