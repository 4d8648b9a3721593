"""Which value of an attribute each cell is. Files, databases, facts and exports are all read by this.

A cell is one of training's values, or UNSEEN, or UNREADABLE. A text that training never saw is UNSEEN in a nominal
attribute, and so is a gap in any attribute. Where a number or a date is due, any other text is UNREADABLE.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from partyd.table.cells.sameness import UNDECODED
from partyd.table.column import Column
from partyd.table.domain import UNSEEN, Domain
from partyd.table.limits import MAX_CELL_BYTES
from partyd.table.meaning.synonyms import synonyms
from partyd.table.readings import Readings, cell_reader, prevailing, read_all
from partyd.table.settings import Kind, ReadSettings

UNREADABLE = -2

Codes = NDArray[np.int32]


class Unrelated(Column):
    """Cells that an asker has put together. If one showed how to read another, the answers would give it away."""

    def readings(self, kind: Kind) -> Readings:
        return read_all(self.texts, kind, self.settings, each_alone=True)

    def holds_codes(self, kind: Kind) -> bool:
        return self.settings.forced(self.name)[0] == "nominal"


@dataclass(frozen=True, repr=False)
class Values:
    """Each array has an entry for each of the column's `texts`."""

    column: Column  # as written
    codes: Codes
    gaps: NDArray[np.bool_]

    def by_row(self) -> Codes:
        return self.codes[self.column.codes]


def read_values(domain: Domain, column: Column, settings: Sequence[ReadSettings]) -> Values:
    """The column is as written. Settings after the first are tried only on cells that are no value so far."""
    codes, gaps = _read(domain, column, settings[0])

    def try_also(later: ReadSettings) -> None:
        other_codes, other_gaps = _read(domain, column, later)
        better = (codes < 0) & (other_codes > codes)
        codes[better], gaps[better] = other_codes[better], other_gaps[better]

    for later in settings[1:] if (codes < 0).any() else ():
        try_also(later)
    if domain.bins and not isinstance(column, Unrelated) and (codes == UNREADABLE).any():
        # One cell in another convention is not to leave the rest of its column in doubt.
        shown = prevailing(column.texts, domain.kind, settings[0])
        if shown and not any(getattr(one, key) for one in settings for key in shown):
            try_also(replace(settings[0], **shown))
    return Values(column, codes, gaps)


def read_loose(domain: Domain, cells: Sequence[str], settings: Sequence[ReadSettings]) -> Values:
    """For cells that come with no file. Each is read as if it stood alone."""
    return read_values(domain, Unrelated.of(domain.name, cells), settings)


def _read(domain: Domain, written: Column, settings: ReadSettings) -> tuple[Codes, NDArray[np.bool_]]:
    column = written.texts_under(settings)
    codes, words = domain.encode(column, ambiguous=UNREADABLE), synonyms(domain)
    if len(unseen := np.flatnonzero(codes == UNSEEN).tolist()):
        spelled = column.respellings()[0] if words and not domain.bins else column.texts  # so 1.0 is 1
        for at in unseen:
            text = spelled[column.codes[at]]
            is_unreadable = text and (domain.bins or UNDECODED in text)
            codes[at] = words.get(text.casefold(), UNREADABLE if is_unreadable else UNSEEN)
    codes[column.may_be_missing()[column.codes]] = UNREADABLE
    if max(map(len, written.texts), default=0) * 4 > MAX_CELL_BYTES:
        codes[np.array(list(map(is_too_long, written.texts)))] = UNREADABLE
    if "" in domain.texts:
        return codes, codes == domain.bins + domain.texts.index("")
    return codes, column.codes == (column.texts.index("") if "" in column.texts else len(column.texts))


def is_too_long(text: str) -> bool:
    return len(text.encode()) > MAX_CELL_BYTES


def is_of_another_kind(domain: Domain, text: str) -> bool:
    """Whether an unreadable cell is no number or date at all, rather than too long or ambiguous."""
    return bool(domain.bins) and not is_too_long(text) and cell_reader(domain.kind, ReadSettings())(text) is None


def why_unreadable(domain: Domain, text: str) -> str:
    """The cause and the mend, to follow the name of a cell."""
    if is_too_long(text):
        return f"has over {MAX_CELL_BYTES:,} bytes. Shorten it."
    if UNDECODED in text:
        return "has bytes that are not text. Correct the cell, or `data.encoding`."
    if is_of_another_kind(domain, text):
        return f"is not a {domain.kind}. Correct the cell, or list it in `data.missing` if it stands for a gap."
    return (
        "can be read in two ways. Write a number as 1234 or 1.2340 and a date as 2024-03-01, "
        "or set `data.decimal` or `data.date_order`."
    )
