"""Other ways to write yes, no and a gap, where an attribute's values leave no doubt of what they mean."""

from partyd.table.cells.sameness import GAP_WORDS, NO, YES
from partyd.table.domain import UNSEEN, Domain
from partyd.table.readings import has_digit

_MOST_OTHERS = 2  # beside yes and no, such as "unknown"


def synonyms(domain: Domain) -> dict[str, int]:
    """By a word in lower case, the value that it stands for. A text that training saw always comes first."""
    found = _truths(domain)
    # Among texts, NA may well be a country.
    is_closed = domain.bins or found or (domain.size > 1 and all(map(has_digit, filter(None, domain.texts))))
    gaps = [at for at, text in enumerate(domain.texts) if not text or text.casefold() in GAP_WORDS]
    if is_closed and len(gaps) == 1:
        found |= dict.fromkeys(sorted(GAP_WORDS), domain.bins + gaps[0])
    return found


def _truths(domain: Domain) -> dict[str, int]:
    if domain.kind == "nominal":
        no, yes = _nominal_truths(domain.texts)
    elif domain.kind == "number" and len(domain.edges) == 1 and 0 <= domain.edges[0] < 1 and domain.top in (None, 1):
        no, yes = 0, 1  # boosting orders even 0 and 1
    else:
        return {}
    return {word: value for words, value in ((NO, no), (YES, yes)) if value != UNSEEN for word in words}


def _nominal_truths(texts: list[str]) -> tuple[int, int]:
    words = [text.casefold() for text in texts]
    no, yes = ([at for at, word in enumerate(words) if word in side] for side in (NO, YES))
    others = [word for word in words if word and word not in (*NO, *YES, *GAP_WORDS)]
    # Among other letters or numbers, n and 1 are codes.
    are_codes = any(len(word) == 1 or has_digit(word) for word in others)
    if len(no) > 1 or len(yes) > 1 or are_codes or len(others) > (_MOST_OTHERS if no and yes else 0):
        return UNSEEN, UNSEEN
    return max(no, default=UNSEEN), max(yes, default=UNSEEN)
