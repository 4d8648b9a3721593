"""When two pieces of text count as the same."""

from unicodedata import normalize

GAP_WORDS = {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "\\n", "?"}  # as exports write a gap
YES = ("1", "true", "yes", "y", "t", "ja", "oui", "wahr", "vrai", "sí", "si", "waar")
NO = ("0", "false", "no", "n", "f", "nein", "non", "falsch", "faux", "nee", "onwaar")
UNDECODED = "\ufffd"  # stands for bytes that are not text

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
# What word processors and spreadsheets put in place of a typed space, quote or hyphen.
_TYPED = str.maketrans("\xa0\u2009\u202f\u2018\u2019\u201c\u201d\u2010\u2011\u2013\u2014", "   ''\"\"----")


def clean(text: str) -> str:
    """Trim white space and invisible marks, and compose accents."""
    text = text.strip()
    if text.isascii():
        return text
    while (trimmed := text.strip(_INVISIBLE).strip()) != text:
        text = trimmed
    return normalize("NFC", text)


def clean_all(texts: list[str]) -> list[str]:
    return list(map(str.strip if "".join(texts).isascii() else clean, texts))


def value_key(text: str, fold_case: bool) -> str:
    """Two spellings with one key are one value."""
    text = clean(text).replace("\r\n", "\n")
    if text.isascii():
        return text.lower() if fold_case else text
    text = text.translate(_TYPED)
    return normalize("NFC", text.casefold()) if fold_case else text


def name_key(name: str) -> str:
    """Two column names with one key are one column."""
    return " ".join(value_key(name, True).split())
