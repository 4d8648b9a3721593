"""What a daemon tells its metrics. With metrics off it tells this class, and Prometheus's client is never loaded."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal

# `denied`: the certificate may not make the call. `refused`: policy or a limit. `unreachable`: another daemon is down.
Outcome = Literal["ok", "denied", "refused", "unreachable", "failed", "cancelled"]
RefusalReason = Literal["certificate", "policy", "session"]


class Recorder:
    def request(self, method: str, outcome: Outcome, seconds: float | None) -> None:
        """A call has ended. A stream has no `seconds`, since it lasts as long as its session."""

    def refusal(self, reason: RefusalReason) -> None:
        pass

    def round_done(self) -> None:
        pass

    def sent_in_training(self, size: int) -> None:
        pass

    def watch_sessions(self, states: Sequence[str], each_state: Callable[[], Iterable[str]]) -> None:
        """`each_state` gives every session's state, as `status` does. Another thread calls it."""

    def memory_budget(self, size: int) -> None:
        pass
