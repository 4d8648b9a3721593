"""Columns that only number the rows. In a file that is sorted by its label, such a column seems to predict it."""

import re

import numpy as np

from partyd.table.column import Column
from partyd.table.readings import FEW

_LEAST_ROWS = 30  # in fewer, an honest attribute may well never repeat
_WHOLE = re.compile(r"\d{1,15}(?:\.0)?")
# What pandas and R call an index that they have written, or read back and written again.
_INDEX_NAME = re.compile(r"Unnamed(?:: |\.\.)0(?:\.\d+)*|__index_level_\d+__|\.\.\.1|[Rr]ow\.?names")
_LIKELY_INDEX_NAME = re.compile(r"X(?:\.\d+)?|X1|V1|\.\.\.\d+|index|level_0")


def counts_rows(column: Column, least_rows: int = _LEAST_ROWS) -> bool:
    """Whether each row has a whole number of its own, and these are evenly spaced or leave few gaps."""
    rows = len(column.codes)
    if rows < least_rows or len(column.texts) < rows or not all(map(_WHOLE.fullmatch, column.texts)):
        return False
    numbers = np.array(list(map(float, column.texts)))[column.codes]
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
    return leads and bool(_LIKELY_INDEX_NAME.fullmatch(column.name)) and counts_rows(column, FEW + 1)
