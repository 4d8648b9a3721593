"""What spreadsheets leave in a table of any format: a row of units, and dates as day numbers."""

import re
from collections.abc import Iterable
from itertools import islice

from partyd.table.cells.dates import date_text
from partyd.table.cells.numbers import read_number
from partyd.table.faults import quoted

_SAMPLE = 50
_DAY_NUMBER = re.compile(r"(\d{5})(?:[.,]\d+)?")
_DAY_OF_1970 = 25_569
_LAST_DAY = 55_000  # in 2050
_DATE_WORDS = re.compile(
    r"\b(?:date|datum|fecha|timestamp|dob|born|birth(?:date|day)|joined|created|since|(?:at|on)$)\b"
)


def are_units(cells: list[tuple[str, list[str]]]) -> bool:
    """Given each filled cell of a row and the other texts of its column: whether words stand over numbers."""
    return not any(read_number(cell) for cell, _ in cells) and any(
        (below := list(islice(filter(None, others), _SAMPLE))) and all(map(read_number, below)) for _, others in cells
    )


def day_number_doubt(name: str, texts: Iterable[str]) -> str | None:
    """Such numbers could as well be salaries, so the column's name must suggest dates too."""
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).lower()
    if not _DATE_WORDS.search(words) or words.endswith("to date"):
        return None
    sample = list(islice(filter(None, texts), _SAMPLE))
    days = [int(found[1]) for found in map(_DAY_NUMBER.fullmatch, sample) if found and int(found[1]) < _LAST_DAY]
    if not days or len(days) < 0.8 * len(sample):
        return None
    return (
        f"{quoted(name)} is read as numbers, but they may be a spreadsheet's serial numbers for dates: {days[0]} would "
        f"be {date_text((days[0] - _DAY_OF_1970) * 86_400)}. If so, format the cells as dates and save the file again."
    )
