"""The table as the docs show it."""

from itertools import groupby

from partyd.training.disclosure.conditions import CONDITIONS
from partyd.training.disclosure.names import NAMES
from partyd.training.disclosure.rows import COLLUSION, all_rows

BEGIN = "<!-- From here to the end mark, `python -m partyd.training.disclosure` writes this page. -->"
END = "<!-- End of what is generated. -->"


def regenerated(page: str) -> str:
    """The page, with all between its two marks written anew."""
    if not -1 < page.find(BEGIN) < page.find(END):
        raise ValueError(f"The page needs the line `{BEGIN}`, and later `{END}`.")
    return "\n".join([page.partition(BEGIN)[0] + BEGIN, *_lines(), "", END + page.partition(END)[2]])


def _lines() -> list[str]:
    names, lines = {key: name.in_docs for key, name in NAMES.items()}, []
    for section, rows in groupby(all_rows(), lambda row: row.section):
        heads = "these together | could open" if section == COLLUSION else "who | learns"
        lines += ["", f"## {section}", "", f"| when | {heads} |", "|---|---|---|"]
        for row in rows:
            when = ", ".join(CONDITIONS[word].in_docs for word in row.conditions)
            lines.append(f"| {when} | {row.who.format_map(names)} | {row.learns.format_map(names)} |")
    return lines
