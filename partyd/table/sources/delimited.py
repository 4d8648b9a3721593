"""Reading delimited text: CSV and its relatives.

pyarrow's CSV reader cannot stand in: it silently takes the rest of a file into a quote that is left open, keeps the
quotes of a cell that starts with a space, and gives no row's line, so it could replace only the fast path, at the
price of a required dependency of 170 MB.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from partyd.table.faults import Fault, past_limit
from partyd.table.limits import MAX_CELL_BYTES, MAX_LINE_BYTES, MAX_ROWS
from partyd.table.sources.decoding import to_utf8
from partyd.table.sources.gathering import Cells
from partyd.table.sources.header import HEAD_ROWS, Header, Request, Row, extent, find_header, no_header
from partyd.table.sources.regular_lines import BlockReader
from partyd.table.sources.salvage import salvaged_utf8

SEPARATORS = ",;\t|"
BLOCK_BYTES = 1 << 19
MIN_FAST_BYTES = 1 << 13  # below this, array operations cost more than they save
_SEARCHED_BYTES = 1 << 22  # for a separator
_STRAY_QUOTE = "a quoted cell runs over lines that look like rows. Check for a stray quote."


class _Cursor:
    """A place in the text, from which rows are read."""

    def __init__(self, request: Request, text: bytes, separator: str, position: int, line: int) -> None:
        self.request, self.text, self.separator = request, text, separator
        self.position, self.line = position, line
        self._stream = io.BytesIO(text)
        lines = map(bytes.decode, self._stream)
        padding = re.compile(f'" +(?={re.escape(separator)}|$)')
        self._exact = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=True)
        self._lenient = csv.reader(map(lambda line: padding.sub('"', line), lines), self._exact.dialect)  # noqa: C417
        self._warned = False

    def move_on(self, piece: bytes) -> None:
        """Forget the text that has been read, and append the next piece."""
        self.text, self.position = self.text[self.position :] + piece, 0
        self._stream.seek(0)
        self._stream.write(self.text)
        self._stream.truncate()

    def sound_rows(self, end: int, cells: Cells) -> Iterator[Row]:
        """As `rows`, but a misplaced quote costs only the line that has it."""
        while self.position < end:
            start, line = self.position, self.line
            try:
                for row in self.rows(end):
                    if self.line > line + 1 and self._looks_like_rows(start, cells.header.width):
                        raise Fault(self.request.path, line, _STRAY_QUOTE, "has a misplaced quote")
                    yield row
                    start, line = self.position, self.line
            except Fault as fault:
                self.position, self.line = _line_end(self.text, start), line + 1
                cells.lose(fault, self.text[start : self.position].decode().replace('"', "").split(self.separator))

    def rows(self, end: int, width: int = 0) -> Iterator[Row]:
        """The rows that start before `end`."""
        self._stream.seek(self.position)
        while self.position < end:
            start, line = self.position, self.line
            try:
                cells = next(self._exact)
            except csv.Error:
                cells = self._retry()
            self.position = self._stream.tell()
            self.line += self.text.count(b"\n", start, self.position - 1) + 1
            if self.line > line + 1 and not self._warned and self._looks_like_rows(start, width):
                self._warned = True
                self.request.warn(line, _STRAY_QUOTE)
            yield line, cells

    def _retry(self) -> list[str]:
        """Read the row again, allowing spaces after a closing quote."""
        self._stream.seek(self.position)
        try:
            return next(self._lenient)
        except csv.Error as error:
            if "limit" in str(error):
                mend = "Shorten the cell, or close the quote that is left open."
                raise past_limit(self.request.path, self.line, MAX_CELL_BYTES, "bytes in a cell", mend) from None
            message = 'a quote is left open, or text follows a closing quote. Inside quotes, write a quote as "".'
            raise Fault(self.request.path, self.line, message, "has a misplaced quote") from None

    def _looks_like_rows(self, start: int, width: int) -> bool:
        lines = self.text[start : self.position].splitlines()
        return width > 1 and all(line.count(self.separator.encode()) >= width - 1 for line in lines)

    def head(self) -> tuple[list[Row], list[tuple[int, int]]]:
        """The first rows, with the position and line after each. A line with a bad quote counts as one cell."""
        rows: list[Row] = []
        places = []
        while len(rows) < HEAD_ROWS and self.position < len(self.text):
            try:
                row = next(self.rows(len(self.text)))
            except Fault:
                end = _line_end(self.text, self.position)
                row = self.line, [self.text[self.position : end].decode()]
                self.position, self.line = end, self.line + 1
            follows_filled_row = bool(rows) and extent(rows[-1][1]) > 0
            if extent(row[1]) or follows_filled_row:  # a run of blank rows counts as one
                rows.append(row)
                places.append((self.position, self.line))
        return rows, places


def read_delimited(request: Request, content: bytes) -> Cells:
    if request.by_row:
        text, encoding = salvaged_utf8(request, content)
    else:
        text, encoding = to_utf8(request.path, content, request.settings.encoding, request.warnings)
    _check_size(request, text)
    return read_pieces(request, iter([text]), encoding)


def read_pieces(request: Request, pieces: Iterator[bytes], encoding: str) -> Cells:
    """Each piece is whole lines of UTF-8. A row may run on into the next piece, so that one is always at hand."""
    text = next(pieces, b"") + next(pieces, b"")
    cells, cursor = _read_head(request, text, encoding)
    for piece in pieces:
        cursor.move_on(piece)
        _read_body(cells, cursor, len(cursor.text) - len(piece))
    _read_body(cells, cursor, len(cursor.text))
    return cells


def _read_head(request: Request, text: bytes, encoding: str) -> tuple[Cells, _Cursor]:
    declared = re.match(rb'(?i)"?sep=([^"\n\x80-\xff])"?[,;\t]*(?:\n|\Z)', text)
    start = (declared.end(), 2) if declared else (0, 1)
    separators = request.settings.delimiter or (declared[1].decode() if declared else SEPARATORS)
    occurring = [mark for mark in separators if text.find(mark.encode(), 0, _SEARCHED_BYTES) >= 0]
    heads = {mark: _Cursor(request, text, mark, *start).head() for mark in occurring or separators[0]}
    separator = max(heads, key=lambda separator: _fitness(request, heads[separator][0]))
    head, places = heads[separator]
    if text.startswith(b'"', start[0]) and _has_row_names(head):
        head[0][1].insert(0, "")
    index = find_header(request, head)
    if index is None:
        raise no_header(request)
    header = Header(request, *head[index])
    header.warn_of_title(head[:index])
    cells = Cells(header, {"format": "text", "encoding": encoding, "separator": separator})
    body = [start, *places][index] if request.names_made_up else places[index]
    return cells, _Cursor(request, text, separator, *body)


def _has_row_names(head: list[Row]) -> bool:
    """R's `write.table` quotes the header, and starts each row with a name that has no cell in the header."""
    names, *rows = [cells for _, cells in head if cells] or [[]]
    is_wider = all(len(cells) == len(names) + 1 for cells in rows) and any(extent(cells) > len(names) for cells in rows)
    return is_wider and len(names) > 1 and len({cells[0] for cells in rows}) == len(rows) > 2


