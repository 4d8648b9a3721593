"""IDs are text: 007 and 7 are different people.

An ID of several columns is its parts joined by `|`. A backslash stands before each `|` or backslash within a part,
so different parts never give one ID.
"""

import re
from collections.abc import Iterable
from itertools import islice

from partyd.table.cells.sameness import clean
from partyd.table.faults import quoted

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


def join_id(parts: Iterable[str]) -> str:
    return "|".join(part.replace("\\", "\\\\").replace("|", "\\|") for part in parts)


def id_parts(text: str) -> list[str]:
    """The reverse of `join_id`, for parts that are not empty."""
    return [re.sub(r"(?s)\\(.)", r"\1", part) for part in re.findall(r"(?s)(?:[^\\|]|\\.)+", text)]


def mangled_ids(ids: Iterable[str]) -> str | None:
    """A hint, which quotes an ID, if these look as though a spreadsheet has changed them."""
    pattern = re.compile("|".join(f"({form})" for form, _ in _MANGLED))
    for text in (part for whole in islice(ids, _SAMPLE) for part in whole.split("|")):
        if (found := pattern.fullmatch(text)) and found.lastindex:
            what = _MANGLED[found.lastindex - 1][1]
            return f"The ID {quoted(text)} looks like {what}. Export the file again with the ID column as text."
    return None
