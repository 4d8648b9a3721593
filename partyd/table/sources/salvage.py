"""Reading on past a few damaged lines of a file of records, so that they cost only their own IDs."""

from partyd.table.cells.sameness import UNDECODED
from partyd.table.faults import Fault
from partyd.table.limits import MAX_CELL_BYTES, MAX_LINE_BYTES
from partyd.table.sources.decoding import as_lines, stated_encoding, to_utf8
from partyd.table.sources.request import Request


def salvaged_utf8(request: Request, content: bytes) -> tuple[bytes, str]:
    """As `to_utf8`. What is not text becomes a mark that makes its cell unreadable."""
    try:
        text, encoding = to_utf8(request.path, content, request.settings.encoding, request.warnings)
    except Fault:
        mark, stated = stated_encoding(request.path, content, request.settings.encoding)
        encoding = stated or "utf-8"
        text = as_lines(request.path, without_zeros(content[mark:].decode(encoding, "replace")).encode())
        lines, sign = text.splitlines(), UNDECODED.encode()
        if 2 * sum(sign in line for line in lines) >= len(lines):  # then the fault is the whole file's
            raise
    if len(text) > MAX_LINE_BYTES and _may_have_long_line(text):
        text = b"\n".join(line if len(line) <= MAX_LINE_BYTES else _cut_short(line) for line in text.split(b"\n"))
    return text, encoding


def without_zeros(text: str) -> str:
    return text.replace("\0", UNDECODED)


def _may_have_long_line(text: bytes) -> bool:
    step = MAX_LINE_BYTES // 2
    return any(text.find(b"\n", start, start + step) < 0 for start in range(0, len(text) - step, step))


def _cut_short(line: bytes) -> bytes:
    """Its start, which may have the ID."""
    return (line[: 4 * MAX_CELL_BYTES].decode(errors="ignore") + UNDECODED).encode()
