"""From text in any encoding and with any line ends to UTF-8 with line feeds."""

import codecs
import re
from pathlib import Path

from partyd.table.faults import Fault, located, quoted
from partyd.table.sources.code_pages import WESTERN, Guess, count_foreign, decoded, guesses, partly_utf8, telling_words

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_OTHER_FORMATS = (
    (rb"\xd0\xcf\x11\xe0", "an .xls workbook, or one with a password"),
    (rb"PK\x03\x04", "a zip archive"),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf", "compressed, but not with gzip"),
    (rb"%PDF-", "a PDF document"),
    (rb"(?i)\s*<(?:\?xml|!doctype|html)", "XML or HTML"),
    (rb'\s*(?:\[\s*)?\{\s*"', "JSON"),
)
_UTF8_LETTER = rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}"
# Western text seldom has so many accented letters in a row, and Windows-1252 leaves these bytes unused.
# The last are full-width digits in Shift JIS.
_NOT_WESTERN = rb"[\x80-\xff]{5}|[\x81\x8d\x8f\x90\x9d]|\x82[O-X]\x82[O-X]"
_ENOUGH_FOREIGN = 3  # words, to overrule Windows-1252: a lone ÆØÅ is no sign of Russian
_IF_WRONG = "If that is wrong, set `data.encoding`."
_MEND = "Save the file as UTF-8, or name its encoding in `data.encoding`."


def to_utf8(path: Path, content: bytes, encoding: str | None, warnings: list[str]) -> tuple[bytes, str]:
    """The text, and the encoding that it had. A byte-order mark overrules the setting."""
    for signature, what in _OTHER_FORMATS:
        if re.match(signature, content):
            raise Fault(path, None, f"this is {what}. Save it as CSV or .xlsx.", "is in a format that is not read")
    for mark, name in _MARKS:
        if content.startswith(mark):
            content, encoding = content[len(mark) :], name
            break
    encoding = encoding or _wide_encoding(content)
    encoding = encoding and codecs.lookup(encoding).name
    if encoding in (None, "utf-8") and _is_utf8(content):
        encoding = "utf-8"
    else:
        if encoding and not encoding.startswith("utf") and not content.isascii() and _is_utf8(content):
            message = f"read as {encoding}, but it looks like UTF-8. If it is, remove `data.encoding`."
            warnings.append(located(path, None, message))
        encoding = encoding or _code_page(path, content, warnings)
        content = _recode(path, content, encoding)
    if b"\r" in content:
        content = _with_line_feeds(content)
    content = content.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if (zero := content.find(b"\0")) >= 0:
        message = f"a zero byte, which text does not have. {_MEND} If zeros pad its cells, export it without them."
        raise Fault(path, _line_at(content, zero), message, "is not text")
    return content, encoding


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _with_line_feeds(content: bytes) -> bytes:
    if not re.search(rb"\r(?!\n)", content):
        return content.replace(b"\r", b"")
    # CR CR LF is what comes of writing CR LF through a Windows text stream.
    return content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 without a mark shows by the zero halves of its digits, separators and line ends."""
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) * 16 <= min(len(content) + 16, 4096) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(path: Path, content: bytes, warnings: list[str]) -> str:
    """Guess the encoding of text that is not UTF-8, and say so. Windows-1252 has the benefit of the doubt."""
    words = telling_words(content)
    ranked = guesses(words)
    clear = bool(ranked) and ranked[0].leads(ranked[1:])
    line = _line_at(content, content.find(words[0]))
    has_utf8 = re.search(_UTF8_LETTER, content)
    foreign = count_foreign(words)
    other_script = clear and not ranked[0].latin and foreign >= max(_ENOUGH_FOREIGN, len(words) / 2)
    if not (other_script or has_utf8 or re.search(_NOT_WESTERN, content)):
        rivals = [guess for guess in ranked if guess.latin or foreign]
        warnings.append(located(path, line, _as_western(words, rivals)))
        return WESTERN
    if not ranked or partly_utf8(words) or (has_utf8 and ranked[0].codec == WESTERN):
        return "utf-8"  # fails at the first byte that does not fit
    if not clear:
        choices = " or ".join(f"{guess.codec} ({guess.name}: {_shown(words[0], guess.codec)})" for guess in ranked[:3])
        message = f"not UTF-8, and its encoding is in doubt. It may be {choices}. {_MEND}"
        raise Fault(path, line, message, "is in an unknown encoding")
    codec = ranked[0].codec
    message = f"not UTF-8, so read as {ranked[0].name} ({codec}), which gives {_shown(words[0], codec)}."
    warnings.append(located(path, line, f"{message} {_IF_WRONG}"))
    return codec


def _as_western(words: list[bytes], ranked: list[Guess]) -> str:
    """The warning for text that is taken for Windows-1252. It names an encoding that fits clearly better."""
    word, mend = words[0], _IF_WRONG
    if ranked and ranked[0].leads([guess for guess in ranked if guess.codec == WESTERN]):
        codec = ranked[0].codec
        if differing := [word for word in words if decoded(word, codec) != decoded(word, WESTERN)]:
            word = differing[0]
            mend = f"If that should be {_shown(word, codec)}, set `data.encoding` to {codec} ({ranked[0].name})."
    return f"not UTF-8, so read as Windows-1252, which gives {_shown(word, WESTERN)}. {mend}"


def _shown(word: bytes, codec: str) -> str:
    return quoted(word.decode(codec, "replace"))


def _recode(path: Path, content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeError as error:
        line = None
        if isinstance(error, UnicodeDecodeError) and encoding.startswith(("utf", "cp", "gb", "euc", "koi", "mac")):
            before = content[: error.start].decode(encoding, "replace").encode(errors="replace")
            line = _line_at(before, len(before))
        raise Fault(path, line, f"this is not {encoding} text. {_MEND}", "is in an unknown encoding") from None


def _line_at(content: bytes, position: int) -> int:
    return 1 + (content.count(b"\n", 0, position) or content.count(b"\r", 0, position))
