"""Gathering a file's cells into coded columns, a batch of rows at a time."""

from collections.abc import Iterable, Sequence
from itertools import compress, islice, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from partyd.table.cells.ids import join_id
from partyd.table.cells.sameness import clean_all
from partyd.table.faults import Fault, counted, past_limit, quoted
from partyd.table.limits import MAX_CELL_BYTES, MAX_ROWS
from partyd.table.share import Share
from partyd.table.sources.header import Header, Row, extent
from partyd.table.sources.sheet_habits import are_units, day_number_doubt

Indexes = NDArray[np.integer[Any]]
Coded = tuple[list[str], Indexes]  # texts, and each row's position among them

_BATCH_CELLS = 1 << 16
_MOST_SHIFT = 16  # of an ID's cell, by separators that should have been quoted
_HABIT = 3  # short rows


def narrow(codes: Indexes, size: int) -> Indexes:
    """Codes below `size`, in the smallest unsigned type that holds them."""
    return codes.astype(np.min_scalar_type(max(size - 1, 0)), copy=False)


def code(cells: Sequence[str]) -> Coded:
    index = {text: position for position, text in enumerate(dict.fromkeys(cells))}
    return list(index), np.fromiter(map(index.__getitem__, cells), np.uint32, len(cells))


def _only_used(texts: list[str], codes: Indexes) -> Coded:
    used, codes = np.unique(codes, return_inverse=True)
    return [texts[place] for place in used.tolist()], codes


def _repeats(hashes: Indexes) -> Indexes:
    ordered = np.sort(hashes)
    repeated: Indexes = ordered[1:][ordered[1:] == ordered[:-1]]
    return repeated


