"""Which value of an attribute each of a few cells is, where they come with no file: from a database or a request."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from partyd.table.column import Column
from partyd.table.domain import UNSEEN, Domain
from partyd.table.limits import MAX_CELL_BYTES
from partyd.table.readings import Readings, read_all
from partyd.table.settings import Kind, ReadSettings

UNREADABLE = -2

_TRUTHS = [("f", "t"), ("false", "true"), ("0", "1"), ("no", "yes")]  # as programs export a boolean
_BOOLEANS = {"f": 0, "t": 1, "false": 0, "true": 1}


class _Unrelated(Column):
    """Cells that an asker has put together. If one showed how to read another, the answers would give it away."""

    def readings(self, kind: Kind) -> Readings:
        return read_all(self.texts, kind, self.settings, each_alone=True)

    def holds_codes(self, kind: Kind) -> bool:
        return self.settings.forced(self.name)[0] == "nominal"


def encode_cells(domain: Domain, cells: Sequence[str], settings: ReadSettings) -> NDArray[np.int32]:
    """As `Domain.encode` of each cell alone. One that is ambiguous or too long is UNREADABLE."""
    codes = _encode(domain, cells, settings)
    if unseen := [row for row in np.flatnonzero(codes == UNSEEN).tolist() if cells[row].lower() in _BOOLEANS]:
        codes[unseen] = _truth_values(domain, settings)[[_BOOLEANS[cells[row].lower()] for row in unseen]]
    codes[[row for row, text in enumerate(cells) if len(text.encode()) > MAX_CELL_BYTES]] = UNREADABLE
    return codes


def _encode(domain: Domain, cells: Sequence[str], settings: ReadSettings) -> NDArray[np.int32]:
    return domain.encode(_Unrelated.of(domain.name, cells, settings), ambiguous=UNREADABLE)


def _truth_values(domain: Domain, settings: ReadSettings) -> NDArray[np.int32]:
    """The values of false and true, if training saw nothing but one of the ways to write them."""
    seen = {text.lower() for text in domain.texts if text}
    if domain.kind != "nominal":  # boosting orders even 0 and 1
        seen = {"0", "1"} if domain.edges == [0] else set()
    for pair in _TRUTHS:
        if seen and seen <= set(pair):
            return _encode(domain, pair, settings)
    return np.full(2, UNSEEN, np.int32)
