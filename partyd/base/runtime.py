"""How a daemon's process is set up: its event loop, its allocator and its garbage collector."""

import ctypes
import gc
import sys
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from partyd.base.errors import ConfigError

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h


def require_linux(what: str) -> None:
    """Call this before importing what a daemon or a CA needs. Windows lacks their file locks and signals."""
    if sys.platform == "win32" or find_spec("fcntl") is None:
        raise ConfigError(f"{what} needs Linux. Run it there, under WSL or in Docker. This system can be a client.")


def keep_freed_memory() -> None:
    """By default glibc returns each large array to the kernel, and the next one's page faults outweigh its work."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


@contextmanager
def loading() -> Iterator[None]:
    """Modules are never garbage, so no search for it need pass over them, while they load or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def run_daemon(main: Coroutine[Any, Any, None]) -> None:
    import uvloop  # not installed on Windows

    keep_freed_memory()
    uvloop.run(main)
