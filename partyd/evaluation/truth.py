"""The true labels of records, in the form in which a model answers."""

from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from partyd.crypto.arrays import Array
from partyd.table import Column, Domain, ReadSettings, Table, value_key
from partyd.table.cells.sameness import UNDECODED
from partyd.table.faults import Fault, quoted
from partyd.table.meaning.synonyms import synonyms
from partyd.table.meaning.values import is_too_long


def label_as_meant(written: Column, settings: list[ReadSettings], classes: list[str]) -> Column:
    """By the settings of training. Today's decide only a text that would be no class, or with no classes no number."""
    kept, today = (written.texts_under(one) for one in (settings[0], settings[-1]))
    if classes:
        is_known = np.isin(true_classes(kept, classes), classes)
    else:
        is_known = ~np.isnan(kept.readings("number").low)[kept.codes]
    first, later = ([column.texts[code] for code in column.codes.tolist()] for column in (kept, today))
    texts = [one if known or not one else other for one, other, known in zip(first, later, is_known, strict=True)]
    plain = replace(settings[0], missing=[], respell={}, decimal=settings[0].decimal or settings[-1].decimal)
    return written.with_texts(texts, plain)


def labelled(table: Table) -> Table:
    """The rows that have a label."""
    assert table.label is not None
    has_label = np.array([text != "" for text in table.label.texts], bool)
    return table.take(np.flatnonzero(has_label[table.label.codes]))


def without_unreadable_labels(table: Table, *, are_numbers: bool) -> Table:
    """Those rows count as lost. If no label is a number, the fault is the whole column's, and they all stay."""
    label = table.label
    assert label is not None
    is_bad = np.array([UNDECODED in text or is_too_long(text) for text in label.texts], bool)
    if are_numbers and (is_number := np.isfinite(label.readings("number").low)).any():
        is_bad |= ~is_number
    faults = {}
    for at in sorted(np.flatnonzero(is_bad).tolist(), key=label.line):
        what = "a number" if are_numbers else "readable"
        message = f"the label {quoted(label.texts[at])} is not {what}, so its record is left out. Correct the cell."
        faults[at] = Fault(table.path, label.line(at), message, "has an unreadable label")
        table.faults.add(faults[at], is_of_a_row=True)
    if not faults:
        return table
    kept, rows = table.take(np.flatnonzero(~is_bad[label.codes])), np.flatnonzero(is_bad[label.codes]).tolist()
    kept.lost = table.lost | {table.ids[row]: str(faults[int(label.codes[row])]) for row in rows}
    return kept


def true_classes(label: Column, classes: Iterable[str]) -> Array:
    """Each row's class, spelled as in `classes` if it is there."""
    fold_case = label.settings.fold_case
    spelled = {value_key(name, fold_case): name for name in classes}
    known = Domain.of(label.name, spelled.values(), fold_case=fold_case)
    words = {word: known.texts[value] for word, value in synonyms(known).items()}
    names = [
        spelled.setdefault(value_key(text, fold_case), words.get(text.casefold(), text)) for text in label.spellings()
    ]
    return np.array(names, object)[label.codes]
