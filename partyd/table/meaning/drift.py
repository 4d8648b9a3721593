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
_NOTABLE_PILE = 0.2  # likewise, in the share of the lowest or the highest bin
_LEAST_PILE = 20  # records


@dataclass(frozen=True)
class Drift:
    """Counts of records. A gap where training saw none is also new."""

    attribute: str
    records: int
    unreadable: int
    new: int
    gaps: int
    training_gaps: float | None  # as a share
    ends: tuple[int, int] = (0, 0)  # of a number: in its lowest bin, and in its highest
    training_ends: tuple[float, float] | None = None  # as shares

    def __add__(self, other: Self) -> "Drift":
        counts = (getattr(self, key) + getattr(other, key) for key in ("records", "unreadable", "new", "gaps"))
        records, unreadable, new, gaps = counts
        ends = self.ends[0] + other.ends[0], self.ends[1] + other.ends[1]
        return Drift(self.attribute, records, unreadable, new, gaps, self.training_gaps, ends, self.training_ends)

    def _has_risen(self, count: int, trained: float, rise: float) -> bool:
        return count / self.records > trained + rise + 3 * math.sqrt(trained * (1 - trained) / self.records)

    @property
    def has_more_gaps(self) -> bool:
        if self.training_gaps is None or not self.gaps:
            return False
        return self._has_risen(self.gaps, self.training_gaps, _NOTABLE_RISE)

    @property
    def pile(self) -> str:
        """A sentence, if the numbers have moved to one end. Those in another unit do, and each is readable."""
        for end, count, trained in zip(("lowest", "highest"), self.ends, self.training_ends or (), strict=False):
            if count >= _LEAST_PILE and self._has_risen(count, trained, _NOTABLE_PILE):
                share = f"{count / self.records:.1%} are in its {end} bin, and {trained:.1%} were in training"
                return f" {share}. Check its unit."
        return ""

    @property
    def is_notable(self) -> bool:
        return bool(self.unreadable or self.new or self.has_more_gaps or self.pile)

    def __str__(self) -> str:
        counts = {"unreadable": self.unreadable, "new to the model": self.new, "a gap": self.gaps}
        found = [f"{what} in {n:,} ({n / max(self.records, 1):.1%})" for what, n in counts.items() if n]
        state = " and ".join(found) or "readable in all"
        has_gaps = self.gaps and self.training_gaps is not None
        trained = f" In training, {self.training_gaps:.1%} were gaps." if has_gaps else ""
        return f"of {self.records:,} record(s), {quoted(self.attribute)} is {state}.{trained}{self.pile}"


def count_drift(reader: Reader, read: list[Values]) -> list[Drift]:
    found = []
    for domain, values, trained in zip(reader.domains, read, reader.training_gaps, strict=True):
        rows = np.bincount(values.column.codes, minlength=len(values.codes))
        kinds = (values.codes == UNREADABLE, values.codes == UNSEEN, values.gaps)
        unreadable, new, gaps = (int(rows[kind].sum()) for kind in kinds)
        shares = reader.training_ends.get(domain.name)
        low, high = (int(rows[values.codes == end].sum()) for end in (0, domain.bins - 1)) if shares else (0, 0)
        found.append(Drift(domain.name, len(values.column.codes), unreadable, new, gaps, trained, (low, high), shares))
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
