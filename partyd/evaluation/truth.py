"""The true labels of records, in the form in which a model answers."""

from collections.abc import Iterable

import numpy as np

from partyd.crypto.arrays import Array
from partyd.table import Column, Table, value_key


def labelled(table: Table) -> Table:
    """The rows that have a label."""
    assert table.label is not None
    has_label = np.array([text != "" for text in table.label.texts], bool)
    return table.take(np.flatnonzero(has_label[table.label.codes]))


def true_classes(label: Column, classes: Iterable[str]) -> Array:
    """Each row's class, spelled as in `classes` if it is there."""
    fold_case = label.settings.fold_case
    spelled = {value_key(name, fold_case): name for name in classes}
    names = [spelled.setdefault(value_key(text, fold_case), text) for text in label.spellings()]
    return np.array(names, object)[label.codes]
