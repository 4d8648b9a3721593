"""Which numbers and dates `data.missing` stands for. They match by value, so -999 also fits -999.0."""

import re

import numpy as np

from partyd.table.readings import Floats, has_digit, read_all
from partyd.table.settings import Kind, ReadSettings

_CODE = re.compile(r"[-+]?0\d+([.,]\d+)?")  # as in 007


def is_code(text: str) -> bool:
    return bool(_CODE.fullmatch(text))


def missing_values(kind: Kind, settings: ReadSettings) -> Floats:
    """A marker that is a code, or that has two readings, matches only as text."""
    if not (markers := [text for text in settings.missing if has_digit(text) and not is_code(text)]):
        return np.empty(0)
    readings = read_all(markers, kind, settings, each_alone=True)
    values: Floats = readings.low[readings.low == readings.high]
    return values
