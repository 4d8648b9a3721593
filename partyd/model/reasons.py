"""The words in which a party lets its attributes be named as reasons."""

from collections.abc import Mapping

from partyd.base.text import printable
from partyd.table.cells.sameness import name_key

MAX_REASON_BYTES = 500


def check_reasons(reasons: Mapping[str, str]) -> None:
    if len(set(map(name_key, reasons))) < len(reasons):
        raise ValueError("`data.reasons` names one column twice. Remove one of the two")
    for name, text in reasons.items():
        if not is_reason(text.strip()):
            raise ValueError(
                f"`data.reasons` of {name[:80]!r} must be one line of text, of up to {MAX_REASON_BYTES} bytes. "
                "Rewrite it, or remove the entry"
            )


def is_reason(text: str) -> bool:
    return printable(text) == text and 0 < len(text.encode()) <= MAX_REASON_BYTES


def reasons_for(names: list[str], reasons: Mapping[str, str]) -> list[str | None]:
    """Each of these attributes' text, if it has one."""
    by_key = {name_key(name): text.strip() for name, text in reasons.items()}
    return [by_key.get(name_key(name)) for name in names]
