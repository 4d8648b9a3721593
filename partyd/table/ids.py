"""IDs are text: 007 and 7 are different people."""

import io
import re
import sys
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from partyd.table.decoding import to_utf8
from partyd.table.faults import past_limit, quoted
from partyd.table.files import drain, load, unpack
from partyd.table.keys import clean, clean_all
from partyd.table.limits import MAX_CELL_BYTES, MAX_ROWS

_SAMPLE = 100_000
_MANGLED = (
    (r"\d(?:[.,]\d+)?[eE]\+\d+", "a long number that a spreadsheet has rounded"),
    (r"\d+[.,]0+", "a whole number that was saved as a decimal"),
    (r"[1-9]\d{0,2}(?:,\d{3})+", "a number that was saved with thousands separators"),
    (r"[1-9]\d{14}0{2,}", "a long number whose last digits a spreadsheet has zeroed"),
    (r"\d\d?-(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)", "a code that a spreadsheet took for a date"),
)


def clean_id(text: str) -> str:
    """An ID as the reader keeps it: trimmed, with accents composed and case kept."""
    return clean(text)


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


def mangled_ids(ids: Iterable[str]) -> str | None:
    """A hint, which quotes an ID, if these look as though a spreadsheet has changed them."""
    pattern = re.compile("|".join(f"({form})" for form, _ in _MANGLED))
    for text in islice(ids, _SAMPLE):
        if (found := pattern.fullmatch(text)) and found.lastindex:
            what = _MANGLED[found.lastindex - 1][1]
            return f"The ID {quoted(text)} looks like {what}. Export the file again with the ID column as text."
    return None
