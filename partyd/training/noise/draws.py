"""Randomized response on a class party's labels (Warner, 1965), in two steps.

The first draws among the classes of the party's whole table, before anything is sent. Nothing that another member does
can change that draw, so repeated sessions cannot average it away. The second moves some rows to classes that only other
layers have, and never sees a true label. Together they keep a label with chance e^ε / (e^ε + k − 1) among k classes.
"""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from partyd.crypto.arrays import Array
from partyd.crypto.prg import derive
from partyd.table import Column, Domain, ReadSettings, Table, value_key


@dataclass(frozen=True)
class Noise:
    """The draws for one table. Whoever knows `key` can undo them."""

    epsilon: float
    classes: Domain  # of the whole table: those of the aligned rows would let a partner choose them
    key: bytes = field(repr=False)

    @classmethod
    def of(cls, epsilon: float, secret: bytes, label: Column) -> Self:
        classes = Domain.of(label.name, label.spellings(), fold_case=label.settings.fold_case)
        # One draw that served two values of ε, or two lists of classes, could give the label away.
        return cls(epsilon, classes, derive(secret, json.dumps([float(epsilon), sorted(_names(classes))])))

    @property
    def mark(self) -> str:
        """Equal for equal draws, and no help in undoing them."""
        return derive(self.key, "mark").hex()

    def applied(self, table: Table) -> Table:
        """The table with noisy labels, and no trace of the true ones."""
        assert table.label is not None
        names, count = _names(self.classes), self.classes.size
        by_name = np.array(sorted(range(count), key=names.__getitem__), np.intp)
        true = by_name.argsort()[self.classes.encode(table.label)]
        people = (f"{place}:{record}" for place, record in zip(true.tolist(), table.ids, strict=True))
        moves, steps = self._draw(derive(self.key, "own"), people, count - 1, count)
        noisy = by_name[(true + moves * (1 + steps)) % max(count, 1)]
        name, lines = table.label.name, np.zeros(len(noisy), np.uint32)
        as_written = ReadSettings(verbatim=[name])
        return replace(table, label=Column.from_codes(name, self.classes.texts, noisy, lines, table.path, as_written))

    def among(self, pooled: Domain, labels: Array, ids: list[str]) -> Array:
        """From the first step's labels, as positions in the column's classes, to those that are trained on."""
        own = {value_key(text, pooled.fold_case) for text in self.classes.texts}
        foreign = np.flatnonzero([value_key(text, pooled.fold_case) not in own for text in pooled.texts])
        if not len(foreign):
            return labels
        moves, picks = self._draw(derive(self.key, json.dumps(_names(pooled))), ids, len(foreign), pooled.size)
        return np.where(moves, foreign[picks], labels).astype(labels.dtype)

    def _draw(self, key: bytes, people: Iterable[str], targets: int, classes: int) -> tuple[Array, Array]:
        """For each person: whether the label moves to one of that many classes, and to which."""
        words = np.frombuffer(b"".join(derive(key, person) for person in people), "<u8").reshape(-1, 2)
        chance = targets / (math.exp(self.epsilon) + classes - 1)
        return words[:, 0] < chance * 2.0**64, (words[:, 1] % np.uint64(max(targets, 1))).astype(np.intp)


def _names(classes: Domain) -> list[str]:
    """Case counts only where it parts two classes, so that another spelling gets no second draw."""
    folded = [value_key(text, True) for text in classes.texts]
    return folded if len(set(folded)) == len(folded) else [value_key(text, False) for text in classes.texts]
