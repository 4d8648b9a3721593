"""What a daemon tells its metrics. With metrics off it tells this class, and Prometheus's client is never loaded."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple

from partyd.base.errors import Denied, Unavailable, Unreachable

# `denied`: the certificate may not make the call. `refused`: policy or a limit. `unreachable`: another daemon is down.
Outcome = Literal["ok", "denied", "refused", "unreachable", "failed", "cancelled"]
RefusalReason = Literal["certificate", "policy", "session"]

_OUTCOMES: dict[type[Exception], Outcome] = {Denied: "refused", Unreachable: "unreachable", Unavailable: "unreachable"}


class CellCounts(NamedTuple):
    """Of one attribute, among the records that one model has read from one origin."""

    model: str
    attribute: str
    origin: str
    states: dict[str, int]
    training_gaps: float | None  # as a share


def outcome_of(error: Exception) -> Outcome:
    return _OUTCOMES.get(type(error), "failed")


class Recorder:
    def request(self, method: str, outcome: Outcome, seconds: float | None) -> None:
        """A call has ended. A stream has no `seconds`, since it lasts as long as its session."""

    @contextmanager
    def embedded(self, method: str) -> Iterator[None]:
        """Count this block as a call that came inside another. The outer one counts any refusal."""
        outcome: Outcome = "cancelled"
        started = time.monotonic()
        try:
            yield
            outcome = "ok"
        except Exception as error:
            outcome = outcome_of(error)
            raise
        finally:
            self._count(method, outcome, time.monotonic() - started)

    def _count(self, method: str, outcome: Outcome, seconds: float | None) -> None:
        pass

    def refusal(self, reason: RefusalReason) -> None:
        pass

    def round_done(self) -> None:
        pass

    def sent_in_training(self, size: int) -> None:
        pass

    def watch_sessions(self, states: Sequence[str], each_state: Callable[[], Iterable[str]]) -> None:
        """`each_state` gives every session's state, as `status` does. Another thread calls it."""

    def watch_cells(self, counts: Callable[[], Iterable[CellCounts]]) -> None:
        """Another thread calls `counts`."""

    def memory_budget(self, size: int) -> None:
        pass
