"""Evaluating one model or several on the same people, as a whole and by groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from partyd.base.errors import ConfigError
from partyd.config import PartyConfig
from partyd.evaluation.asking import Question, ask
from partyd.evaluation.chances import ChanceEvaluation
from partyd.evaluation.in_service.gain import Gain, auc_gain
from partyd.evaluation.in_service.groups import groups_of
from partyd.evaluation.in_service.own_facts import facts_in
from partyd.evaluation.in_service.stability import Shift, score_shift
from partyd.evaluation.in_service.threshold import AtThreshold
from partyd.evaluation.result import Evaluation
from partyd.evaluation.run import Cases, read_cases
from partyd.model.meaning import meaning_today, reader_of
from partyd.model.model import Model

MAX_MODELS = 20


@dataclass(frozen=True)
class Choices:
    positive: str | None = None
    records: Path | None = None  # in place of those that the daemon reads
    threshold: float | None = None
    by: str | None = None  # a column of the records


@dataclass
class Measured:
    """One model on some records."""

    view: Model
    result: Evaluation
    stability: Shift | None  # of its scores against the validation's
    at_threshold: AtThreshold | None
    groups: dict[str, "Measured"] = field(default_factory=dict)  # by the value
    gain: Gain | None = None  # over the first model

    def to_json(self) -> dict[str, Any]:
        more = {
            "stability": self.stability and self.stability.to_json(),
            "at_threshold": self.at_threshold and self.at_threshold.to_json(),
            "groups": [{"value": value, **one.to_json()} for value, one in self.groups.items()],
            "gain": self.gain and vars(self.gain),
        }
        return self.result.to_json() | {key: value for key, value in more.items() if value}

    def warnings(self) -> list[str]:
        if not (self.stability and self.stability.is_notable):
            return self.result.warnings()
        shifted = f"The scores have shifted since validation, with a PSI of {self.stability.psi:.2f}."
        return [*self.result.warnings(), f"{shifted} `partyd stability` shows each party which of its attributes have."]


def study(config: PartyConfig, views: Sequence[Model], choices: Choices, warn: Callable[[str], None]) -> list[Measured]:
    """A person counts only if every model answers. Any fault that shows here is raised before a query."""
    if not 0 < len(views) <= MAX_MODELS:
        raise ConfigError(f"Name from 1 to {MAX_MODELS} models.")
    every = [read_cases(config, view, choices.records, [choices.by] if choices.by else []) for view in views]
    faults = list(dict.fromkeys(fault for cases in every for fault in cases.table.faults.messages()))
    for fault in faults:
        warn(fault)
    for cases in every:
        _measured(cases, {}, [], choices)
    first, shared = every[0].table, set.intersection(*(set(cases.table.ids) for cases in every))
    groups = groups_of(first, choices.by, warn) if choices.by is not None else {}
    ids = [record for record in first.ids if record in shared]
    questions = [Question(cases.view, ids, _facts(config, cases) if choices.records else None) for cases in every]
    if choices.records and any(one.view.used_attributes and one.facts is None for one in questions):
        warn(f"{choices.records} has none of this party's attributes, so they come from its stored records.")

    answers = [dict(zip(ids, some, strict=True)) for some in ask(config, questions, warn, faults)]
    answered = {record for record in ids if all(some[record].missing_at is None for some in answers)}
    withheld = {record for record in ids if any(some[record].withheld for some in answers)}

    def among(cases: Cases, given: dict[str, Any], people: list[str]) -> Measured:
        found = _measured(cases, given, [record for record in people if record in answered], choices)
        found.result.unanswered = len(people) - found.result.records
        found.result.withheld = len(withheld.intersection(people))
        return found

    results: list[Measured] = []
    for cases, given in zip(every, answers, strict=True):
        whole = among(cases, given, first.ids)
        whole.result.unanswered += len(first.lost)
        whole.result.unlabelled = every[0].unlabelled
        whole.groups = {value: among(cases, given, [first.ids[at] for at in rows]) for value, rows in groups.items()}
        whole.gain = auc_gain(whole.result, results[0].result) if results else None
        results.append(whole)
    return results


def _facts(config: PartyConfig, cases: Cases) -> dict[str, dict[str, str]] | None:
    view, data = cases.view, config.named(cases.view.table_name)
    return facts_in(cases.table, view, reader_of(view, config.state, meaning_today(view, data, data.label)))


def _measured(cases: Cases, answers: dict[str, Any], ids: list[str], choices: Choices) -> Measured:
    result = cases.compare(ids, [answers[record] for record in ids])
    result = result if choices.positive is None else result.about(choices.positive)
    chances = result.chances if isinstance(result, ChanceEvaluation) else np.zeros(0)
    at_threshold = None if choices.threshold is None else AtThreshold.of(result, choices.threshold)
    return Measured(cases.view, result, score_shift(cases.view, chances), at_threshold)
