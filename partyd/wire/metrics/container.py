"""What the container that this daemon runs in allows it."""

import math
from contextlib import suppress
from pathlib import Path

# A container sees its own control group at the top. These are its files in versions 2 and 1.
_LIMITS = ("memory.max", "memory/memory.limit_in_bytes")
_NO_LIMIT = 1 << 60  # version 1 gives about 2^63 for none, and version 2 a word


def memory_limit(groups: Path = Path("/sys/fs/cgroup")) -> float:
    """In bytes, or infinity."""
    for name in _LIMITS:
        with suppress(OSError, ValueError):
            if (limit := int((groups / name).read_text())) < _NO_LIMIT:
                return limit
    return math.inf
