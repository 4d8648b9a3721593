"""The fast path for delimited text: a block of regular lines is cut and coded with array operations.

A block is regular when every line has the same number of cells, and quotes stand only around whole cells that hold
no quote or line end. Any other block is left to the `csv` module, which reads regular ones the same way.
"""

import numpy as np
from numpy.typing import NDArray

from partyd.table.sources.gathering import Cells, Indexes
from partyd.table.sources.packed_cells import LONG, REMEMBERED, Bytes, Coder, id_texts

_LINE_END, _QUOTE = b'\n"'


class BlockReader:
    def __init__(self, cells: Cells, separator: str) -> None:
        self._cells, self._separator = cells, ord(separator)
        self._coders = [Coder(range(position, position + 1)) for position in cells.header.coded]
        self._joined = False

    def add(self, text: bytes, start: int, end: int, first_line: int) -> int:
        """Add the rows of `text[start:end]` and return their number, or add nothing and return 0 if it is irregular."""
        if end + LONG > len(text):
            block = text[start:end]
            if end >= len(text):
                block = block.rstrip(b"\n") + b"\n"
            text, start, end = block + bytes(LONG), 0, len(block)
        data = np.frombuffer(text, np.uint8, end - start + LONG, start)
        bounds = _cut(data[:-LONG], self._separator, text.find(b'"', start, end) >= 0)
        if bounds is None:
            return 0
        starts, sizes = bounds
        header = self._cells.header
        if len(starts) < header.width or sizes[header.width :].any():
            return 0
        lines = np.arange(first_line, first_line + starts.shape[1], dtype=np.uint32)
        ids, hashes = ([], None) if header.id is None else id_texts(data, starts[header.id], sizes[header.id])
        columns = (column for coder in self._coders for column in coder.code(data, starts, sizes))
        self._cells.add(lines, ids, columns, hashes)
        if not self._joined:
            self._coders, self._joined = _join(self._coders), True
        return len(lines)


def _join(coders: list[Coder]) -> list[Coder]:
    """Code neighbours together where the first block shows that they have few and short values between them."""
    runs: list[range] = []
    combinations = span = 0
    for coder in coders:
        texts = coder.texts[0] if coder.texts else []
        values = len(texts) or REMEMBERED + 1  # a coder that remembers none had too many
        longest = max((len(text.encode()) for text in texts), default=0)
        size = longest + len('"",')
        combinations, span = combinations * values, span + size
        if runs and runs[-1].stop == coder.positions.start and combinations <= REMEMBERED and span < LONG:
            runs[-1] = range(runs[-1].start, coder.positions.stop)
        else:
            runs.append(coder.positions)
            combinations, span = values, size
    return [Coder(run) for run in runs]


def _cut(data: Bytes, separator: int, has_quotes: bool) -> tuple[Indexes, Indexes] | None:
    """Where each cell's text starts and how long it is, by column and row."""
    marks = data == _LINE_END
    rows = int(np.count_nonzero(marks))
    marks |= data == separator
    bounds = _bounds(data, np.flatnonzero(marks), rows)
    if has_quotes:
        quotes = data == _QUOTE
        bounds = _unwrap(quotes, bounds)
        if bounds is None:  # some separators may stand inside quotes
            bounds = _unwrap(quotes, _bounds(data, np.flatnonzero(marks & ~np.logical_xor.accumulate(quotes)), rows))
    return None if bounds is None else (bounds[0].reshape(rows, -1).T, bounds[1].reshape(rows, -1).T)


def _bounds(data: Bytes, ends: Indexes, rows: int) -> tuple[Indexes, Indexes] | None:
    if len(ends) < rows or len(ends) % rows:
        return None
    width = len(ends) // rows
    if (data.take(ends[width - 1 :: width]) != _LINE_END).any():
        return None
    starts = np.empty_like(ends)
    starts[0] = 0
    np.add(ends[:-1], 1, out=starts[1:])
    ends -= starts
    return starts, ends


def _unwrap(quotes: NDArray[np.bool_], bounds: tuple[Indexes, Indexes] | None) -> tuple[Indexes, Indexes] | None:
    """Leave out the quotes around cells, if there are no others."""
    if bounds is None:
        return None
    starts, sizes = bounds
    wrapped = quotes.take(starts) & quotes.take(starts + sizes - 1) & (sizes >= 2)
    if 2 * np.count_nonzero(wrapped) != np.count_nonzero(quotes):
        return None
    return (starts + 1, sizes - 2) if wrapped.all() else (starts + wrapped, sizes - 2 * wrapped)
