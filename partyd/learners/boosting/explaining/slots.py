"""How an owner's levels count together in one query, and how the asker reads a reason's text and no other.

A slot is one attribute, or one reason. Each reason has a fresh key. The asker gets every text under its key, padded
and in an order that means nothing, and is later opened the keys of a record's reasons. The owner never learns which.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.crypto.prg import derive, expand, random_like
from partyd.learners.boosting.model import BoostedView
from partyd.model.reasons import MAX_REASON_BYTES, is_reason, reasons_for

KEY_WORDS = 4  # of 32 bits
_TAG_BYTES = 16
SEALED_BYTES = _TAG_BYTES + MAX_REASON_BYTES


class Counts(NamedTuple):
    """How many slots an owner has. They follow from public sizes and its number of texts, and not from its tests."""

    attributes: int
    reasons: int


@dataclass(repr=False)
class OwnSlots:
    counts: Counts
    names: list[str]  # of the attributes in the first slots
    marks: Words  # by own level and slot, those of attributes first
    keys: Words  # by word and reason
    texts: list[str]  # by reason, and empty in a slot that no level uses

    @classmethod
    def of(cls, model: BoostedView, reasons: dict[str, str], opens: tuple[str, ...], *, is_asker: bool) -> Self:
        names = [domain.name for domain in model.domains]
        given = reasons_for(names, reasons)
        levels = (level for tree in model.trees for level in tree.levels)
        tested = [model.tests[level.test].attribute for level in levels if level.test is not None]
        most = min(len(names), len(tested))
        counts = Counts(
            attributes=most * (is_asker and "contributions" in opens),
            reasons=(most if is_asker else min(most, len(set(given) - {None}) + 1)) * ("reasons" in opens),
        )
        used, by_attribute = _marks([names[one] for one in tested], counts.attributes)
        worded = [given[one] or (names[one] if is_asker else model.party) for one in tested]
        texts, by_reason = _marks(worded, counts.reasons)
        keys = random_like(np.empty((KEY_WORDS, counts.reasons), np.uint32))
        texts += [""] * (counts.reasons - len(texts))
        return cls(counts, used, np.hstack([by_attribute, by_reason]), keys, texts)

    def by_key(self) -> dict[bytes, str]:
        return {key.tobytes(): text for key, text in zip(self.keys.T, self.texts, strict=True)}

    def sealed(self) -> list[bytes]:
        return sorted(_tag(key) + _under_pad(key, text.encode()) for key, text in self.by_key().items())


def _marks(labels: list[str], count: int) -> tuple[list[str], Words]:
    """The different labels, and a 1 in each level's slot."""
    different = sorted(set(labels)) if count else []
    places = {label: place for place, label in enumerate(different)}
    slots: Array = np.array([places.get(label, 0) for label in labels], np.intp)
    return different, (slots[:, None] == np.arange(count)).astype(np.uint64)


def _tag(key: bytes) -> bytes:
    return derive(key, "tag")[:_TAG_BYTES]


def _under_pad(key: bytes, data: bytes) -> bytes:
    plain = np.frombuffer(data.ljust(MAX_REASON_BYTES, b"\0"), np.uint8)
    return (plain ^ expand(derive(key, "pad"), plain)).tobytes()


class Reason(NamedTuple):
    column: int
    text: str


class Reader:
    """At the asker: from keys to reasons."""

    def __init__(self, column: int, own: OwnSlots | None, sealed: dict[int, list[bytes]]) -> None:
        """`sealed` has what each other column's party has sent."""
        self._sealed = {one[:_TAG_BYTES]: (at, one[_TAG_BYTES:]) for at, many in sealed.items() for one in many}
        self._known = {key: Reason(column, text) for key, text in own.by_key().items()} if own else {}

    def read(self, key: bytes) -> Reason | None:
        """None for an empty place, and for a record that some party could not answer for."""
        if key not in self._known and any(key) and (found := self._sealed.get(_tag(key))):
            text = _under_pad(key, found[1]).rstrip(b"\0").decode(errors="replace")
            self._known[key] = Reason(found[0], text if is_reason(text) else ascii(text))
        return self._known.get(key)
