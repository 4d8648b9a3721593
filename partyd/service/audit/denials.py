"""Denied calls cost their caller nothing, so an entry for each would let it fill the log, or flush it by rotation."""

import asyncio
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from partyd.base.errors import StorageError

QUIET_SECONDS = 60

_Kind = tuple[str, str, str | None]  # caller, call and session


class Denials:
    """The first of a kind is recorded at once. Those that follow are counted, and get one entry a minute."""

    def __init__(self, record: Callable[..., None], clock: Callable[[], float] = time.monotonic) -> None:
        self._record = record
        self._clock = clock
        self._unwritten = Counter[_Kind]()
        self._quiet_until: dict[_Kind, float] = {}
        self._lock = threading.Lock()  # scrapes come on threads of their own

    def add(self, by: str, call: str, session: str | None = None) -> None:
        with self._lock:
            self._unwritten[kind := (by, call, session)] += 1
            if self._is_due(kind):
                self._write(kind)

    def flush(self, *, everything: bool = False) -> None:
        with self._lock, suppress(StorageError):  # the counts are kept for the next try
            for kind in list(self._unwritten):
                if everything or self._is_due(kind):
                    self._write(kind)

    async def keep_flushing(self) -> None:
        while True:
            await asyncio.sleep(1)
            self.flush()

    def _is_due(self, kind: _Kind) -> bool:
        return kind not in self._quiet_until or self._clock() >= self._quiet_until[kind]

    def _write(self, kind: _Kind) -> None:
        by, call, session = kind
        self._record("denied", session, by=by, call=call, count=self._unwritten[kind])
        del self._unwritten[kind]
        self._quiet_until[kind] = self._clock() + QUIET_SECONDS
