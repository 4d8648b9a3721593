"""Attributes that are the label under another name. Only the party that holds both can see it."""

from collections.abc import Iterator

import numpy as np

from partyd.table.cells.sameness import value_key
from partyd.table.column import Column
from partyd.table.faults import config_line, quoted
from partyd.table.limits import MAX_CLASSES
from partyd.table.readings import FEW, Floats
from partyd.table.review.doubts import Doubt
from partyd.table.review.odd_rows import numbers_of
from partyd.table.sources.gathering import Indexes
from partyd.table.table import Table

_LEAST_ROWS = 10  # outside the largest class, and for each value of the attribute
_SLIPS = 0.02  # the share of the rows outside the largest class that a copy may get wrong
_SAMPLE = 2000  # rows to rank


def leaks(table: Table) -> Iterator[Doubt]:
    if (label := table.label) is None or len(table.ids) < 2 * _LEAST_ROWS:
        return
    classes = _classes(label) if len(label.texts) <= 2 * MAX_CLASSES else None
    numbers = _sample(label)
    for column in table.attributes:
        by_value = classes is not None and _gives_classes(column, classes)
        by_rank = numbers is not None and (own := _sample(column)) is not None and rank_alike(own, numbers, 0.999)
        if by_value or by_rank:
            message = f"{quoted(column.name)} alone gives the label {quoted(label.name)}, and may be a copy of it."
            mend = f"Unless it is known before the label is, leave it out with {config_line('ignore', [column.name])}."
            yield None, f"{message} {mend}"


def rank_alike(first: Floats, second: Floats, least: float) -> bool:
    """Whether many numbers rise together, or one falls as the other rises, by Spearman's correlation."""
    known = np.isfinite(first) & np.isfinite(second)
    ranks = []
    for numbers in (first[known], second[known]):
        _, places, counts = np.unique(numbers, return_inverse=True, return_counts=True)
        if len(counts) <= FEW:
            return False
        ranks.append((counts.cumsum() - counts / 2)[places])
    return bool(abs(np.corrcoef(ranks)[0, 1]) >= least)


def _sample(column: Column) -> Floats | None:
    numbers = numbers_of(column) if len(column.texts) > FEW else None
    return None if numbers is None else numbers[column.codes[:: len(column.codes) // _SAMPLE + 1]]


def _classes(label: Column) -> Indexes:
    keys = [value_key(text, label.settings.fold_case) for text in label.respellings()[0]]
    return np.unique(keys, return_inverse=True)[1][label.codes]


def _gives_classes(column: Column, classes: Indexes) -> bool:
    """Whether each of its few values goes with one class. Gaps may go with any, as in a copy that is partly filled."""
    values, width = len(column.texts), int(classes.max()) + 1
    if values > min(max(FEW, 2 * width), len(classes) // _LEAST_ROWS):
        return False
    counts = np.bincount(column.codes.astype(int) * width + classes, minlength=values * width).reshape(values, width)
    filled = counts[[text != "" for text in column.texts]]
    return _is_pure(counts) or (2 * filled.sum() >= len(classes) and _is_pure(filled))


def _is_pure(counts: Indexes) -> bool:
    """`counts` has a row for each value, and a column for each class."""
    guessed_wrong, wrong = counts.sum() - counts.sum(axis=0).max(), counts.sum() - counts.max(axis=1).sum()
    return bool(guessed_wrong >= _LEAST_ROWS and wrong <= _SLIPS * guessed_wrong)
