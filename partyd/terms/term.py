"""What a term's declaration says."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from partyd.base.errors import OpenError
from partyd.terms.bounds import Bound
from partyd.terms.learners import learner_of
from partyd.terms.values import Values
from partyd.wire.pb.session_pb2 import Terms, TrainRequest
from partyd.wire.versions import WIRE_VERSION

Value = str | bool | int | float | list[int | str]


def as_flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


@dataclass(frozen=True)
class Applies:
    default: Value | None = None  # with none, the term is off unless it is given
    within: tuple[float, float] | None = None  # this learner's own range


@dataclass(frozen=True)
class Foreign:
    reason: str  # why the term does not apply to this learner, and the mend


@dataclass(frozen=True)
class Shorthand:
    """A flag without a value, which stands for one value of the term."""

    name: str
    value: Value
    help: str


@dataclass(frozen=True)
class Term:
    name: str  # of its field in `Terms` and in `TrainRequest`, its key in JSON and, with hyphens, its flag
    values: Values  # under any learner
    _: KW_ONLY
    help: str  # may quote a learner's entry, as in `{boost.default}`
    learners: Mapping[str, Applies | Foreign]  # every learner has an entry
    wire_version: int = WIRE_VERSION  # the first that has its fields. A session that sets it needs that version
    bound: Bound | None = None
    protocol: str | None = None  # the only one that it applies to
    metavar: str | None = None
    shorthand: Shorthand | None = None
    zero_is_off: bool = False  # then 0 counts as left out, and so needs no newer wire version

    @property
    def flag(self) -> str:
        return as_flag(self.name)

    def is_foreign_to(self, learner: str) -> bool:
        return isinstance(self.learners.get(learner), Foreign)

    def is_set(self, message: Terms | TrainRequest) -> bool:
        given = (value for field, value in message.ListFields() if field.name == self.name)
        return any(bool(value) if self.zero_is_off else value is not False for value in given)

    def value_in(self, message: Terms | TrainRequest) -> Any:
        """As it is shown. None if the session goes without it."""
        if message.DESCRIPTOR.fields_by_name[self.name].has_presence and not self.is_set(message):
            return None
        return None if (value := self.values.shown(getattr(message, self.name))) in ("", []) else value

    def default(self, learner: str, protocol: str) -> Value | None:
        use = self.learners[learner]
        return use.default if isinstance(use, Applies) and self.protocol in (None, protocol) else None

    def check_applies(self, terms: Terms) -> None:
        learner = learner_of(terms)
        if isinstance(use := self.learners[learner], Foreign) and self.is_set(terms):
            raise OpenError(f"{self.flag} does not apply to the learner {learner}: {use.reason}.")

    def check_value(self, terms: Terms) -> None:
        learner, value = learner_of(terms), getattr(terms, self.name)
        if not self.is_set(terms) and self.default(learner, terms.protocol) is None:
            return
        if isinstance(use := self.learners[learner], Applies) and use.within:
            least, most = use.within
            if not least <= value <= most:
                raise OpenError(f"{self.flag} must be from {least:,} to {most:,} for the learner {learner}.")
        if not self.values.allows(value) or self.protocol not in (None, terms.protocol):
            only = f", and applies only with --protocol {self.protocol}" if self.protocol else ""
            raise OpenError(f"{self.flag} {self.values.rule}{only}.")
