"""What many cells can mean as numbers, with array operations for the plain ones."""

import re
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from partyd.table.cells.numbers import MARKS, read_number

_PLAIN_RUN = re.compile(r"((?:[-+]?[0-9]{1,300}(?:[.,][0-9]+)?\n)*).*\n?")  # plain lines, and the one after
_LEAST_BATCH, _BATCH = 64, 1 << 12


def read_numbers(texts: list[str]) -> NDArray[np.float64]:
    """A row with `read_number` of each text, and NaN for None."""
    values = np.empty((len(texts), len(MARKS)))
    for start in range(0, len(texts), _BATCH):
        batch, rows = texts[start : start + _BATCH], values[start : start + _BATCH]
        is_plain = _find_plain(batch)
        if is_plain.any():
            rows[is_plain] = _read_plain(batch if is_plain.all() else list(compress(batch, is_plain.tolist())))
        for row in np.flatnonzero(~is_plain).tolist():
            rows[row] = read_number(batch[row]) or np.nan
    return values


def _find_plain(texts: list[str]) -> NDArray[np.bool_]:
    """Which texts are worth reading together. One match passes over a whole run of them."""
    joined, is_plain = "\n".join(texts) + "\n", np.zeros(len(texts), bool)
    if len(texts) < _LEAST_BATCH or joined.count("\n") > len(texts):
        return is_plain
    row = 0
    for run in _PLAIN_RUN.finditer(joined):
        count = run[1].count("\n")
        is_plain[row : row + count] = True
        row += count + 1
    return is_plain


def _read_plain(texts: list[str]) -> NDArray[np.float64]:
    """Where a text has the other mark, that can only set off thousands, as in 1,500."""
    joined = "\n".join(texts) + "\n"
    pointed = joined.replace(",", ".").split() if "," in joined else texts
    numbers = np.fromiter(map(float, pointed), np.float64, len(texts)) + 0.0
    values = np.column_stack([numbers, numbers])
    letters = np.frombuffer(joined.encode(), np.uint8)
    ends = np.flatnonzero(letters == ord("\n"))
    starts = np.append(0, ends[:-1] + 1)
    starts += letters[starts] < ord("0")  # past a sign
    for place, other in enumerate(reversed(MARKS)):
        marks = np.flatnonzero(letters == ord(other))
        rows = np.searchsorted(ends, marks)
        is_grouped = (ends[rows] - marks == 4) & (marks - starts[rows] <= 3) & (letters[starts[rows]] != ord("0"))
        values[rows, place] = np.where(is_grouped, np.rint(1000 * np.where(is_grouped, numbers[rows], 0)), np.nan)
    return values
