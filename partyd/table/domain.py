"""An attribute's pooled values, and which of them each cell is."""

from collections.abc import Iterable
from itertools import pairwise

import msgspec
import numpy as np
from numpy.typing import NDArray

from partyd.table.cells.dates import date_text
from partyd.table.cells.numbers import number_text
from partyd.table.cells.sameness import clean, value_key
from partyd.table.column import Column
from partyd.table.settings import Kind

UNSEEN = -1


class Domain(msgspec.Struct, frozen=True):
    """A nominal attribute's values are its `texts`. A binned one has its bins first, and then its stray texts."""

    name: str
    kind: Kind = "nominal"
    texts: list[str] = msgspec.field(default_factory=list)
    edges: list[float] = msgspec.field(default_factory=list)  # bin i is edges[i-1] < x <= edges[i]
    top: float | None = None  # the largest number in training, if it alone fills the last bin
    fold_case: bool = True

    @classmethod
    def of(
        cls,
        name: str,
        spellings: Iterable[str],
        *,
        kind: Kind = "nominal",
        edges: Iterable[float] = (),
        top: float | None = None,
        fold_case: bool = True,
    ) -> "Domain":
        """Merge the spellings of each value. The one shown avoids all capitals, and then is the first by code point."""
        shown: dict[str, str] = {}
        for text in sorted(set(map(clean, spellings)), key=lambda text: (text.isupper(), text)):
            shown.setdefault(value_key(text, fold_case), text)
        texts = sorted(shown.values(), key=lambda text: (text.casefold(), text))
        return cls(name, kind, texts, [float(edge) for edge in edges], None if top is None else float(top), fold_case)

    @property
    def bins(self) -> int:
        return 0 if self.kind == "nominal" else len(self.edges) + 1

    @property
    def size(self) -> int:
        return self.bins + len(self.texts)

    def labels(self) -> list[str]:
        """Each value as people read it."""
        if self.kind == "nominal":
            return list(self.texts)
        show = date_text if self.kind == "date" else number_text
        edges = [show(edge) for edge in self.edges]
        ranges = [f"{self.name} ≤ {edge}" for edge in edges[:1]]
        ranges += [f"{low} < {self.name} ≤ {high}" for low, high in pairwise(edges)]
        if self.top is not None:
            ranges.append(f"{self.name} = {show(self.top)}")
        else:
            ranges.append(f"{self.name} > {edges[-1]}" if edges else f"any {self.name}")
        return ranges + self.texts

    def encode(self, column: Column, ambiguous: int | None = None) -> NDArray[np.int32]:
        """Each row's value, or -1 if training never saw it.

        A few records may not show whether 1,234 or 01/02/2024 is meant one way or the other. That is an error only
        where the two meanings are different values of this domain. Such a row gets `ambiguous`, if that is given.
        """
        known = {value_key(text, self.fold_case): self.bins + index for index, text in enumerate(self.texts)}
        encode_texts = self._nominal if self.kind == "nominal" else self._binned
        return encode_texts(column, known, ambiguous)[column.codes]

    def _nominal(self, column: Column, known: dict[str, int], ambiguous: int | None) -> NDArray[np.int32]:
        def find(text: str) -> int:
            return known.get(value_key(text, self.fold_case), UNSEEN)

        spelled, unsure = column.respellings()
        values = [find(text) for text in spelled]
        codes = {kind: column.holds_codes(kind) for kind in {kind for kind, _, _ in unsure.values()}}
        for index, (kind, low, high) in unsure.items():
            # 1.234 is also the plain spelling of one of its meanings, so finding it as written may settle nothing.
            if values[index] == UNSEEN or (spelled[index] in (low, high) and not codes[kind]):
                found = {find(low), find(high)} - {UNSEEN}
                if len(found) <= 1:
                    values[index] = max(found, default=UNSEEN)
                elif ambiguous is None:
                    raise column.ambiguity(kind, index)
                else:
                    values[index] = ambiguous
        return np.array(values, np.int32)

    def _binned(self, column: Column, known: dict[str, int], ambiguous: int | None) -> NDArray[np.int32]:
        readings = column.readings(self.kind)
        values = np.searchsorted(self.edges, readings.low).astype(np.int32)
        if len(unsure := np.flatnonzero(values != np.searchsorted(self.edges, readings.high))):
            if ambiguous is None:
                raise column.ambiguity(self.kind, min(unsure.tolist(), key=column.line))
            values[unsure] = ambiguous
        for index in np.flatnonzero(np.isnan(readings.low)).tolist():
            values[index] = known.get(value_key(column.texts[index], self.fold_case), UNSEEN)
        return values
