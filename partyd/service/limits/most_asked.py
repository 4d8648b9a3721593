"""Who asks about the same people again and again, from the marks of the last 30 days."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.service.limits.marks import Marks


def _tallies(state: Path) -> Iterator[tuple[str, Words, Array]]:
    """Each asker, the people whom it asked about, and how often. Questions that were withheld count too."""
    asked: dict[str, bytearray] = defaultdict(bytearray)
    for line in Marks(state).recent():
        if line.marks:
            asked[line.by] += line.marks
    for by in sorted(asked):
        yield by, *np.unique(np.frombuffer(asked.pop(by), "<u8"), return_counts=True)


def repeats_by_asker(state: Path) -> dict[str, dict[str, int]]:
    return {
        by: {"people": len(times), "asked_again": int((times > 1).sum()), "most_times": int(times.max())}
        for by, _, times in _tallies(state)
    }


def most_asked(state: Path, count: int, known: Iterable[list[str]]) -> list[dict[str, Any]]:
    """The greatest counts of one asker and one person. The ID is None unless it is in a list of `known` ones."""
    found = [
        (int(times[place]), by, int(marks[place]))
        for by, marks, times in _tallies(state)
        for place in np.argsort(-times, kind="stable")[:count]
    ]
    if not (top := sorted(found, key=lambda one: -one[0])[:count]):
        return []
    wanted, names = np.array([mark for _, _, mark in top], np.uint64), dict[int, str]()
    for ids in known:
        marks = Marks(state).of(ids)
        names |= {int(marks[place]): ids[place] for place in np.flatnonzero(np.isin(marks, wanted)).tolist()}
    return [{"id": names.get(mark), "by": by, "times": times} for times, by, mark in top]
