"""Who may ask this party about records, and how much."""

import time
from collections import defaultdict, deque

from partyd.base.errors import Denied
from partyd.config import ClassifyPolicy
from partyd.grid.identity import Identity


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
    def __init__(self, me: str, policy: ClassifyPolicy) -> None:
        self._me = me
        self._policy = policy
        self._used: dict[Identity, tuple[_Window, _Window]] = defaultdict(lambda: (_Window(60), _Window(3600)))

    def admit(self, caller: Identity, ids: int) -> None:
        """Count a request against the caller's allowance, or deny it."""
        policy, now = self._policy, int(time.monotonic())
        key, allowed = ("clients", policy.clients) if caller.role == "client" else ("askers", policy.askers)
        if allowed is not None and caller.name not in allowed:
            raise Denied(f"{self._me} does not let {caller} classify. Its operator can change `policy.classify.{key}`.")
        requests, recent_ids = self._used[caller]
        for key, limit, amount, what in [
            ("max_ids", policy.max_ids, ids, "IDs in one request"),
            ("requests_per_minute", policy.requests_per_minute, requests.total(now) + 1, "requests a minute"),
            ("ids_per_hour", policy.ids_per_hour, recent_ids.total(now) + ids, "IDs an hour"),
        ]:
            if limit is not None and amount > limit:
                raise Denied(
                    f"{self._me} allows {caller} {limit:,} {what}. Ask less, or have `policy.classify.{key}` raised."
                )
        requests.add(now, 1)
        recent_ids.add(now, ids)
