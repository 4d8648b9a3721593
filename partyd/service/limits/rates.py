"""Who may ask this party about records, and how much."""

import time
from collections import defaultdict, deque
from collections.abc import Sequence
from pathlib import Path

from partyd.base.errors import Denied
from partyd.config import ClassifyPolicy
from partyd.grid.identity import Identity
from partyd.service.limits.usage import HOUR, Line, Usage
from partyd.wire.pb.classify_pb2 import Allowance, Intent
from partyd.wire.requests import EXPLANATIONS


class Use(Line, kw_only=True):
    ids: int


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
        self._used: dict[str, tuple[_Window, _Window]] = defaultdict(lambda: (_Window(60), _Window(HOUR)))
        self._usage = Usage(state / "usage", Use, file_seconds=HOUR, period=HOUR)
        self._has_loaded = False
        self.follow(policy)

    def follow(self, policy: ClassifyPolicy) -> None:
        """Go by this policy from now on. What was used still counts."""
        has_rates = policy.requests_per_minute is not None or policy.ids_per_hour is not None
        if has_rates and not self._has_loaded:
            self._load()
        self._policy, self._has_rates = policy, has_rates

    def _load(self) -> None:
        # The windows go by a clock that nobody sets, and which starts anew with the host.
        now, wall_clock = int(time.monotonic()), int(time.time())
        for use in sorted(self._usage.recent(), key=lambda use: use.time):
            self._count(use.by, now - max(0, wall_clock - use.time), use.ids)
        self._has_loaded = True

    def check_caller(self, caller: Identity) -> None:
        policy = self._policy
        key, allowed = ("clients", policy.clients) if caller.role == "client" else ("askers", policy.askers)
        if allowed is not None and caller.name not in allowed:
            raise Denied(f"{self._me} does not let {caller} classify. Its operator can change `policy.classify.{key}`.")

    def check(
        self, caller: Identity, intent: Intent, *, is_limited: bool = True, opens: Sequence[str] = ()
    ) -> Allowance:
        """What the caller may still ask, unless that is less than it intends."""
        policy, now = self._policy, int(time.monotonic())
        explanations = self._explanations(caller, opens) if intent.explains else []
        if not intent.explains and (kind := "label" if intent.wants_class else "score") not in policy.answers:
            mend = "Use `classify`, or have" if "label" in policy.answers else "Have"
            raise Denied(
                f"{self._me} does not let {caller} have {kind}s. "
                f"{mend} its operator add `{kind}` to `policy.classify.answers`."
            )
        if not is_limited:
            return Allowance(margin_step=policy.margin_step, explanations=explanations)
        requests, ids = (window.total(now) for window in self._used[caller.common_name])

        def left(key: str, used: int, wanted: int, what: str) -> int | None:
            if (limit := getattr(policy, key)) is None:
                return None
            if wanted > (fit := max(0, int(limit) - used)):
                raise Denied(
                    f"{self._me} allows {caller} {limit:,} {what}. This needs {wanted:,}, and {fit:,} would fit now. "
                    f"Ask less, or have `policy.classify.{key}` raised."
                )
            return fit

        return Allowance(
            max_ids=_word(left("max_ids", 0, intent.largest, "IDs in one request")),
            requests=_word(left("requests_per_minute", requests, intent.requests, "requests a minute")),
            ids=_word(left("ids_per_hour", ids, intent.ids, "IDs an hour")),
            margin_step=policy.margin_step,
            explanations=explanations,
        )

    def _explanations(self, caller: Identity, opens: Sequence[str]) -> list[str]:
        """The kinds that are allowed. There must be some, and among them all that a query `opens`."""
        allowed: list[str] = [kind for kind in EXPLANATIONS if kind in self._policy.answers]
        if lacking := [kind for kind in opens or EXPLANATIONS if kind not in allowed and (opens or not allowed)]:
            raise Denied(
                f"{self._me} does not let {caller} have {' or '.join(lacking)}. "
                f"Have its operator add `{'` or `'.join(lacking)}` to `policy.classify.answers`."
            )
        return allowed

    def spend(self, caller: Identity, ids: int) -> None:
        """Count a request that has passed `check`."""
        if self._has_rates:
            self._usage.add(Use(by=caller.common_name, ids=ids))
            self._count(caller.common_name, int(time.monotonic()), ids)

    def _count(self, by: str, when: int, ids: int) -> None:
        requests, recent_ids = self._used[by]
        requests.add(when, 1)
        recent_ids.add(when, ids)


def _word(number: int | None) -> int | None:
    return None if number is None else min(number, 2**64 - 1)
