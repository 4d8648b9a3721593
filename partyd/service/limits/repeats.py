"""How often each asker has asked about each person in 30 days, over all models."""

import asyncio
import logging
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from partyd.base.errors import Denied, StorageError
from partyd.crypto.arrays import Array, Words
from partyd.grid.identity import Identity
from partyd.service.limits.marks import DAYS, Marks
from partyd.service.limits.usage import DAY

log = logging.getLogger(__name__)

_IDS_A_MB = 1 << 14  # of `memory_mb`, for one asker: its marks then take at most an eighth of it
_FRESH_MARKS = 1 << 14  # at most, apart from the rest, which is slow to add to


class _Counts:
    """One asker's marks, each as often as it was answered, in two sorted arrays."""

    def __init__(self, marks: bytearray | None = None) -> None:
        self._settled = np.frombuffer(marks or bytearray(), "<u8")
        self._settled.sort()
        self._fresh = np.empty(0, "<u8")

    def of(self, marks: Words) -> Array:
        settled, fresh = (
            one.searchsorted(marks, "right") - one.searchsorted(marks) for one in (self._settled, self._fresh)
        )
        counts: Array = settled + fresh
        return counts

    def add(self, marks: Words) -> None:
        self._fresh = np.sort(np.concatenate([self._fresh, marks]), kind="stable")
        if len(self._fresh) > _FRESH_MARKS:
            self._settled = np.insert(self._settled, self._settled.searchsorted(self._fresh), self._fresh)
            self._fresh = np.empty(0, "<u8")


class Repeats:
    """With no bound, the marks are only written down for `partyd audit`, and a fault in that stops no query."""

    def __init__(self, me: str, bound: int | None, state: Path, memory_mb: int) -> None:
        self._me = me
        self.bound = bound
        self._marks = Marks(state)
        self._capacity = memory_mb * _IDS_A_MB
        self._counts: dict[str, _Counts] = {}
        self._admitted = Counter[str]()  # IDs, by asker
        self._noted = Counter[str]()  # today's marks that count against nothing, by asker
        self._day: int | None = None
        self._loading = asyncio.Lock()
        self._has_warned = False

    def follow(self, bound: int | None) -> None:
        if (bound is None) != (self.bound is None):
            self._day = None  # the counts are in memory only under a bound
        self.bound = bound

    async def check_room(self, asker: Identity, ids: int) -> None:
        """To forget some marks would give the asker fresh repeats, so an asker without room is refused.

        Room goes by the IDs asked. The number of marks would tell which of them this party holds, or was reached by.
        """
        await self._follow_the_day()
        if self.bound is not None and ids > (fit := self._capacity - self._admitted[str(asker)]):
            raise Denied(
                f"{self._me} counts the repeats of up to {self._capacity:,} IDs from {asker} in {DAYS} days, and "
                f"{max(fit, 0):,} more would fit. Ask less, or have its `memory_mb` raised."
            )

    def take_room(self, asker: Identity, ids: int) -> None:
        """For a request that has passed `check_room`."""
        if self.bound is not None and ids:
            self._marks.add_request(str(asker), ids)
            self._admitted[str(asker)] += ids

    async def used_up(self, asker: Identity, ids: Sequence[str]) -> Array:
        """For each ID, whether the asker has had all its answers. This counts nothing."""
        if not self.bound:
            return np.zeros(len(ids), bool)
        await self._follow_the_day()
        past: Array = self._of(asker).of(self._marks.of(ids)) >= self.bound
        return past

    async def count(self, asker: Identity, ids: Sequence[str]) -> Array:
        """For each of these IDs that the party holds, whether it is past the bound. The others are counted."""
        await self._follow_the_day()
        if self.bound is None:
            self.note(asker, ids)
            return np.zeros(len(ids), bool)
        marks, counts = self._marks.of(ids), self._of(asker)
        order, earlier = np.argsort(marks, kind="stable"), counts.of(marks)
        earlier[order] += np.arange(len(marks)) - marks[order].searchsorted(marks[order])  # within this request
        past: Array = earlier >= self.bound
        self._marks.add(str(asker), marks[~past], counts=True)
        counts.add(marks[~past])
        self.note(asker, [ids[place] for place in np.flatnonzero(past).tolist()])
        return past

    def note(self, asker: Identity, ids: Sequence[str]) -> None:
        """Write down questions that count against nothing, up to a day's share of the capacity."""
        if not ids or self._noted[str(asker)] > self._capacity // DAYS:
            return
        self._noted[str(asker)] += len(ids)
        try:
            self._marks.add(str(asker), self._marks.of(ids), counts=False)
        except StorageError as error:
            if not self._has_warned:
                log.warning(f"`partyd audit` will miss some repeats: {error}")
            self._has_warned = True

    def _of(self, asker: Identity) -> _Counts:
        if str(asker) not in self._counts:
            self._counts[str(asker)] = _Counts()
        return self._counts[str(asker)]

    async def _follow_the_day(self) -> None:
        """The files are read again each day, which drops what has expired."""
        async with self._loading:
            if (day := int(time.time()) // DAY) != self._day:
                self._counts, self._noted, self._day = {}, Counter(), None
                if self.bound is not None:
                    self._counts, self._admitted = await asyncio.to_thread(self._load)
                self._day = day

    def _load(self) -> tuple[dict[str, _Counts], Counter[str]]:
        self._marks.of([])  # a lost key shows now
        marks: dict[str, bytearray] = defaultdict(bytearray)
        admitted = Counter[str]()
        for asked in self._marks.recent():
            admitted[asked.by] += asked.admitted
            if asked.counts:
                marks[asked.by] += asked.marks
        return {by: _Counts(own) for by, own in marks.items()}, admitted
