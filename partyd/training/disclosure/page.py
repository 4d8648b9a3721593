"""The table as the docs show it."""

from itertools import groupby

from partyd.training.disclosure.conditions import CONDITIONS
from partyd.training.disclosure.names import NAMES
from partyd.training.disclosure.rows import COLLUSION, Row, all_rows

BEGIN = "<!-- From here to the end mark, `python -m partyd.training.disclosure` writes this page. -->"
END = "<!-- End of what is generated. -->"


def regenerated(page: str) -> str:
    """The page, with all between its two marks written anew."""
    if not -1 < page.find(BEGIN) < page.find(END):
        raise ValueError(f"The page needs the line `{BEGIN}`, and later `{END}`.")
    return "\n".join([page.partition(BEGIN)[0] + BEGIN, *_lines(), "", END + page.partition(END)[2]])


def _lines() -> list[str]:
    lines = []
    for section, rows in groupby(all_rows(), lambda row: row.section):
        by_conditions: dict[tuple[str, ...], list[str]] = {}
        for row in rows:
            by_conditions.setdefault(row.conditions, []).append(_item(row))
        lines += ["", f"## {section}"]
        for conditions, items in by_conditions.items():
            when = ", ".join(CONDITIONS[word].in_docs for word in conditions)
            lines += ["", f"**{when[0].upper()}{when[1:]}**", "", *items]
    return lines


def _item(row: Row) -> str:
    names = {key: name.in_docs for key, name in NAMES.items()}
    who = f"*{row.who}* could open" if row.section == COLLUSION else f"*{row.who}:*"
    return f"- {who} {row.learns}.".format_map(names)
