"""When two pieces of text count as the same."""

from unicodedata import normalize

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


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
    text = clean(text)
    return normalize("NFC", text.casefold()) if fold_case else text


def name_key(name: str) -> str:
    """Two column names with one key are one column."""
    return " ".join(value_key(name, True).split())
