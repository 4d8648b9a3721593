"""What one cell can mean as a date, in seconds since 1970. A time with no zone is taken as UTC."""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta

from partyd.table.cells.numbers import narrowed

ORDERS = ("dmy", "mdy", "ymd")

_EPOCH = datetime(1970, 1, 1)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d)?")  # the usual case
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: month for month, name in enumerate(_NAMES.split(), 1) for size in (3, 4, 9)}
_TIME = (
    r"(?:(?:t|,?\s+)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d{1,9})?))?\s?(?P<half>[ap]m)?"
    r"\s?(?:z|utc|gmt|(?P<east>[-+])(?P<zone_hours>[01]\d)(?::?(?P<zone_minutes>[0-5]\d))?)?)?"
)
_YEAR_FIRST = r"(?P<y>\d{4})(?P<gap>[-/.])(?P<m>\d\d?)(?P=gap)(?P<d>\d\d?)"
# 1.2.10 is more likely a version than a date.
_ANY_ORDER = r"(?!(?:\d\.\d\d?|\d\d\.\d)\.\d\d$)(?P<a>\d\d?)(?P<gap>[-/.]) ?(?P<b>\d\d?)(?P=gap) ?(?P<y>\d{4}|\d\d)"
_DAY_FIRST = r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<m>[a-z]{3,9})\.?,?[-/ ]?(?P<y>\d{4}|\d\d)"
_MONTH_FIRST = r"(?P<m>[a-z]{3,9})\.?[-/ ](?P<d>\d\d?)(?:st|nd|rd|th)?,?[-/ ](?P<y>\d{4}|\d\d)"
_COMPACT = r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)"
_MONTH_ONLY = r"(?P<y>(?:19|20)\d\d)-(?P<m>\d\d)$"
_FORMS = [form + _TIME for form in (_YEAR_FIRST, _ANY_ORDER, _DAY_FIRST, _MONTH_FIRST, _COMPACT, _MONTH_ONLY)]
_patterns: list[re.Pattern[str]] = []  # compiled on first use


def _fields(text: str) -> dict[str, str] | None:
    if not 6 <= len(text) <= 50:
        return None
    if not _patterns:
        _patterns[:] = [re.compile(form) for form in _FORMS]
    text = narrowed(text).lower()
    for pattern in _patterns:
        if found := pattern.fullmatch(text):
            return found.groupdict("")
    return None


def read_date(text: str, first_year: int) -> tuple[float, ...] | None:
    """The moment under each of `ORDERS`, NaN where that order does not fit. None if none does."""
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            return ((datetime.fromisoformat(text) - _EPOCH).total_seconds(),) * 3
    fields = _fields(text)
    if fields is None:
        return None
    time = _time_of_day(fields)
    if "a" in fields:
        a, b, year = fields["a"], fields["b"], fields["y"]
        year_first = _midnight(a, b, year, first_year) if len(a) == len(year) == 2 else math.nan
        days = (_midnight(year, b, a, first_year), _midnight(year, a, b, first_year), year_first)
    else:
        days = (_midnight(fields["y"], fields["m"], fields.get("d", "1"), first_year),) * 3
    readings = tuple(day + time for day in days)
    return None if all(map(math.isnan, readings)) else readings


def has_short_year(text: str) -> bool:
    fields = _fields(text)
    return fields is not None and len(fields["y"]) == 2


def _midnight(year: str, month: str, day: str, first_year: int) -> float:
    full_year = int(year) if len(year) == 4 else first_year + (int(year) - first_year) % 100
    try:
        return (datetime(full_year, _MONTHS.get(month) or int(month), int(day)) - _EPOCH).total_seconds()
    except ValueError:
        return math.nan


def _time_of_day(fields: dict[str, str]) -> float:
    if not fields["hour"]:
        return 0.0
    hour, minute, second = int(fields["hour"]), int(fields["minute"]), float(fields["second"].replace(",", ".") or 0)
    if hour > (12 if fields["half"] else 23) or minute > 59 or second >= 61:
        return math.nan
    if fields["half"]:
        hour = hour % 12 + 12 * (fields["half"] == "pm")
    zone = int(fields["zone_hours"] or 0) * 60 + int(fields["zone_minutes"] or 0)
    return (hour * 60 + minute + (zone if fields["east"] == "-" else -zone)) * 60 + round(second, 6)


def date_text(seconds: float) -> str:
    """ISO text, without the time if that is midnight."""
    try:
        moment = _EPOCH + timedelta(seconds=seconds)
    except OverflowError:
        return "0001-01-01" if seconds < 0 else "9999-12-31 23:59:59"
    return moment.isoformat(" ").removesuffix(" 00:00:00")


def respell_date(text: str, seconds: float) -> str:
    """The spelling that all ways of writing this date share, unless the text may be a code."""
    return text if re.fullmatch(r"\d{8}|\d{4}-\d\d", narrowed(text)) else date_text(seconds)
