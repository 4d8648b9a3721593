"""Ending a wait on a socket from outside. A frozen server enforces no timeout, and its host still answers pings."""

import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

_CHECK_SECONDS = 0.25


@dataclass(eq=False)
class Watch:
    line: int  # a descriptor of its own, so that the number is not reused if the driver closes the socket
    deadline: float
    cancelled: threading.Event
    has_expired: bool = False

    def is_due(self) -> bool:
        return self.cancelled.is_set() or self.deadline < time.monotonic()


class Watchdog:
    """One thread for all waits, since to start a timer for each would take as long as a lookup."""

    def __init__(self) -> None:
        self._watches: set[Watch] = set()
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._patrol, name="database watchdog", daemon=True)

    @contextmanager
    def watching(self, descriptor: int, seconds: float, cancelled: threading.Event) -> Iterator[Watch]:
        watch = Watch(os.dup(descriptor), time.monotonic() + seconds, cancelled)
        try:
            with self._lock:
                self._watches.add(watch)
                if self._thread.ident is None:
                    self._thread.start()
            yield watch
        finally:
            with self._lock:
                self._watches.discard(watch)
            os.close(watch.line)

    def _patrol(self) -> None:
        while True:
            time.sleep(_CHECK_SECONDS)
            with self._lock:
                for watch in filter(Watch.is_due, self._watches):
                    watch.has_expired = True
                    with suppress(OSError), socket.socket(fileno=os.dup(watch.line)) as line:
                        line.shutdown(socket.SHUT_RDWR)
