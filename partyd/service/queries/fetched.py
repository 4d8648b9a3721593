"""What any source of records gives for some IDs: a file, a database, or the facts in a request."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import Protocol

import numpy as np

from partyd.crypto.arrays import Array
from partyd.table.domain import UNSEEN
from partyd.table.faults import quoted
from partyd.table.meaning.drift import Drift, Origin, odd_cells
from partyd.table.meaning.reader import Reader
from partyd.table.meaning.values import UNREADABLE, Values

_SHOWN = 5


@dataclass(frozen=True, repr=False)
class Fetched:
    reader: Reader
    origin: Origin
    ids: Sequence[str]
    rows: Array  # each ID's row in `read`, or -1
    read: list[Values]  # for each of the reader's attributes, if there is a row
    drift: list[Drift]  # of a whole file, or else of these records
    lost: dict[str, str] = field(default_factory=dict)  # why some of the IDs have no row to go by
    warnings: list[str] = field(default_factory=list)  # about the source as a whole

    @property
    def listed(self) -> Array:
        """For each ID, whether the source has it, be it with a fault."""
        listed: Array = self.rows >= 0
        return listed | np.array([record in self.lost for record in self.ids], bool) if self.lost else listed

    def codes(self) -> Array:
        """By attribute and ID. An ID without a row is UNSEEN."""
        codes = np.full((len(self.reader.domains), len(self.ids)), UNSEEN, np.int32)
        places = np.flatnonzero(self.rows >= 0)
        rows = self.rows[places]
        for at, values in enumerate(self.read):
            codes[at, places] = values.codes[values.column.codes[rows]]
        return codes

    def faults(self) -> list[str]:
        """Why some IDs are not answered. This and `novelties` quote cells, so they are for this party alone."""
        lines = [f"The ID {quoted(record)} is not answered. {why}" for record, why in list(self.lost.items())[:_SHOWN]]
        if more := max(len(self.lost) - _SHOWN, 0):
            lines.append(f"Nor are {more:,} more, whose rows have such faults. `partyd check` tells more.")
        return lines + self._odd(UNREADABLE)

    def novelties(self) -> list[str]:
        return self._odd(UNSEEN)

    def _odd(self, kind: int) -> list[str]:
        if not self.read:
            return []
        places = np.flatnonzero(self.rows >= 0)
        ids = [self.ids[place] for place in places.tolist()]
        return list(odd_cells(self.reader, self.read, self.rows[places], ids, kind))


def rows_of(ids: Sequence[str], places: dict[str, int]) -> Array:
    return np.fromiter(map(places.get, ids, repeat(-1)), np.intp, len(ids))


class Source(Protocol):
    def exists(self) -> bool: ...

    async def lists(self, ids: Sequence[str]) -> Array:
        """For each ID, whether the source has it, be it with a fault."""

    async def fetch(self, reader: Reader, ids: Sequence[str]) -> Fetched:
        """Whether it fails depends on the source as a whole, and never on the IDs."""
