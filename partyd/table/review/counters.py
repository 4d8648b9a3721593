"""Columns that only number the rows. In a file that is sorted by its label, such a column seems to predict it."""

import re

import numpy as np

from partyd.table.column import Column
from partyd.table.readings import FEW

_LEAST_ROWS = 30  # in fewer, an honest attribute may well never repeat
_LEAST_RUN = 8
_MOST_RUNS = 10  # files that were stacked each count from the start
_WHOLE = re.compile(r"\d{1,15}(?:\.0)?")
# What pandas and R call an index that they have written, or read back and written again.
_INDEX_NAME = re.compile(r"Unnamed(?:: |\.\.)0(?:\.\d+)*|__index_level_\d+__|\.\.\.1|[Rr]ow\.?names")
_LIKELY_INDEX_NAME = re.compile(r"X(?:\.\d+)?|X1|V1|\.\.\.\d+|index|level_0")


def counts_rows(column: Column) -> bool:
    """Whether its whole numbers go up by one from row to row, or are all different and leave even or few gaps."""
    rows, distinct = len(column.codes), len(column.texts)
    if rows < _LEAST_RUN or _MOST_RUNS * distinct < rows or not all(map(_WHOLE.fullmatch, column.texts)):
        return False
    numbers = np.array(list(map(float, column.texts)))[column.codes]
    if np.mean(np.diff(numbers) == 1) > 0.97:  # more often than hours or days of the month do
        return True
    if rows < _LEAST_ROWS or distinct < rows:
        return False
    steps, rises = np.diff(np.sort(numbers)), bool((np.diff(numbers) > 0).all())
    return bool(steps.min() == steps.max() or steps.mean() < (4 if rises else 1.5))


def is_written_index(column: Column, leads: bool) -> bool:
    """Whether pandas or R added the column. It `leads` if only such columns stand before it."""
    if column.settings.forced(column.name)[0] is not None:
        return False
    if _INDEX_NAME.fullmatch(column.name):
        # Frames that were stacked repeat their numbers.
        is_numbered = len(column.texts) > FEW and all(map(_WHOLE.fullmatch, column.texts))
        return is_numbered or len(column.texts) == len(column.codes)
    return leads and bool(_LIKELY_INDEX_NAME.fullmatch(column.name)) and len(column.codes) > FEW and counts_rows(column)
