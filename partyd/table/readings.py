"""What a column's texts mean as numbers or dates, given all that the column shows of its convention."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from unicodedata import category

import numpy as np
from numpy.typing import NDArray

from partyd.table.cells.dates import ORDERS, read_date
from partyd.table.cells.many_numbers import read_numbers
from partyd.table.cells.numbers import MARKS, read_number
from partyd.table.settings import Kind, ReadSettings

Floats = NDArray[np.float64]

FEW = 16  # up to this many numbers or dates are values in their own right
MAX_STRAYS = 4  # different texts without a digit, such as ? or n/a, that a column of numbers or dates may hold
_MANY_AGAINST = 10  # texts, to rule a convention out
SCALES: tuple[Kind, Kind] = ("number", "date")


@dataclass(frozen=True, repr=False)
class Readings:
    """The least and the greatest that each text can mean, or NaN. They differ where the text is ambiguous."""

    low: Floats
    high: Floats
    contradicted: bool  # the column shows another convention than the configured one


def has_digit(text: str) -> bool:
    if text.isascii():
        return any(map(str.isdigit, text))
    return any(category(character) in ("Nd", "No") for character in text)


def cell_reader(kind: Kind, settings: ReadSettings) -> Callable[[str], tuple[float, ...] | None]:
    return partial(read_date, first_year=settings.first_year) if kind == "date" else read_number


def _read_dates(texts: list[str], settings: ReadSettings) -> Floats:
    nothing = (np.nan,) * len(ORDERS)
    readings = (read_date(text, settings.first_year) or nothing for text in texts)
    return np.fromiter(readings, (np.float64, len(ORDERS)), len(texts))


def read_all(texts: list[str], kind: Kind, settings: ReadSettings, *, each_alone: bool = False) -> Readings:
    """Read each text under every convention, and keep the conventions that fit the whole column.

    In a column of mixed conventions, a text that fits only one has that one, and the setting decides the others.
    With `each_alone`, every column is read so, and no text has a bearing on another.
    """
    conventions, chosen = (ORDERS, settings.date_order) if kind == "date" else (MARKS, settings.decimal)
    by_text = _read_dates(texts, settings) if kind == "date" else read_numbers(texts)
    values = np.ascontiguousarray(by_text.T)  # numpy is slow along a short last axis
    fits = ~np.isnan(values)
    viable = np.ones(len(conventions), bool) if each_alone else np.all(fits | ~fits.any(axis=0), axis=1)
    contradicted = False
    if chosen is not None:
        choice = list(conventions).index(chosen)
        contradicted = bool(viable.any() and not viable[choice])
        if not contradicted:
            values = np.where(fits[choice], values[choice], values)
    elif viable.any():
        values = values[viable]
    return Readings(np.fmin.reduce(values), np.fmax.reduce(values), contradicted)


def prevailing(texts: list[str], kind: Kind, settings: ReadSettings) -> dict[str, str]:
    """The setting that many texts show and only one is against, which is then a slip. With more, exports were mixed."""
    fits = ~np.isnan(_read_dates(texts, settings) if kind == "date" else read_numbers(texts))
    against = (~fits & fits.any(axis=1, keepdims=True)).sum(axis=0)
    best, second = np.argsort(against)[:2].tolist()
    if against[best] != 1 or against[second] < _MANY_AGAINST:
        return {}
    return {"date_order": ORDERS[best]} if kind == "date" else {"decimal": MARKS[best]}
