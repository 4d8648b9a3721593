"""Each learner's own terms: which apply to it, their defaults, and their limits."""

from dataclasses import dataclass, field
from typing import Any, Literal

from partyd.base.errors import OpenError
from partyd.base.text import size_text
from partyd.wire.pb.session_pb2 import Forecast, Terms

LearnerName = Literal["id3", "boost"]
TASKS = ("classify", "regress")

_SLOW_SECONDS = 500
_LARGE_MEGABYTES = 10_000


@dataclass(frozen=True)
class LearnerTerms:
    wire_version: int  # that every member must speak
    defaults: dict[str, Any]
    cheaper: str  # the terms that cut its work
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    foreign: dict[str, str] = field(default_factory=dict)  # terms that do not apply, each with the reason
    only_protocol: str | None = None
    needs_trio: bool = False  # wherever there are several columns


LEARNERS: dict[str, LearnerTerms] = {
    "id3": LearnerTerms(
        wire_version=1,
        defaults={"bins": 8},
        cheaper="--prune, a lower --max-depth or a higher --min-rows",
        foreign={
            "task": "it gives one tree of classes. Add --learner boost",
            "trees": "it grows one tree. Add --learner boost",
            "learning_rate": "its leaves are classes. Add --learner boost",
            "l2": "its leaves are classes. Add --learner boost",
        },
    ),
    "boost": LearnerTerms(
        wire_version=2,
        defaults={"task": "classify", "trees": 50, "max_depth": 4, "learning_rate": 0.3, "l2": 5.0, "bins": 32},
        cheaper="fewer --trees or --bins, or a lower --max-depth",
        ranges={"trees": (1, 1000), "max_depth": (1, 8), "learning_rate": (0.01, 1), "l2": (0.1, 1000)},
        foreign={
            "min_rows": "every node of a level asks the same test, so a leaf has no least size. Raise --l2 instead",
            "significance": "every tree has all its levels, so nothing is pruned. Leave it and --prune out",
            "cipher": "it encrypts no sets of rows. Leave it out",
        },
        only_protocol="sealed",
        needs_trio=True,
    ),
}


def learner_of(terms: Terms) -> str:
    return terms.learner or "id3"


def as_flag(term: str) -> str:
    return f"--{term.replace('_', '-')}"


def rules_of(learner: str) -> LearnerTerms:
    if learner not in LEARNERS:
        raise OpenError(f"`{learner[:40]}` is not a learner. Use one of: {', '.join(LEARNERS)}.")
    return LEARNERS[learner]


def check_learner_terms(terms: Terms) -> None:
    learner = learner_of(terms)
    rules, given = rules_of(learner), {field.name for field, _ in terms.ListFields()}
    for term, reason in rules.foreign.items():
        if term in given:
            raise OpenError(f"{as_flag(term)} does not apply to the learner {learner}: {reason}.")
    for term, (least, most) in rules.ranges.items():
        if not least <= getattr(terms, term) <= most:
            raise OpenError(f"{as_flag(term)} must be from {least:,} to {most:,} for the learner {learner}.")
    if "significance" in given and not 0 < terms.significance < 1:
        raise OpenError("--significance must be above 0 and below 1, such as 0.001.")
    if "task" in rules.defaults and terms.task not in TASKS:
        raise OpenError(f"--task is {' or '.join(TASKS)}.")


def forecast_notice(terms: Terms, forecast: Forecast) -> str | None:
    """What to tell an operator of a job that will be slow or large, with the terms that would cut it."""
    if forecast.seconds < _SLOW_SECONDS and forecast.megabytes < _LARGE_MEGABYTES:
        return None
    hours, cuts = forecast.seconds / 3600, rules_of(learner_of(terms)).cheaper
    if terms.protocol.endswith("-merge"):
        cuts = f"--protocol sealed, {cuts}"
    time = f"{hours:,.0f} hour(s)" if hours >= 1 else f"{max(1, 60 * hours):.0f} minute(s)"
    return (
        f"Forecast: up to about {time} of computing, and {size_text(1e6 * forecast.megabytes)} sent. "
        f"To cut that, use {cuts}."
    )
