"""The ways in which a key of a party's `policy` can bound a term. `limit` is what the party's config has there."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Bound(ABC):
    key: str
    # What is so under a learner that lacks the term, if that defeats the bound. A policy that sets the key then
    # refuses that learner, unless it names it.
    defeated_by: str | None = field(default=None, kw_only=True)
    deferred_by: str | None = field(default=None, kw_only=True)  # a term under which only preparing can check it

    @abstractmethod
    def refusal(self, limit: Any, flag: str, value: Any) -> str | None:
        """Finishes a sentence that starts with "Its policy". It is asked only if the key is set."""

    def covers_auto_join(self, limit: Any, value: Any) -> bool:
        """A config that was written before a disclosure existed has not agreed to it."""
        return True


class AtLeast(Bound):
    """A term that is left out counts as 0."""

    def refusal(self, limit: float, flag: str, value: float | None) -> str | None:
        return None if (value or 0) >= limit else f"needs {flag} {limit} or more."


class AtMost(Bound):
    """A term that is left out has no end, and so is too much."""

    def refusal(self, limit: float, flag: str, value: float | None) -> str | None:
        return None if value is not None and value <= limit else f"needs {flag} {limit} or less."


@dataclass(frozen=True)
class OneOf(Bound):
    called: str = "{}"
    auto_joins: tuple[str, ...] | None = None  # all that `auto_join` covers while the key is left out

    def refusal(self, limit: list[str], flag: str, value: str) -> str | None:
        if value in limit:
            return None
        return f"does not accept {self.called.format(value)}. Use one of: {', '.join(limit) or '(none)'}."

    def covers_auto_join(self, limit: list[str] | None, value: str) -> bool:
        return self.auto_joins is None or value in (self.auto_joins if limit is None else limit)


@dataclass(frozen=True)
class Listed(Bound):
    """The key lists the terms that the party agrees to. While it is left out, each needs an operator's `join`."""

    name: str

    def refusal(self, limit: list[str], flag: str, value: Any) -> str | None:
        if value is None or self.name in limit:
            return None
        return f"does not accept {flag}. Leave it out, or have its operator add {self.name} to `policy.{self.key}`."

    def covers_auto_join(self, limit: list[str] | None, value: Any) -> bool:
        return value is None or self.name in (limit or ())
