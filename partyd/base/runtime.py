"""How a daemon's process is set up: its event loop, its allocator and its garbage collector."""

import ctypes
import gc
from collections.abc import Coroutine
from typing import Any

import uvloop

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h


def keep_freed_memory() -> None:
    """By default glibc returns each large array to the kernel, and the next one's page faults outweigh its work."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def run_daemon(main: Coroutine[Any, Any, None]) -> None:
    keep_freed_memory()
    gc.freeze()  # the loaded modules are never garbage
    uvloop.run(main)
