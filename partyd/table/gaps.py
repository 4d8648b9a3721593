"""A column with gaps for the people whom its party lacks."""

from dataclasses import replace

import numpy as np

from partyd.table.column import Column
from partyd.table.sources.gathering import Indexes, narrow


class WithGap(Column):
    """The gap is among its texts even if no row has one, so that its values do not tell whether anyone is lacking."""

    def __init__(self, column: Column) -> None:
        super().__init__(column.name, column.settings, column._source, column._entries, column.codes)
        if "" not in self._source.texts:
            texts, lines = [*self._source.texts, ""], np.append(self._source.lines, 0)
            self._source = replace(self._source, texts=texts, lines=lines, readings={})
        if "" not in self.texts:
            entry = self._source.texts.index("")
            at = int(np.searchsorted(self._entries, entry))  # texts keep the order of the source
            self._entries = np.insert(self._entries, at, entry)
            self.texts = [*self.texts[:at], "", *self.texts[at:]]
            self.codes = narrow(self.codes.astype(np.uint32) + (self.codes >= at), len(self.texts))

    @classmethod
    def spread(cls, column: Column, places: Indexes, rows: int) -> "WithGap":
        """So many rows, of which those at `places` are the column's and all others are gaps."""
        spread = cls(column)
        codes = np.full(rows, spread.texts.index(""), np.uint32)
        codes[places] = spread.codes
        spread.codes = narrow(codes, len(spread.texts))
        return spread

    def take(self, rows: Indexes) -> "WithGap":
        return WithGap(super().take(rows))
