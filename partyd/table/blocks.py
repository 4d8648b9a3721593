"""The fast path for delimited text: a block of regular lines is cut and coded with array operations.

A block is regular when every line has the same number of cells, and quotes stand only around whole cells that hold
no quote or line end. Any other block is left to the `csv` module, which reads regular ones the same way.
"""

import numpy as np
from numpy.typing import NDArray

from partyd.table.cells import Cells, Coded, Indexes, code

_LINE_END, _QUOTE = b'\n"'
_WORD = 8
_MAX_WORDS = 8  # longer cells are compared as strings
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(_WORD + 1)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)

Bytes = NDArray[np.uint8]


def add_block(cells: Cells, block: bytes, separator: str, first_line: int) -> int:
    """Add the block's rows and return their number, or add nothing and return 0 if it is not regular."""
    padded = np.frombuffer(block + bytes(_WORD * _MAX_WORDS), np.uint8)
    bounds = _cut(padded[: len(block)], ord(separator), b'"' in block)
    if bounds is None:
        return 0
    starts, sizes = bounds
    header = cells.header
    if len(starts) < header.width or sizes[header.width :].any():
        return 0
    rows = starts.shape[1]
    ids = [] if header.id is None else _texts(padded, starts[header.id], sizes[header.id])
    columns = (_code(padded, starts[position], sizes[position]) for position in header.coded)
    cells.add(np.arange(first_line, first_line + rows), ids, columns)
    return rows


def _cut(data: Bytes, separator: int, has_quotes: bool) -> tuple[Indexes, Indexes] | None:
    """Where each cell's text starts and how long it is, by column and row."""
    line_ends = data == _LINE_END
    rows = int(np.count_nonzero(line_ends))
    ends = np.flatnonzero(line_ends | (data == separator))
    if has_quotes:
        quotes = data == _QUOTE
        ends = ends[~np.logical_xor.accumulate(quotes)[ends]]
    if not line_ends[-1] or len(ends) < rows or len(ends) % rows:
        return None
    width = len(ends) // rows
    if not line_ends[ends[width - 1 :: width]].all():
        return None
    starts = np.concatenate([[0], ends[:-1] + 1])
    sizes = ends - starts
    if has_quotes:
        wrapped = quotes[starts] & quotes[ends - 1] & (sizes >= 2)
        if 2 * np.count_nonzero(wrapped) != np.count_nonzero(quotes):
            return None
        starts += wrapped
        sizes -= 2 * wrapped
    return starts.reshape(rows, width).T.copy(), sizes.reshape(rows, width).T.copy()


def _texts(data: Bytes, starts: Indexes, sizes: Indexes) -> list[str]:
    """The cells as strings, made by one split."""
    ends = np.cumsum(sizes + 1)
    joined = data.take(np.repeat(starts - (ends - sizes - 1), sizes + 1) + np.arange(ends[-1]))
    joined[ends - 1] = _LINE_END
    return joined[:-1].tobytes().decode().split("\n")


def _code(data: Bytes, starts: Indexes, sizes: Indexes) -> Coded:
    """Group equal cells by a hash of their bytes, so that only one of each group becomes a string."""
    longest = int(sizes.max())
    if longest > _WORD * _MAX_WORDS:
        return code(_texts(data, starts, sizes))
    word_at: NDArray[np.uint64] = np.ndarray((len(data) - _WORD + 1,), "<u8", data.data, strides=(1,))
    # Text has no zero byte, so padding with zeros keeps different cells different.
    words = [
        word_at[starts + offset] & _MASKS.take(sizes - offset, mode="clip") for offset in range(0, longest or 1, _WORD)
    ]
    hashes = words[0]
    for word in words[1:]:
        hashes = (hashes ^ (hashes >> np.uint64(29))) * _MIXER + word
    ordered = np.sort(hashes)
    distinct = ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])]
    codes = distinct.searchsorted(hashes)
    samples = np.empty(len(distinct), np.intp)
    samples[codes] = np.arange(len(codes))
    if len(words) > 1 and any((word[samples].take(codes) != word).any() for word in words):
        return code(_texts(data, starts, sizes))
    return _texts(data, starts[samples], sizes[samples]), codes
