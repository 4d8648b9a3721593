"""Guessing the encoding of text that is not Unicode."""

import codecs
import re
from typing import NamedTuple

WESTERN = "cp1252"

# The encodings that tables are exported in, by the detector's name for each: its codec, and its name in messages.
_LATIN = {
    WESTERN: (WESTERN, "Windows-1252"),
    "cp1250": ("cp1250", "Central European Windows-1250"),
    "cp1254": ("cp1254", "Turkish Windows-1254"),
    "cp1257": ("cp1257", "Baltic Windows-1257"),
    "cp850": ("cp850", "Western DOS text"),
    "mac-roman": ("mac-roman", "Mac Roman"),
}
_OTHER_SCRIPTS = {
    "gb18030": ("gb18030", "Chinese GBK"),
    "big5hkscs": ("cp950", "Chinese Big5"),
    "cp932": ("cp932", "Japanese Shift JIS"),
    "euc_jis_2004": ("euc_jp", "Japanese EUC-JP"),
    "cp949": ("cp949", "Korean EUC-KR"),
    "cp1251": ("cp1251", "Cyrillic Windows-1251"),
    "koi8-r": ("koi8-r", "Cyrillic KOI8-R"),
    "cp866": ("cp866", "Cyrillic DOS text"),
    "cp1253": ("cp1253", "Greek Windows-1253"),
    "cp1255": ("cp1255", "Hebrew Windows-1255"),
    "cp1256": ("cp1256", "Arabic Windows-1256"),
    "cp874": ("cp874", "Thai Windows-874"),
}
_RARE = ("cp866", "koi8-r")  # almost any bytes are letters in these, so their scores count half
# What a wrong encoding makes of a word. The detector weighs pairs of bytes, and in a few words it overlooks these.
_GARBLED = re.compile(
    "[a-zA-Z][\u0370-\u0e7f]|[\u0370-\u0e7f][a-zA-Z]"  # two alphabets in one word
    "|[\u0430-\u045f][\u0400-\u042f]"  # a Cyrillic capital after a small letter
    "|[\u2500-\u259f\ue000-\uf8ff]"  # pieces of boxes, and characters for private use
)
_HANJA = re.compile("[\u4e00-\u9fff\uf900-\ufaff]")  # rare in Korean, but what half of Chinese turns into
_CLEAR_LEAD = 1.5  # times the next guess's score
_LEAST_SCORE = 0.03
_ENOUGH_WORDS = 2_000
_BLOCK_BYTES = 1 << 18
_MOST_BLOCKS = 16

_WORD = re.compile(rb"[0-9@-\xff]+")  # no other byte is part of a character in any of these encodings
_UTF8_WORD = re.compile(rb"[A-Za-z][\xc2-\xc5][\x80-\xbf]|[\xc2-\xc5][\x80-\xbf][a-z]|[\x80-\xff]{10}")
# Western text has letters with accents among plain ones, and signs such as a dash or € beside anything.
_SIGNS = "\xa0€£–—…“”«»°½¼¾".encode(WESTERN)
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])(?=[\x80-\xff]{2})([\x80-\xff]+)(?![a-z\x80-\xff])")


class Guess(NamedTuple):
    codec: str
    name: str
    latin: bool
    score: float

    def leads(self, others: list["Guess"]) -> bool:
        return self.score >= _LEAST_SCORE and all(self.score >= _CLEAR_LEAD * other.score for other in others)


def telling_words(content: bytes) -> list[bytes]:
    """The first words that are not ASCII, once each. A table's digits and repeats would drown them."""
    words: dict[bytes, None] = {}
    start = blocks = 0
    while start < len(content) and len(words) < _ENOUGH_WORDS and blocks < _MOST_BLOCKS:
        cut_word = _WORD.match(content, start + _BLOCK_BYTES)
        end = cut_word.end() if cut_word else start + _BLOCK_BYTES
        if not (block := content[start:end]).isascii():
            words.update((word, None) for word in _WORD.findall(block) if not word.isascii())
            blocks += 1
        start = end
    return list(words)[:_ENOUGH_WORDS]


def guesses(words: list[bytes]) -> list[Guess]:
    """The encodings that can read these words, the likeliest first. Of those that read them alike, only the first."""
    import chardet

    known = _LATIN | _OTHER_SCRIPTS
    sample = b" ".join(words) + b" "
    by_text: dict[str, Guess] = {}
    for found in chardet.detect_all(sample, ignore_threshold=True, include_encodings=known, compat_names=False):
        if found["encoding"] and (key := codecs.lookup(found["encoding"]).name) in known:
            codec, name = known[key]
            if (text := decoded(sample, codec)) is not None:
                score = found["confidence"] * _sound_share(text, codec) ** 4 / (2 if key in _RARE else 1)
                by_text.setdefault(text, Guess(codec, name, key in _LATIN, score))
    return sorted(by_text.values(), key=lambda guess: -guess.score)


def _sound_share(text: str, codec: str) -> float:
    """The share of these words that look like words."""
    words = text.split(" ")[:-1]
    return sum(not (_GARBLED.search(word) or (codec == "cp949" and _HANJA.search(word))) for word in words) / len(words)


def decoded(content: bytes, codec: str) -> str | None:
    try:
        return content.decode(codec)
    except UnicodeDecodeError:
        return None


def partly_utf8(words: list[bytes]) -> bool:
    """Whether more of these words are UTF-8 than chance explains, as when exports were joined or one was damaged."""
    fitting = [word for word in words if decoded(word, "utf-8")]
    return any(map(_UTF8_WORD.search, fitting)) or sum(map(len, fitting)) > 0.6 * sum(map(len, words))


def count_foreign(words: list[bytes]) -> int:
    """How many of these words make no sense as Western text."""
    return sum(any(len(set(run) - set(_SIGNS)) > 1 for run in _FOREIGN_WORD.findall(word)) for word in words)
