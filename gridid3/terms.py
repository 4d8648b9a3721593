"""A session's terms as keywords."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Literal, TypedDict

from partyd.base.errors import OpenError
from partyd.terms import values
from partyd.terms.declared import TERMS
from partyd.terms.term import Term

Tables = Mapping[int, str | Sequence[str]] | Sequence[str] | str  # {2: "wide"}, or "2=wide" as on the command line


class Terms(TypedDict, total=False):
    """The options of `coordinator train` that every party agrees to. None leaves one out."""

    learner: Literal["id3", "boost"] | None
    protocol: str | None
    task: Literal["classify", "regress"] | None
    trees: int | None
    max_depth: int | None
    min_rows: int | None
    min_leaf_rows: int | None
    significance: float | None
    prune: bool | None
    learning_rate: float | None
    l2: float | None
    bins: int | None
    cipher: str | None
    sum_parts: int | None
    validation: float | Literal["marked"] | None
    early_stopping: int | None
    seed: int | None
    sample_tests: float | None
    keep_unmatched: bool | None
    weighted: bool | None
    monotone: bool | None
    without_column: int | Sequence[int] | None
    table: Tables | None
    explain: bool | None


def term_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """As fields of `TrainRequest`."""
    rest, fields = dict(given), {}
    for term in TERMS:
        value = rest.pop(term.name, None)
        if (short := term.shorthand) and rest.pop(short.name, None):
            if value not in (None, short.value):
                raise OpenError(f"{short.name}=True means {term.name}={short.value}. Give only one of the two.")
            value = short.value
        if value is not None and (field := _field(term, value)) is not None:
            fields[term.name] = field
    if unknown := next(iter(rest), None):
        nearest = difflib.get_close_matches(unknown, list(Terms.__annotations__), n=1, cutoff=0)[0]
        raise TypeError(f"There is no term {unknown!r}. The nearest is {nearest!r}.")
    return fields


def table_entries(tables: Tables) -> list[str]:
    if isinstance(tables, Mapping):
        return [f"{column}={name}" for column, names in tables.items() for name in as_list(names)]
    return list(map(str, as_list(tables)))


def as_list(given: Any) -> list[Any]:
    """For an option that may be repeated."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _field(term: Term, value: Any) -> Any:
    """None if the value turns the term off. A search may give numpy's numbers."""
    kind, field = term.values, value.item() if getattr(value, "ndim", None) == 0 else value
    match kind:
        case values.Switch():
            switches(**{term.name: field})
            return field or None
        case values.NamesByColumn():
            field, fits = table_entries(field), True
        case values.Columns():
            fits = all(_is(one, Integral) and one <= values.Whole.most for one in as_list(field))
            field = list(map(int, as_list(field))) if fits else None
        case values.ShareOrWord() | values.Choice():
            field, fits = str(field), True
        case _:
            fits = _is(field, Integral if isinstance(kind, values.Whole) else Real)
    if not (fits and kind.allows(field)):
        rule = "must be a whole number" if isinstance(kind, values.Whole) and not fits else kind.rule
        raise OpenError(f"{term.name} {rule}. It is {value!r}.")
    return None if field == [] else field


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def switches(**given: object) -> None:
    """For what agrees to something. A text such as "no", from a notebook's parameter, would count as true."""
    for name, value in given.items():
        if not isinstance(value, bool):
            raise OpenError(f"{name} must be True or False, and not {value!r}.")


def seconds(name: str, value: float | None) -> float | None:
    if value is not None and not 0 <= value <= 10**7:
        raise OpenError(f"{name} must be from 0 to 10,000,000 seconds. It is {value!r}.")
    return value
