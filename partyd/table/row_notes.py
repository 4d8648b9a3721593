"""The two columns that say how a row is used, and are never attributes: its weight, and whether it is held out."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from partyd.table.cells.sameness import NO, YES
from partyd.table.column import Column
from partyd.table.faults import Fault, quoted
from partyd.table.limits import MAX_WEIGHT
from partyd.table.readings import Floats


def row_weights(column: Column, ids: list[str]) -> Floats:
    readings = column.readings("number")
    is_plain = np.array(["%" not in text for text in column.texts], bool)  # 50% may be meant as 50 or as 0.5
    is_sound = is_plain & (readings.high >= 0) & (readings.low <= MAX_WEIGHT)
    if is_sound.all():
        numbers = column.scale("number")  # which refuses a text with two meanings
        return numbers[column.codes] + 0.0
    wanted = f"--weighted needs a plain number from 0 to {MAX_WEIGHT:,} in each row. Correct such cells."
    raise _bad_cell(column, ids, is_sound, wanted, "has a weight that cannot be used")


def row_marks(column: Column, ids: list[str]) -> NDArray[np.bool_]:
    """Whether each row is marked as held out. A gap is no mark."""
    numbers, words = column.readings("number").low, [text.casefold() for text in column.texts]
    is_certain = numbers == column.readings("number").high
    yes = np.array([word in YES for word in words], bool) | (is_certain & (numbers == 1))
    no = np.array([not word or word in NO for word in words], bool) | (is_certain & (numbers == 0))
    if (yes | no).all():
        marks: NDArray[np.bool_] = yes[column.codes]
        return marks
    wanted = (
        "--validation marked needs yes or no, true or false, 1 or 0, or a gap in each row. "
        "Correct such cells, or turn other words into these with `data.respell`."
    )
    raise _bad_cell(column, ids, yes | no, wanted, "has a mark for validation that cannot be read")


READERS: dict[str, Callable[[Column, list[str]], object]] = {"weight": row_weights, "validation": row_marks}


def _bad_cell(column: Column, ids: list[str], is_sound: NDArray[np.bool_], wanted: str, kind: str) -> Fault:
    bad_rows = np.flatnonzero(~is_sound[column.codes])
    row = int(bad_rows[0])
    index = int(column.codes[row])
    cell = quoted(column.texts[index]) if column.texts[index] else "empty"
    more = f", and {len(bad_rows) - 1:,} more cannot be used" if len(bad_rows) > 1 else ""
    message = f"{quoted(column.name)} is {cell} for the ID {quoted(ids[row])}{more}. {wanted}"
    return Fault(column.path, column.line(index), message, kind)
