"""Reading a file a piece at a time, for a party that keeps only its share and may have no room for the rest."""

import gzip
import io
import zlib
from collections.abc import Iterator
from typing import IO

from partyd.table.faults import Fault, past_limit
from partyd.table.limits import MAX_CELL_BYTES, MAX_FILE_BYTES, MAX_LINE_BYTES, MAX_ROWS
from partyd.table.sources import decoding
from partyd.table.sources.delimited import read_pieces
from partyd.table.sources.files import damaged_gzip, is_parquet, unreadable
from partyd.table.sources.gathering import Cells
from partyd.table.sources.request import Request
from partyd.table.sources.salvage import without_zeros

PIECE_BYTES = 4 << 20  # a row whose cells hold line breaks may be this long


def read_streamed(request: Request) -> Cells | None:
    """None for what can only be read whole: a workbook, gzipped Parquet or a pipe."""
    try:
        if not request.path.is_file():
            return None
        if is_parquet(request.path):
            from partyd.table.sources.typed.parquet import read_parquet

            return read_parquet(request, None)
        with request.path.open("rb") as file:
            if file.peek().startswith(b"\x1f\x8b"):
                return _read_gzip(request, file)
            return _read_text(request, file)
    except OSError as error:
        raise unreadable(request.path, error) from None


def _read_gzip(request: Request, file: IO[bytes]) -> Cells | None:
    try:
        return _read_text(request, io.BufferedReader(gzip.GzipFile(fileobj=file)))
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise damaged_gzip(request.path) from None


def _read_text(request: Request, stream: IO[bytes]) -> Cells | None:
    start = stream.read(PIECE_BYTES)
    if start.startswith((b"PK\x03\x04", b"PAR1")):
        return None
    mark, encoding = decoding.stated_encoding(request.path, start, request.settings.encoding)
    if encoding:
        decoding.warn_if_utf8(request.path, start[: start.rfind(b"\n") + 1], encoding, request.warnings)
    else:
        stream.seek(0)
        encoding = _guess_encoding(request, stream)
    stream.seek(mark)
    return read_pieces(request, _pieces(request, stream, encoding), encoding)


def _guess_encoding(request: Request, stream: IO[bytes]) -> str:
    """From the first lines that are not ASCII, wherever they stand. Those between are blanked, and so still counted."""
    sample, first_line = b"", 1
    while len(sample) < PIECE_BYTES and (piece := _read_piece(stream)):
        _check_size(request, stream, first_line)
        if not piece.isascii():
            sample += b"\n".join(b"" if line.isascii() else line for line in piece.split(b"\n"))
        elif not sample:
            first_line += piece.count(b"\n") or piece.count(b"\r")
    if decoding.is_utf8(sample):
        return "utf-8"
    try:
        return decoding.code_page(request.path, sample, request.warnings, first_line)
    except Fault:
        if not request.by_row:
            raise
        return "utf-8"  # and the cells that are not will be unreadable


def _read_piece(stream: IO[bytes]) -> bytes:
    """It ends after a byte under the digits, such as a line end or a comma, which no encoding has within a letter."""
    piece = stream.read(PIECE_BYTES)
    rest = bytearray()
    while len(rest) < MAX_CELL_BYTES and (byte := stream.read(1)):
        rest += byte
        if byte < b"0":
            break
    return piece + rest


def _pieces(request: Request, stream: IO[bytes], encoding: str) -> Iterator[bytes]:
    """Whole lines, as UTF-8 with line feeds."""
    # A byte that does not fit is let through as a surrogate, so that encoding the piece finds its line.
    reader, line = io.TextIOWrapper(stream, encoding, "replace" if request.by_row else "surrogateescape", newline=""), 1
    try:
        while text := reader.read(PIECE_BYTES):
            rest = reader.readline(MAX_LINE_BYTES)
            if len(rest) == MAX_LINE_BYTES:
                mend = "Check that the file is a table."
                raise past_limit(request.path, line + text.count("\n"), MAX_LINE_BYTES, "bytes in a line", mend)
            if rest.endswith("\r"):  # it may be the first of CR CR LF
                rest += reader.readline(MAX_LINE_BYTES)
            text = without_zeros(text + rest) if request.by_row else text + rest
            piece = decoding.as_lines(request.path, text.encode(), line)
            line += piece.count(b"\n")
            _check_size(request, stream, line)
            yield piece
    except UnicodeEncodeError as error:
        before = error.object[: error.start].encode()
        raise decoding.not_in(request.path, encoding, line - 1 + decoding.line_at(before, len(before))) from None
    except UnicodeError:
        raise decoding.not_in(request.path, encoding, None) from None
    finally:
        if not stream.closed:
            reader.detach()


def _check_size(request: Request, stream: IO[bytes], line: int) -> None:
    if stream.tell() > (most := MAX_FILE_BYTES * request.shares):
        raise past_limit(request.path, None, most, "bytes in a file", "Export fewer rows or columns.")
    if line > (most := MAX_ROWS * request.shares):
        raise past_limit(request.path, None, most, "rows", "Export fewer rows.")
