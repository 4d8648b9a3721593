"""Reading table.txt, whose first lines describe its form."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

from partyd.training.disclosure.conditions import CONDITIONS

COLLUSION = "If parties collude"


class Row(NamedTuple):
    section: str
    conditions: tuple[str, ...]
    who: str
    learns: str


@cache
def all_rows() -> tuple[Row, ...]:
    return parse((files(__package__) / "table.txt").read_text(encoding="utf-8"))


def parse(text: str) -> tuple[Row, ...]:
    rows, section = [], ""
    for line in text.splitlines():
        if line.startswith("["):
            section = line.strip("[]")
        elif line and not line.startswith("#"):
            cells = [cell.strip() for cell in line.split("|")]
            if len(cells) != 3 or not all(cells) or not CONDITIONS.keys() >= set(cells[0].split()):
                raise ValueError(f"Expected `when | who | learns`, with known conditions: {line}")
            rows.append(Row(section, tuple(cells[0].split()), cells[1], cells[2]))
    return tuple(rows)
