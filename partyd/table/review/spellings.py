"""Values that training keeps apart, though they may be one value in two spellings."""

import re
from unicodedata import normalize

from partyd.table.cells.sameness import NO, YES, value_key
from partyd.table.faults import config_line, listed, quoted

_OTHER_WIDTH = re.compile("[\u3000\uff01-\uffee]+")


def spelling_doubts(name: str, values: list[str], fold_case: bool) -> list[str]:
    """Given the values of a nominal attribute or a label, in one file or over all layers."""
    values = list({value_key(value, fold_case): value for value in values if value}.values())
    doubts = []
    if twins := _near_twins(values, fold_case):
        odd, plain = next(iter(twins.items()))
        more = f", and so do {len(twins) - 1:,} more" if len(twins) > 1 else ""
        doubts.append(
            f"{quoted(odd)} and {quoted(plain)} in {quoted(name)} differ only by width or a final dot{more}. "
            f"They are different values. To make them one, use {_mend(name, twins)}."
        )
    if synonyms := _synonyms(values):
        doubts.append(
            f"{quoted(name)} spells yes and no in several ways, so {listed(values)} are {len(values)} different "
            f"values. To join them, use {_mend(name, synonyms)}."
        )
    return doubts


def _mend(name: str, spellings: dict[str, str]) -> str:
    return config_line("respell", {name: dict(list(spellings.items())[:6])})


def _near_twins(values: list[str], fold_case: bool) -> dict[str, str]:
    """Each odd spelling, with the plainest that is like it."""
    plainest: dict[str, str] = {}
    twins = {}
    for value in sorted(values, key=lambda value: (bool(_OTHER_WIDTH.search(value)), len(value))):
        usual_width = _OTHER_WIDTH.sub(lambda found: normalize("NFKC", found[0]), value)
        key = value_key(usual_width.rstrip(".。"), fold_case)
        if key and plainest.setdefault(key, value) != value:
            twins[value] = plainest[key]
    return twins


def _synonyms(values: list[str]) -> dict[str, str]:
    """Each further word for yes or no, with the first. Letters are often codes, so they count only in full pairs."""
    yes, no = ([value for word in words for value in values if value.casefold() == word] for words in (YES, NO))
    has_letters = any(len(value) == 1 and value.isalpha() for value in yes + no)
    if len(values) > len(yes + no) + (0 if has_letters else 1) or (has_letters and min(len(yes), len(no)) < 2):
        return {}
    return {value: same[0] for same in (yes, no) for value in same if value.casefold() != same[0].casefold()}
