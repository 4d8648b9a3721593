"""The wording of messages about a file."""

import json
from collections import Counter
from pathlib import Path

from partyd.base.errors import DataError
from partyd.base.text import printable

_SHOWN_CHARACTERS = 40
_SHOWN_ITEMS = 12
_SHOWN_FAULTS = 5  # of one kind


def quoted(text: str) -> str:
    """A user's text as it appears in a message: short, and safe to print."""
    return f'"{printable(text[:_SHOWN_CHARACTERS])}{"..." * (len(text) > _SHOWN_CHARACTERS)}"'


def listed(texts: list[str]) -> str:
    return ", ".join(map(quoted, texts[:_SHOWN_ITEMS])) + ", ..." * (len(texts) > _SHOWN_ITEMS)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def config_line(key: str, value: object) -> str:
    """A setting, as it can be pasted under `data`."""
    return f"`data.{key}: {printable(json.dumps(value, ensure_ascii=False))}`"


def located(path: Path, line: int | None, message: str) -> str:
    return f"{printable(str(path))}{f', line {line}' if line else ''}: {message}"


class Fault(DataError):
    """A fault at a place in a file. `kind` is all that other parties hear, so it is always fixed text."""

    def __init__(self, path: Path, line: int | None, message: str, kind: str) -> None:
        super().__init__(located(path, line, message), public=f"its table {kind}")


class Faults:
    """The first few faults of each kind, and a count of the rest."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: dict[str, list[str]] = {}
        self._of_rows: set[str] = set()  # the kinds that cost only their own row

    def add(self, fault: Fault, *, is_of_a_row: bool = False) -> None:
        kind = str(fault.public)
        if is_of_a_row:
            self._of_rows.add(kind)
        self._counts[kind] += 1
        if self._counts[kind] <= _SHOWN_FAULTS:
            self._first.setdefault(kind, []).append(str(fault))

    def messages(self, *, of_rows: bool | None = None) -> list[str]:
        """All, or only those that do or do not cost just a row."""
        messages = []
        for kind, first in self._first.items():
            if of_rows not in (None, kind in self._of_rows):
                continue
            more = self._counts[kind] - len(first)
            messages += [*first[:-1], first[-1] + (f" ({more:,} more like it.)" if more else "")]
        return messages


def past_limit(path: Path, line: int | None, limit: int, unit: str, mend: str) -> Fault:
    return Fault(path, line, f"past the limit of {limit:,} {unit}. {mend}", f"is past the limit on {unit}")
