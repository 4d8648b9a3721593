"""A Python value as the text of a cell that can be read in only one way."""

from datetime import date, time
from decimal import Decimal
from numbers import Integral, Real
from uuid import UUID

from partyd.table.cells.numbers import number_text, typed_number


def cell_text(value: object) -> str:
    """None, NaN and NaT are the empty text."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):  # numpy's, which is not loaded here
        return str(value).lower()
    if isinstance(value, Real | Decimal | date) and value != value:
        return ""
    if isinstance(value, Integral | date | time | UUID):
        return str(value)
    if isinstance(value, Real | Decimal):
        return typed_number(str(value) if isinstance(value, Decimal) else number_text(_as_meant(value)))
    raise TypeError(f"a fact is text, a number, a date, a bool or None, and not {type(value).__name__}")


def _as_meant(number: Real) -> float:
    """numpy's float32 0.1 lies above 0.1. Its shortest text is what was meant, and what a file of it would hold."""
    return float(str(number) if getattr(number, "itemsize", 8) < 8 else number)
