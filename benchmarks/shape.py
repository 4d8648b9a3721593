"""How much the public shape of an ID3 tree tells about the attributes at its splits, on the mushroom table.

Every party and the coordinator see each split's column and number of branches. Every party also knows each attribute's
number of values. A split is identified if, given all that, only one attribute can stand there. No attribute stands
twice on a path. A guess is an even draw among the attributes that can.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import mean
from typing import Any

from benchmarks.harness import Rows, parser_with_data, read_rows
from partyd.base.text import table_lines
from tests.support.session import cut, train

Sign = tuple[int, int]  # an attribute's column and number of values


@dataclass
class Case:
    columns: int
    terms: dict[str, Any]
    most_values: int | None = None  # the parties merge each attribute's rarer values, to leave this many


CASES = [
    *(Case(columns, {}) for columns in (2, 3, 5)),
    Case(3, {"max_depth": 2}),
    Case(3, {"min_rows": 100}),
    *(Case(3, {}, most_values) for most_values in (4, 2)),
    Case(
        3,
        {
            "learner": "boost",
        },
    ),
]


def splits_shown(view: dict[str, Any]) -> Iterator[tuple[int, int | None]]:
    """Each split's column, and its number of branches if that depends on the attribute."""
    yield from ((node["owner"], len(node["children"])) for node in view.get("nodes", []) if node["children"])
    yield from ((level["owner"], None) for tree in view.get("trees", []) for level in tree["levels"])


def signs(header: list[str], rows: Rows, columns: int) -> list[Sign]:
    """Of the attributes with several values, since one with a single value is not worth a split."""
    files, found = cut(header, [rows], columns), []
    for column in range(1, columns + 1):
        names, *cells = files[f"p{column}1"]
        places = [place for place, name in enumerate(names) if name in header[:-1]]
        found += [(column, len({row[place] for row in cells})) for place in places]
    return [sign for sign in found if sign[1] > 1]


def merged(rows: Rows, most_values: int) -> Rows:
    *attributes, labels = zip(*rows, strict=True)
    kept = [dict(Counter(cells).most_common(most_values - 1)) for cells in attributes]
    columns = [
        [cell if cell in own else "other" for cell in cells] for cells, own in zip(attributes, kept, strict=True)
    ]
    return [list(row) for row in zip(*columns, labels, strict=True)]


def measure(header: list[str], rows: Rows, case: Case) -> list[object]:
    rows = merged(rows, case.most_values) if case.most_values else rows
    view = train(header, [rows[::2], rows[1::2]], case.columns, **case.terms).views["p11"].to_json()
    known, splits = signs(header, rows, case.columns), list(splits_shown(view))
    # Attributes of one sign can swap places throughout the tree, so the paths rule none of them out.
    choices = [sum(at == owner and branches in (size, None) for at, size in known) for owner, branches in splits]
    by_column = [sum(at == owner for at, _ in known) for owner, _ in splits]
    flags = " ".join(f"--{term.replace('_', '-')} {value}" for term, value in case.terms.items())
    guesses = [f"{mean(1 / count for count in counts):.0%}" for counts in (choices, by_column)]
    return [case.columns, flags or "default", case.most_values or "all", len(splits), choices.count(1), *guesses]


def main() -> None:
    header, training, held_out = read_rows(parser_with_data(__doc__).parse_args().data, "mushroom")
    results = [measure(header, training + held_out, case) for case in CASES]
    heads = ["columns", "terms", "values", "splits", "identified", "guessed right", "by the column alone"]
    print("\n".join(table_lines([heads, *results])))


if __name__ == "__main__":
    main()
