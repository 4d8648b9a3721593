"""A length of time is a number of seconds, however it was stored."""

import re
from decimal import Decimal

from partyd.table.cells.numbers import number_text, typed_number

DAY = 86_400

_ISO = re.compile(r"P(?:(.+)Y)?(?:([^T]+)M)?(?:(.+)D)?(?:T(?:(.+)H)?(?:(.+)M)?(?:(.+)S)?)?")


def seconds_text(seconds: float | Decimal, months: int = 0) -> str:
    """A month is 30 days and a year 365.25, as in PostgreSQL's `extract(epoch from ...)`."""
    years, rest = divmod(abs(months), 12)
    of_months = (years * 1461 * DAY // 4 + rest * 30 * DAY) * (-1 if months < 0 else 1)
    return typed_number(number_text(float(seconds + of_months)))


def iso_seconds(text: str) -> str:
    """For a duration such as P1DT-2H. Other text, such as infinity, stays as it is."""
    if not (found := _ISO.fullmatch(text)):
        return text
    years, months, days, hours, minutes, seconds = (Decimal(part or 0) for part in found.groups())
    return seconds_text(days * DAY + hours * 3600 + minutes * 60 + seconds, int(12 * years + months))
