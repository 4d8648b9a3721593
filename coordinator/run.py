"""A session that is being driven, and the commands that follow it."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from partyd.wire.pb.session_pb2 import Progress, Summary

Report = Callable[[Progress], Awaitable[None]]

_RECENT = 20  # what a latecomer hears
_BACKLOG = 1000  # a follower that falls further behind misses some, and never holds the session up


class Run:
    def __init__(self, drive: Callable[[Report], Coroutine[Any, Any, Summary]], *, is_detached: bool) -> None:
        self.is_detached = is_detached
        self._recent: deque[Progress] = deque(maxlen=_RECENT)  # the last progress, and the notices since
        self._followers: dict[asyncio.Event, deque[Progress]] = {}
        self.work = asyncio.create_task(drive(self._report))
        self.work.add_done_callback(lambda _: self._wake())

    async def _report(self, progress: Progress) -> None:
        if not progress.notice:
            self._recent.clear()
        for waiting in (self._recent, *self._followers.values()):
            waiting.append(progress)
        self._wake()

    def _wake(self) -> None:
        for news in self._followers:
            news.set()

    async def relay(self, write: Report, deadline: float | None = None) -> None:
        """Pass on what is reported, until the work ends or the event loop's clock reaches the deadline."""
        news, waiting = asyncio.Event(), deque(self._recent, _BACKLOG)
        self._followers[news] = waiting
        try:
            while True:
                while waiting:
                    await write(waiting.popleft())
                if self.work.done() or (deadline is not None and asyncio.get_running_loop().time() >= deadline):
                    return
                news.clear()
                try:
                    async with asyncio.timeout_at(deadline):
                        await news.wait()
                except TimeoutError:
                    return
        finally:
            del self._followers[news]
