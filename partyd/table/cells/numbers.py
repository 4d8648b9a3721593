"""What one cell can mean as a number."""

import math
import re
from decimal import Decimal

MARKS = (".", ",")
CURRENCY = "[$€£¥₹₩₽₺₪]"

_PLAIN = re.compile(r"[-+]?\d{1,300}(?:([.,])(?!\d{3}$)\d+)?")  # the usual case, with only one meaning
_SIGN = "[-+−–]"
_DRESSED = re.compile(
    rf"(?P<sign>{_SIGN})?(?:{CURRENCY}\s?(?P<inner>{_SIGN})?)?"
    rf"(?P<digits>[\d.,](?:[\d.,'\u2019\s]*[\d.,])?)(?:[eE](?P<exponent>[-+]?\d{{1,3}}))?"
    rf"(?P<after>-)?(?:\s?(?:{CURRENCY}|(?P<percent>%)))?"
)
# A code such as 007, 01.10, +44 or 12E3 is not respelled, and nor is a number with a unit.
_RESPELLED = re.compile(r"[-−]?(?!0\d)(?!\d+[eE]\d)[\d.,'\u2019\s]+(?:[eE][-+]?\d+)?")
_EXACT_BELOW = 1e15
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans("\u3000\uffe1\uffe5\uffe6", " £¥₩")


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<gap>[{group}'\u2019 \xa0\u2009\u202f])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(rf"(?=.*\d)(?P<whole>\d*|{thousands}{lakhs})(?:[{mark}](?P<fraction>\d*))?")


_GRAMMARS = (_grammar(".", ","), _grammar(",", "."))
_NOT_DIGIT = re.compile(r"\D")


def narrowed(text: str) -> str:
    """With full-width digits, letters and signs as their ASCII forms."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def read_number(text: str) -> tuple[float, ...] | None:
    """The number under each of `MARKS` as the decimal mark, NaN where that mark does not fit. None if neither does."""
    text = narrowed(text)
    if plain := _PLAIN.fullmatch(text):
        value = float(text.replace(",", ".")) + 0.0
        return math.nan if plain[1] == "," else value, math.nan if plain[1] == "." else value
    bracketed = text.startswith("(") and text.endswith(")")
    found = _DRESSED.fullmatch(text[1:-1] if bracketed else text)
    if not found:
        return None
    signs = [sign for sign in (found["sign"], found["inner"], found["after"], "-" * bracketed) if sign]
    if len(signs) > 1:
        return None
    sign = "-" if signs and signs != ["+"] else ""
    exponent = int(found["exponent"] or 0) - (2 if found["percent"] else 0)
    readings = []
    for grammar in _GRAMMARS:
        value = math.nan
        parts = grammar.fullmatch(found["digits"])
        if parts and not (found["exponent"] and parts["gap"] in MARKS and parts["fraction"] is None):  # as in 5.439E+01
            value = float(f"{sign}{_NOT_DIGIT.sub('', parts['whole'])}.{parts['fraction'] or 0}e{exponent}") + 0.0
        readings.append(value if math.isfinite(value) else math.nan)
    return None if all(map(math.isnan, readings)) else tuple(readings)


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    text = repr(float(value) + 0.0)
    if "e" in text and 1e-9 < abs(value) < 1e21:
        text = format(Decimal(text), "f")
    return text.removesuffix(".0")


def respell_number(text: str, value: float) -> str:
    """The spelling that all ways of writing this number share, unless the text may be a code."""
    return number_text(value) if abs(value) < _EXACT_BELOW and _RESPELLED.fullmatch(narrowed(text)) else text


def typed_number(text: str) -> str:
    """Mark a number that its file stored as one, so that 1.234 is never taken for a thousand and more."""
    return text + "0" if text[-4:-3] == "." and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
