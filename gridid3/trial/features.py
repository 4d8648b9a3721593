"""An estimator's input as floats, with NaN for a gap. A date is its seconds, and a category its position."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from partyd.table import Column, name_key
from partyd.table.cells.typed import cell_text
from partyd.table.limits import MAX_VALUES

Floats = NDArray[np.float64]
Categories = list[list[Any] | None]  # by feature: its values, or None for a number or a date

_TIMES = ("datetime64", "datetime", "date", "period")
_LENGTHS = ("timedelta64", "timedelta")
_TEXTS = ("categorical", "string", "bytes", "mixed", "mixed-integer", "interval")


def as_frame(given: Any) -> pd.DataFrame | None:
    """None for what holds only numbers, or is no table. scikit-learn checks and converts that."""
    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(given, np.ndarray) and given.ndim == 2 and given.dtype.kind in "OUSMm":
        frame = pd.DataFrame(given)
        if given.dtype.kind != "O" or any(isinstance(cell, str) for cell in given.flat):
            return frame
    return None


def categories_of(frame: pd.DataFrame) -> Categories:
    """Those that occur, in an order that does not depend on the rows'."""
    found: Categories = []
    for name, column in frame.items():
        values = sorted(column.dropna().unique(), key=str) if infer_dtype(column.dropna()) in _TEXTS else None
        if values and len(values) >= MAX_VALUES:
            raise ValueError(f"The feature {name!r} has {MAX_VALUES:,} categories or more. Group them, or drop it.")
        found.append(values)
    return found


def coded(frame: pd.DataFrame, categories: Categories) -> Floats:
    """A category that is not among these is -1, and so fails every test."""
    matrix = np.full(frame.shape, np.nan)
    for at, ((name, column), values) in enumerate(zip(frame.items(), categories, strict=True)):
        is_held = column.notna().to_numpy()
        if not len(held := column[is_held]):
            continue
        if values is not None:
            matrix[is_held, at] = pd.Index(values, dtype=object).get_indexer(pd.Index(held, dtype=object))
            continue
        try:
            matrix[is_held, at] = _numbers(held)
        except (ValueError, TypeError):
            raise ValueError(f"The feature {name!r} must hold real numbers or dates, as it does in `fit`.") from None
    return matrix


def _numbers(held: pd.Series) -> Any:
    if (kind := infer_dtype(held)) in _TIMES:
        moments = pd.PeriodIndex(held).start_time if kind == "period" else pd.to_datetime(held, utc=True)
        return pd.DatetimeIndex(moments).as_unit("us").asi8 / 1e6
    if kind == "complex":
        raise TypeError(kind)
    return pd.to_timedelta(held).dt.total_seconds() if kind in _LENGTHS else held.to_numpy(float)


def attribute_names(features: Sequence[str] | None, count: int) -> list[str]:
    """The features' own names, if a party's file can have them as they are. Otherwise x0, x1 and so on."""
    names = list(map(str, features)) if features is not None else []
    is_plain = all(one[:1].isalpha() and one.isprintable() and one == one.strip() and len(one) < 200 for one in names)
    if is_plain and len(set(map(name_key, names))) == count and all(map(str.isascii, names)):
        return names
    return [f"x{at}" for at in range(count)]


def as_column(name: str, numbers: Floats) -> Column:
    distinct, codes = np.unique(numbers, return_inverse=True)
    return Column.of(name, list(np.array(list(map(cell_text, distinct.tolist())), object)[codes]))


def margins(model: dict[str, Any], names: list[str], matrix: Floats) -> Floats:
    """Of the model that `partyd assemble` writes, by row and margin."""
    features = dict(zip(names, matrix.T, strict=True))

    def passes(test: dict[str, Any]) -> Any:
        values = features[test["attribute"]]
        if "at_most" in test:
            return values <= test["at_most"]
        return values == float(test["equals"]) if test["equals"] else np.isnan(values)

    total = np.tile(np.array(model["base"], float), (len(matrix), 1))
    for tree in model["trees"]:
        leaf = np.zeros(len(matrix), np.intp)
        for test in tree["tests"]:
            leaf = 2 * leaf + passes(model["tests"][test])
        total += np.array(tree["leaves"])[leaf]
    return total
