"""Whether a column can be taken as nominal, in which case its values go to the other parties of its grid column."""

import re

import numpy as np

from partyd.table.cells.sameness import value_key
from partyd.table.column import DIVISION_ERROR, Column
from partyd.table.faults import Fault, config_line, past_limit, quoted
from partyd.table.limits import MAX_VALUES
from partyd.table.readings import FEW, MAX_STRAYS, SCALES, cell_reader, has_digit
from partyd.table.settings import Kind

_EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.\w+")


def check_nominal(column: Column) -> None:
    """Refuse to treat as nominal a column whose values would point to people, or are too many."""
    name, ignored = quoted(column.name), config_line("ignore", [column.name])
    values = _values(column)
    filled, rows = values - {""}, len(column.codes) - column.count_empty()
    if _points_to_people(column, values):
        message = (
            f"{name} has {len(filled):,} different values in {rows:,} rows, so it would point to people. "
            f"Leave it out with {ignored}, or use it anyway with {as_nominal(column)}. {near_miss(column)}"
        )
        raise Fault(column.path, None, message.rstrip(), "has a column that is nearly unique per row")
    if len(values) > MAX_VALUES:
        mend = f"Group the values of {name}, or leave it out with {ignored}. {near_miss(column)}"
        raise past_limit(column.path, None, MAX_VALUES, "values of an attribute", mend.rstrip())


def as_nominal(column: Column) -> str:
    return config_line("kinds", {column.name: "nominal"})


def is_nearly_unique(column: Column) -> bool:
    """Whether `check_nominal` refuses the column for that reason."""
    return _points_to_people(column, _values(column))


def _values(column: Column) -> set[str]:
    texts = column.texts if len(column.texts) > 4 * MAX_VALUES else column.respellings()[0]
    return {value_key(text, column.settings.fold_case) for text in texts}


def _points_to_people(column: Column, values: set[str]) -> bool:
    rows = len(column.codes) - column.count_empty()
    return column.settings.forced(column.name)[0] != "nominal" and _nearly_unique(column, values - {""}, rows)


def _nearly_unique(column: Column, values: set[str], rows: int) -> bool:
    """In a handful of rows an honest attribute may never repeat, so only e-mail addresses are refused there."""
    least = 2 if all(map(_EMAIL.fullmatch, values)) else 12
    if 12 <= len(values) <= FEW + MAX_STRAYS and any(column.misfit(kind) is None for kind in SCALES):
        return False
    return len(values) >= max(least, 0.9 * rows) or len(values) >= max(50, 0.7 * rows)


def odd_cells(column: Column, kind: Kind) -> list[int]:
    """The texts that are not of this kind, in the file's order. Those with a digit are the likelier slips."""
    is_unread = np.isnan(column.readings(kind).low)
    unread = [index for index, text in enumerate(column.texts) if text and is_unread[index]]
    slips = [index for index in unread if _is_slip(column.texts[index])]
    return sorted(slips or unread, key=column.line)


def _is_slip(text: str) -> bool:
    return has_digit(text) and value_key(text, True) != DIVISION_ERROR


def near_miss(column: Column) -> str:
    """What to mend if just some odd cells keep the column from being binned. Otherwise nothing."""
    texts = column.texts
    sample = texts[:: max(len(texts) // 64, 1)]
    for kind in SCALES if len(texts) > FEW else ():
        read = cell_reader(kind, column.settings)
        if 2 * sum(read(text) is not None for text in sample) < len(sample) or column.misfit(kind) is None:
            continue
        odd = odd_cells(column, kind)
        cells = ", ".join(f"{quoted(texts[index])} on line {column.line(index)}" for index in odd[:5])
        cells += f" and {len(odd) - 5:,} more" if len(odd) > 5 else ""
        return f"It would be binned as {kind}s but for {cells}. Correct such cells, or list them in `data.missing`."
    return ""
