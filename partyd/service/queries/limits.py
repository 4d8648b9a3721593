"""Who may ask this party about records, and how much."""

import time
from collections import defaultdict, deque
from pathlib import Path

from partyd.base.errors import Denied
from partyd.config import ClassifyPolicy
from partyd.grid.identity import Identity
from partyd.service.queries.usage import HOUR, Usage


class _Window:
    """A total over the last so many seconds, kept in one bucket a second."""

    def __init__(self, seconds: int) -> None:
        self._seconds = seconds
        self._buckets: deque[list[int]] = deque()
        self._total = 0

    def total(self, now: int) -> int:
        while self._buckets and self._buckets[0][0] < now - self._seconds:
            self._total -= self._buckets.popleft()[1]
        return self._total

    def add(self, now: int, amount: int) -> None:
        if not self._buckets or self._buckets[-1][0] != now:
            self._buckets.append([now, 0])
        self._buckets[-1][1] += amount
        self._total += amount


class ClassifyLimits:
    def __init__(self, me: str, policy: ClassifyPolicy, state: Path) -> None:
        self._me = me
        self._policy = policy
        self._used: dict[str, tuple[_Window, _Window]] = defaultdict(lambda: (_Window(60), _Window(HOUR)))
        self._usage = Usage(state)
        self._has_rates = policy.requests_per_minute is not None or policy.ids_per_hour is not None
        # The windows go by a clock that nobody sets, and which starts anew with the host.
        now, wall_clock = int(time.monotonic()), int(time.time())
        for use in self._usage.last_hour() if self._has_rates else ():
            self._count(use.by, now - max(0, wall_clock - use.time), use.ids)

    def admit(self, caller: Identity, ids: int) -> None:
        """Count a request against the caller's allowance, or deny it."""
        policy, now = self._policy, int(time.monotonic())
        key, allowed = ("clients", policy.clients) if caller.role == "client" else ("askers", policy.askers)
        if allowed is not None and caller.name not in allowed:
            raise Denied(f"{self._me} does not let {caller} classify. Its operator can change `policy.classify.{key}`.")
        requests, recent_ids = self._used[caller.common_name]
        for key, limit, amount, what in [
            ("max_ids", policy.max_ids, ids, "IDs in one request"),
            ("requests_per_minute", policy.requests_per_minute, requests.total(now) + 1, "requests a minute"),
            ("ids_per_hour", policy.ids_per_hour, recent_ids.total(now) + ids, "IDs an hour"),
        ]:
            if limit is not None and amount > limit:
                raise Denied(
                    f"{self._me} allows {caller} {limit:,} {what}. Ask less, or have `policy.classify.{key}` raised."
                )
        if self._has_rates:
            self._usage.add(caller.common_name, ids)
            self._count(caller.common_name, now, ids)

    def _count(self, by: str, when: int, ids: int) -> None:
        requests, recent_ids = self._used[by]
        requests.add(when, 1)
        recent_ids.add(when, ids)
