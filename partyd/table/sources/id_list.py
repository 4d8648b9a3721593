"""Reading a file with one ID on each line."""

import io
import re
import sys
from pathlib import Path

from partyd.table.cells.sameness import clean, clean_all
from partyd.table.faults import past_limit
from partyd.table.limits import MAX_CELL_BYTES, MAX_ROWS
from partyd.table.sources.decoding import to_utf8
from partyd.table.sources.files import drain, load, unpack


def read_ids(path: Path | str) -> list[str]:
    """The IDs of a file with one on each line, in order. `-` is standard input."""
    if str(path) == "-":
        path = Path("standard input")
        assert isinstance(sys.stdin.buffer, io.BufferedIOBase)
        content = unpack(path, drain(path, sys.stdin.buffer))
    else:
        path = Path(path)
        content = load(path)
    content, _ = to_utf8(path, content, None, [])
    if content.count(b"\n") > MAX_ROWS:
        raise past_limit(path, None, MAX_ROWS, "rows", "Ask for fewer IDs at a time.")
    lines = clean_all(content.decode().split("\n"))
    for number, line in enumerate(lines, 1):
        if len(line.encode()) > MAX_CELL_BYTES:
            raise past_limit(path, number, MAX_CELL_BYTES, "bytes in a cell", "Give one ID on each line.")
    return [text for text in map(_unquoted, lines) if text]


def _unquoted(line: str) -> str:
    """A list saved as CSV may have its IDs in quotes."""
    if line.startswith('"') and re.fullmatch(r'"(?:[^"]|"")*"', line):
        return clean(line[1:-1].replace('""', '"'))
    return line
