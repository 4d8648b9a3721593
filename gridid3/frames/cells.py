"""What pandas holds, as texts that a party's reader can take in only one way."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from partyd.base.errors import DataError
from partyd.table.cells.durations import seconds_text
from partyd.table.cells.ids import join_id
from partyd.table.cells.numbers import number_text
from partyd.table.cells.typed import cell_text
from partyd.table.faults import quoted


def texts_of(column: pd.Series) -> list[str]:
    """Every kind of gap is the empty text."""
    try:
        return _texts(column)
    except TypeError:
        name = quoted(str(column.name))
        raise DataError(f"{name} holds neither text, numbers nor dates. Convert the column, or drop it.") from None


def _texts(column: pd.Series) -> list[str]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, texts = column.cat.codes.to_numpy(), _texts(pd.Series(column.cat.categories))
    elif column.dtype.kind == "f":  # through numpy, since pandas would widen a float32 and so change its digits
        width = getattr(column.dtype, "numpy_dtype", getattr(column.dtype, "subtype", column.dtype))
        numbers, codes = np.unique(column.to_numpy(width, na_value=np.nan), return_inverse=True)
        texts = list(map(cell_text, numbers))
    else:
        codes, values = pd.factorize(column)
        texts = list(map(text_of, values))
    return list(np.array([*texts, ""], object)[codes])  # a gap's code is -1


def text_of(value: object) -> str:
    """A length of time is its seconds, and a period its first moment, as in a Parquet file."""
    if value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return text_of(pd.Timestamp(value) if isinstance(value, np.datetime64) else pd.Timedelta(value))
    if isinstance(value, pd.Period):
        return text_of(value.start_time)
    if isinstance(value, timedelta):
        return seconds_text(value.total_seconds())
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value) if isinstance(value, pd.Interval) else cell_text(value)


def id_texts(ids: Iterable[Any]) -> list[str]:
    """7 and 7.0 are the ID "7". A tuple is an ID of several columns."""
    return [one if type(one) is str and one else _id_text(one) for one in ids]


def _id_text(one: object) -> str:
    if isinstance(one, tuple):
        return join_id(map(_id_text, one))
    if isinstance(one, float | np.floating) and abs(float(one)) >= 2**53:
        raise DataError(f"The ID {one} is a float, which has lost its last digits. Read the IDs as text.")
    if not (text := text_of(one)):
        raise DataError("An ID is a gap. Fill it in, or drop its row.")
    return number_text(float(text)) if isinstance(one, Real) and "." in text else text
