"""The terms for building a model: what they mean as plain values, and how they must fit each other and the grid."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, get_args

from partyd.base.errors import OpenError
from partyd.wire.pb.session_pb2 import Terms

MARKED = "marked"
MAIN_TABLE = "data"  # which no named table may be called

# Those that disclose something, and so are for `policy.terms` to list.
DisclosingTerm = Literal[
    "validation", "early_stopping", "seed", "sample_tests", "keep_unmatched", "weighted", "monotone", "explain"
]
DISCLOSING_TERMS: tuple[DisclosingTerm, ...] = get_args(DisclosingTerm)


def validation_share(terms: Terms) -> float | None:
    """The share of rows to hold out. None if there is no validation, or if the class party marks the rows."""
    return None if terms.validation in ("", MARKED) else float(terms.validation)


def table_name(terms: Terms | Mapping[str, Any], column: int | None) -> str | None:
    """The named table of this column, in a session's terms or a model's options. None stands for `data` itself."""
    entries = terms.table if isinstance(terms, Terms) else terms.get("table", ())
    return next((name for number, name in _named(without_main_tables(entries)) if number == column), None)


def without_main_tables(entries: Iterable[str]) -> list[str]:
    """`N=data` says what holds anyway, so a session's terms leave it out."""
    return [entry for entry in entries if entry.partition("=")[2] != MAIN_TABLE]


def _named(entries: Iterable[str]) -> list[tuple[int, str]]:
    return [(int(number), name) for number, _, name in (entry.partition("=") for entry in set(entries))]


def check_fit(terms: Terms, columns: int) -> None:
    """For terms whose values are each allowed."""
    if terms.early_stopping and not terms.validation:
        raise OpenError("--early-stopping watches the loss on held-out rows. Add --validation, such as 0.2.")
    if terms.keep_unmatched and columns == 1:
        raise OpenError("--keep-unmatched needs two columns or more: with one, nobody is unmatched. Leave it out.")
    named = [number for number, _ in _named(terms.table)]
    for flag, numbers in (("--without-column", terms.without_column), ("--table", named)):
        if (last := max(numbers, default=0)) > columns:
            raise OpenError(f"{flag} names column {last}, and this grid has {columns} column(s). Name one of those.")
    if len(set(terms.without_column)) == columns:
        raise OpenError("--without-column leaves out every column, so no test is left. Keep at least one.")
    if twice := [number for number in named if named.count(number) > 1]:
        raise OpenError(f"--table names column {min(twice)} twice. A column trains on one table, so give one.")
