"""Which queries run at once, so that memory is bounded and a small query does not wait for large ones.

Only the asker's daemon makes a query wait, before it calls anyone. The others take part or refuse at once. So no query
holds room at one party while it waits for room at another, and none can deadlock.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field

from partyd.base.errors import Unreachable

_FEW_IDS, _MANY_IDS = 10, 1000
_SMALL_BYTES, _MEDIUM_BYTES = 32 << 20, 48 << 20  # for this party's own queries. Large ones go one at a time
_LEAST_BYTES = 192 << 20  # for all queries, beside half of `memory_mb`. It is part of the sizing rule's 384
_WAITING_BYTES = 1 << 14, 128  # for a request, and for each of its IDs
_TIME_TO_SPARE = 2  # a large query that has waited starts only with this many times the time that it should take


@dataclass(frozen=True)
class Job:
    model: str
    ids: int
    weight: int  # about the most bytes that it takes
    deadline: float = math.inf  # by the monotonic clock


@dataclass
class _Lane:
    budget: int
    used: int = 0
    waiting: deque[tuple[Job, asyncio.Future[bool]]] = field(default_factory=deque)

    def fits(self, job: Job) -> bool:
        return not self.used or self.used + job.weight <= self.budget


class Room:
    def __init__(self, me: str, memory_mb: int) -> None:
        self._me = me
        self._budget = _LEAST_BYTES + (memory_mb << 19)
        self._most_waiting = max(memory_mb << 18, 32 << 20)
        self._lanes = _Lane(_SMALL_BYTES), _Lane(_MEDIUM_BYTES), _Lane(0)
        self._for_others = 0
        self._waiting = [0, 0, 0]  # bytes, by lane
        self._pace: dict[str, float] = {}  # by model: the seconds for an ID, in the last large query

    def _busy(self, why: str) -> Unreachable:
        return Unreachable(self._me, f"{self._me} is busy: {why}. Ask again later, or about fewer IDs at a time.")

    @asynccontextmanager
    async def turn(self, job: Job) -> AsyncIterator[None]:
        """For a query that this party asks."""
        number = (job.ids > _FEW_IDS) + (job.ids > _MANY_IDS)
        if (lane := self._lanes[number]).fits(job) and not lane.waiting:
            lane.used += job.weight
        else:
            await self._wait(number, job)
        started = time.monotonic()
        try:
            yield
            if job.ids > _MANY_IDS:
                self._pace[job.model] = (time.monotonic() - started) / job.ids
        except asyncio.CancelledError:  # it would have taken longer than this
            if job.ids > _MANY_IDS:
                self._pace[job.model] = max(self._pace.get(job.model, 0), (time.monotonic() - started) / job.ids)
            raise
        finally:
            lane.used -= job.weight
            self._call_next(lane)

    async def _wait(self, number: int, job: Job) -> None:
        lane, size = self._lanes[number], _WAITING_BYTES[0] + _WAITING_BYTES[1] * job.ids
        if self._waiting[number] + size > self._most_waiting:
            raise self._busy("too many requests are waiting")
        called: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        lane.waiting.append((job, called))
        self._waiting[number] += size
        try:
            if not await called:
                raise self._busy("this request could not be answered before its deadline")
        except asyncio.CancelledError:
            if not called.cancelled() and called.result():
                lane.used -= job.weight
            with suppress(ValueError):
                lane.waiting.remove((job, called))
            self._call_next(lane)
            raise
        finally:
            self._waiting[number] -= size

    def _call_next(self, lane: _Lane) -> None:
        """A query that would miss its deadline is not begun. It would spend allowances, and make the next one late."""
        while lane.waiting and lane.fits(lane.waiting[0][0]):
            job, called = lane.waiting.popleft()
            if not called.cancelled():
                seconds = self._pace.get(job.model, 0) * job.ids if job.ids > _MANY_IDS else 0
                called.set_result(has_time := time.monotonic() + _TIME_TO_SPARE * seconds < job.deadline)
                lane.used += job.weight * has_time

    def check_fits(self, job: Job) -> None:
        """For a query that another party asks. Some room is kept for small ones."""
        used = self._for_others + sum(lane.used for lane in self._lanes)
        if self._for_others and used + job.weight > self._budget + _SMALL_BYTES * (job.ids <= _FEW_IDS):
            raise self._busy("other queries fill its memory")

    @contextmanager
    def taking_part(self, job: Job) -> Iterator[None]:
        self.check_fits(job)
        self._for_others += job.weight
        try:
            yield
        finally:
            self._for_others -= job.weight