class Cells:
    """The rows below a header. Every format delivers its cells here, where they are trimmed and checked."""

    def __init__(self, header: Header, form: dict[str, str]) -> None:
        self.header, self.request = header, header.request
        self.form = form  # how the file was written: format, encoding, separator, sheet
        if share := self.request.settings.share:
            self.form = {**form, "share": f"the share of layer {share.layer} of {share.of}"}
        self.ids: list[str] = []
        self._hashes: list[Indexes] = [np.empty(0, np.uint64)]
        self._rows = 0
        self._lines: list[Indexes] = [np.empty(0, np.uint32)]
        self._index: dict[int, dict[str, int]] = {position: {} for position in header.coded}
        self._codes: dict[int, list[Indexes]] = {position: [np.empty(0, np.uint8)] for position in header.coded}
        self._short_rows = 0
        self._first_short = 0
        self._short: list[tuple[int, list[str]]] = []  # by row: each one's line, and what may be its ID

    def add(self, lines: Indexes, ids: list[str], columns: Iterable[Coded], hashes: Indexes | None = None) -> None:
        """Take a batch: its line numbers, its IDs, and the columns of `header.coded` in order.

        IDs that come with `hashes` are known to be clean, short and not empty.
        """
        if (share := self.request.settings.share) and self.header.id is not None:
            columns = list(columns)
            kept = self._in_share(share, ids, columns)
            lines, ids, hashes = lines[kept], list(compress(ids, kept)), None if hashes is None else hashes[kept]
            columns = (_only_used(texts, codes[kept]) for texts, codes in columns)
        self._rows += len(lines)
        if self._rows > MAX_ROWS:
            raise past_limit(self.request.path, None, MAX_ROWS, "rows", "Export fewer rows.")
        self._lines.append(lines.astype(np.uint32, copy=False))
        if hashes is not None:
            self._hashes.append(hashes)
        elif self.header.id is not None:
            ids = clean_all(ids)
            self._check_size(self.header.id, ids, np.arange(len(ids)), lines)
        self.ids += ids
        for position, (texts, codes) in zip(self.header.coded, columns, strict=True):
            texts = clean_all(texts)
            self._check_size(position, texts, codes, lines)
            index = self._index[position]
            next_code = map(len, repeat(index))  # read anew for each text
            known = np.fromiter(map(index.setdefault, texts, next_code), np.uint32, len(texts))
            self._codes[position].append(narrow(known, len(index)).take(codes))

    def _in_share(self, share: Share, ids: list[str], columns: list[Coded]) -> NDArray[np.bool_]:
        """Which rows of a batch this layer keeps. Every layer keeps a row with no ID, and so reports it."""
        ids = clean_all(ids)
        if self.header.more_ids:
            others = [columns[self.header.coded.index(position)] for position in self.header.more_ids]
            parts = [clean_all([texts[code] for code in codes.tolist()]) for texts, codes in others]
            ids = [join_id(row) if all(row) else "" for row in zip(ids, *parts, strict=True)]
        return np.array([not text or share.holds(text) for text in ids], bool)

    def add_rows(self, rows: Iterable[Row]) -> None:
        fitted = filter(None, map(self._fit, rows))
        while batch := list(islice(fitted, max(_BATCH_CELLS // self.header.width, 256))):
            lines, cells = zip(*batch, strict=True)
            columns = list(zip(*cells, strict=True))
            ids = [] if self.header.id is None else list(columns[self.header.id])
            self.add(np.array(lines), ids, (code(columns[position]) for position in self.header.coded))

    def _fit(self, row: Row) -> Row | None:
        """The row at the header's width, or None if it is plainly blank."""
        line, cells = row
        width = self.header.width
        if len(cells) == width:
            return row if any(cells) else None
        size = extent(cells)
        if size == 0:
            return None
        if size > width:
            message = (
                f"the row has {size} cells, up to {quoted(cells[size - 1])}, but the header names {width}. "
                "Put quotes around any cell that holds the separator, or name the extra column."
            )
            self.lose(Fault(self.request.path, line, message, "has a row with too many cells"), cells)
            return None
        if len(cells) < width:
            self._short_rows += 1
            self._first_short = self._first_short or line
            if self.request.by_row and self.form.get("format") == "text":
                self._short.append((line, self._possible_ids(cells)))
        return line, cells[:width] + [""] * (width - len(cells))

    def lose(self, fault: Fault, cells: list[str]) -> None:
        """Give up a row whose cells may not stand in their columns."""
        self.request.lose(fault, self._possible_ids(cells))

    def _possible_ids(self, cells: list[str]) -> list[str]:
        """A separator too many or too few may stand before the ID. The first is the ID if none does."""
        if self.header.id is None:
            return []
        places, surplus = [self.header.id, *self.header.more_ids], len(cells) - self.header.width
        shifts = sorted(range(min(surplus, 0), min(max(surplus, 0), _MOST_SHIFT) + 1), key=abs) if max(places) else [0]
        found = []
        for shift in shifts:
            parts = clean_all([cells[at + shift] if 0 <= at + shift < len(cells) else "" for at in places])
            found.append(join_id(parts) if self.header.more_ids else parts[0])
        return found

    def _lose_short_rows(self, codes: dict[int, Indexes]) -> list[int]:
        """Unless the file always leaves out a row's last gaps, a short row was cut off or has lost a separator.

        Returns the lines of the rows to drop.
        """
        last = self.header.width - 1
        gap = self._index[last].get("") if last in codes else None
        ends_in_gaps = gap is not None and np.count_nonzero(codes[last] == gap) > len(self._short)
        if not ends_in_gaps and len(self._short) >= min(_HABIT, self._rows):
            return []
        for line, ids in self._short:
            message = "the row has fewer cells than the header. Give it a cell for each column, empty for a gap."
            self.request.lose(Fault(self.request.path, line, message, "has a row with too few cells"), ids)
        self._short_rows = 0
        return [line for line, _ in self._short]

    def _check_size(self, position: int, texts: list[str], codes: Indexes, lines: Indexes) -> None:
        if self.request.by_row or max(map(len, texts), default=0) * 4 <= MAX_CELL_BYTES:
            return  # by row, such a cell is unreadable to the models that need it
        long = np.array([len(text.encode()) > MAX_CELL_BYTES for text in texts])[codes]
        if long.any():
            mend = f"Shorten the cell, or list {quoted(self.header.names[position])} in `data.ignore`."
            line = int(lines[long.argmax()])
            self.request.refuse(past_limit(self.request.path, line, MAX_CELL_BYTES, "bytes in a cell", mend))

    def suspect_ids(self) -> list[int]:
        """The rows whose IDs may be empty or repeated. Sorting hashes takes less time and memory than a set."""
        if sum(map(len, self._hashes)) == self._rows and not len(_repeats(np.concatenate(self._hashes))):
            return []
        hashes = np.fromiter(map(hash, self.ids), np.int64, len(self.ids))
        return np.flatnonzero(np.isin(hashes, np.append(_repeats(hashes), hash("")))).tolist()

    def finish(self) -> tuple[Indexes, dict[int, Coded]]:
        """Each row's line and the columns by position, without blank rows, units and repeats of the header."""
        lines = np.concatenate(self._lines)
        codes = {position: np.concatenate(self._codes.pop(position)) for position in self.header.coded}
        cut_off = np.flatnonzero(np.isin(lines, self._lose_short_rows(codes))) if self._short else np.empty(0, np.intp)
        if self._short_rows:
            message = f"fewer cells than the header has ({counted(self._short_rows, 'row')} in all)."
            self.request.warn(self._first_short, f"{message} The cells lacking at the end are read as empty.")
        repeats = self._rows_like(self.header.names, codes)
        if not codes or self.header.width == 1:
            repeats = repeats[:0]  # one cell alone may be a value that happens to equal its column's name
        if len(repeats):
            self.request.warn(int(lines[repeats[0]]), "the header again. Such rows are skipped.")
        dropped = np.concatenate([cut_off, repeats, self._rows_like([""] * self.header.width, codes)])
        if self._starts_with_units(codes):
            self.request.warn(int(lines[0]), "a row with no ID and with units, as it seems. It is skipped.")
            dropped = np.append(dropped, 0)
        for position, texts in self._index.items():
            name = self.header.names[position]
            if self.request.settings.forced(name)[0] is None and (doubt := day_number_doubt(name, texts)):
                self.request.warn(None, doubt)
        if len(dropped):
            kept = np.delete(np.arange(len(lines)), dropped)
            lines, codes = lines[kept], {position: column[kept] for position, column in codes.items()}
            self.ids = [self.ids[row] for row in kept.tolist()] if self.ids else []
        if not len(lines):
            self.request.warn(None, "no rows stand below the header. If there should be some, export the table again.")
        return lines, {position: (list(self._index.pop(position)), column) for position, column in codes.items()}

    def _starts_with_units(self, codes: dict[int, Indexes]) -> bool:
        """Whether the first row has no ID, and only texts that no other row has."""
        if not self.ids or self.ids[0]:
            return False
        cells = []
        for position, column in codes.items():
            texts = list(self._index[position])
            if first := texts.pop(column[0]):
                if (column[1:] == column[0]).any():
                    return False
                cells.append((first, texts))
        return are_units(cells)

    def _rows_like(self, texts: list[str], codes: dict[int, Indexes]) -> Indexes:
        """The rows that hold just these texts."""
        if any(texts[position] not in self._index[position] for position in codes):
            return np.empty(0, np.intp)
        alike = np.ones(self._rows, bool)
        for position, column in codes.items():
            alike &= column == self._index[position][texts[position]]
        rows = np.flatnonzero(alike)
        if self.header.id is None:
            return rows
        return np.array([row for row in rows.tolist() if self.ids[row] == texts[self.header.id]], np.intp)
