"""What a session needs for each learner. Which terms apply to it is in `declared`."""

from dataclasses import dataclass
from typing import Literal

from partyd.base.errors import OpenError
from partyd.base.text import size_text
from partyd.wire.pb.session_pb2 import Forecast, Terms

LearnerName = Literal["id3", "boost"]
FIRST_LEARNER = "id3"  # the default, which terms leave unnamed as wire version 1 did

_SLOW_SECONDS = 500
_LARGE_MEGABYTES = 10_000


@dataclass(frozen=True, kw_only=True)
class LearnerTerms:
    wire_version: int  # that every member must speak
    journal_version: int  # so that a release without the learner refuses its rounds
    cheaper: str  # the terms that cut its work
    only_protocol: str | None = None


LEARNERS: dict[str, LearnerTerms] = {
    "id3": LearnerTerms(
        wire_version=1,
        journal_version=1,
        cheaper="--prune, a lower --max-depth or a higher --min-rows",
    ),
    "boost": LearnerTerms(
        wire_version=2,
        journal_version=2,
        cheaper="fewer --trees or --bins, or a lower --max-depth",
        only_protocol="sealed",
    ),
}


def learner_of(terms: Terms) -> str:
    return terms.learner or FIRST_LEARNER


def rules_of(learner: str) -> LearnerTerms:
    if learner not in LEARNERS:
        raise OpenError(f"`{learner[:40]}` is not a learner. Use one of: {', '.join(LEARNERS)}.")
    return LEARNERS[learner]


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