def _read_body(cells: Cells, cursor: _Cursor, stop: int) -> None:
    text, width = cursor.text, cells.header.width
    blocks = BlockReader(cells, cursor.separator)
    step = BLOCK_BYTES * min(1 + width // 16, 8)
    while cursor.position < stop:
        end = min(_line_end(text, cursor.position + step), stop)
        if len(text) >= MIN_FAST_BYTES and (rows := blocks.add(text, cursor.position, end, cursor.line)):
            cursor.position, cursor.line = end, cursor.line + rows
        else:
            cells.add_rows(cursor.sound_rows(end, cells) if cells.request.by_row else cursor.rows(end, width))


def _fitness(request: Request, head: list[Row]) -> tuple[bool, bool, int, int]:
    """A separator fits when it sets off the ID column's name, and cuts many rows to one width."""
    widths = Counter(len(cells) for _, cells in head if len(cells) > 1)
    rows, width = max(((rows, width) for width, rows in widths.items()), default=(0, 1))
    with_id = [cells for _, cells in head if request.names_id(cells)]
    return bool(with_id), any(len(cells) > 1 for cells in with_id), rows, width


def _line_end(text: bytes, position: int) -> int:
    return text.find(b"\n", position) + 1 or len(text)


def _count_lines(text: bytes) -> int:
    data = np.frombuffer(text, np.uint8)
    pieces = (data[start : start + BLOCK_BYTES] for start in range(0, len(data), BLOCK_BYTES))
    return sum(int(np.count_nonzero(piece == ord("\n"))) for piece in pieces)


def _check_size(request: Request, text: bytes) -> None:
    if len(text) > MAX_ROWS and _count_lines(text) > MAX_ROWS + HEAD_ROWS:
        raise past_limit(request.path, None, MAX_ROWS, "rows", "Export fewer rows.")
    position = 0
    while len(text) - position > MAX_LINE_BYTES:
        last = text.rfind(b"\n", position, position + MAX_LINE_BYTES + 1)
        if last < 0:
            line = text.count(b"\n", 0, position) + 1
            raise past_limit(request.path, line, MAX_LINE_BYTES, "bytes in a line", "Check that the file is a table.")
        position = last + 1
