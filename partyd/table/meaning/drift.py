"""How often an attribute is unreadable, new or a gap among some records, and the words for that."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from partyd.table.domain import UNSEEN
from partyd.table.faults import quoted
from partyd.table.meaning.reader import Reader
from partyd.table.meaning.values import UNREADABLE, Values, why_unreadable
from partyd.table.sources.gathering import Indexes

Origin = Literal["file", "database", "facts"]

_NOTABLE_RISE = 0.1  # in the share of gaps, on top of three standard errors


@dataclass(frozen=True)
class Drift:
    """Counts of records. A gap where training saw none is also new."""

    attribute: str
    records: int
    unreadable: int
    new: int
    gaps: int
    training_gaps: float | None  # as a share

    def __add__(self, other: Self) -> "Drift":
        counts = (getattr(self, key) + getattr(other, key) for key in ("records", "unreadable", "new", "gaps"))
        records, unreadable, new, gaps = counts
        return Drift(self.attribute, records, unreadable, new, gaps, self.training_gaps)

    @property
    def has_more_gaps(self) -> bool:
        if self.training_gaps is None or not self.gaps:
            return False
        error = math.sqrt(self.training_gaps * (1 - self.training_gaps) / self.records)
        return self.gaps / self.records > self.training_gaps + _NOTABLE_RISE + 3 * error

    @property
    def is_notable(self) -> bool:
        return bool(self.unreadable or self.new or self.has_more_gaps)

    def __str__(self) -> str:
        unreadable, new, gaps = (
            f"{n:,} ({n / max(self.records, 1):.1%})" for n in (self.unreadable, self.new, self.gaps)
        )
        trained = "" if self.training_gaps is None else f" In training, {self.training_gaps:.1%} were gaps."
        return (
            f"of {self.records:,} record(s), {quoted(self.attribute)} is unreadable in {unreadable}, "
            f"new to the model in {new}, and a gap in {gaps}.{trained}"
        )


def count_drift(reader: Reader, read: list[Values]) -> list[Drift]:
    found = []
    for domain, values, trained in zip(reader.domains, read, reader.training_gaps, strict=True):
        rows = np.bincount(values.column.codes, minlength=len(values.codes))
        kinds = (values.codes == UNREADABLE, values.codes == UNSEEN, values.gaps)
        unreadable, new, gaps = (int(rows[kind].sum()) for kind in kinds)
        found.append(Drift(domain.name, len(values.column.codes), unreadable, new, gaps, trained))
    return found


def odd_cells(reader: Reader, read: list[Values], rows: Indexes, ids: Sequence[str], kind: int) -> Iterator[str]:
    """For each attribute, a sentence on the first of these rows in which it is UNREADABLE, or else UNSEEN."""
    for domain, values in zip(reader.domains, read, strict=True):
        entries = values.column.codes[rows]
        if not len(odd := np.flatnonzero(values.codes[entries] == kind)):
            continue
        text = values.column.texts[entries[odd[0]]]
        cell = f"{quoted(text) if text else 'a gap'} in {quoted(domain.name)}, for the ID {quoted(ids[odd[0]])},"
        count = f"{len(odd):,} of {len(ids):,} ID(s)"
        if kind == UNREADABLE:
            yield f"{cell} {why_unreadable(domain, text)} Such cells leave {count} unanswered."
        else:
            yield (
                f"{cell} is new to the model {reader.model}, so the answer may be poor. {count} have such a cell. "
                "If it is a known value in another spelling, add it to `data.respell`."
            )
