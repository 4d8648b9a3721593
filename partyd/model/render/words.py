"""Counts and users' texts, as every view words them."""

from partyd.base.text import printable


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def shown(text: str) -> str:
    return printable(text) or "(empty)"
