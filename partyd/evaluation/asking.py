"""Asking this party's daemon about many records, for one model or several: all of it, or nothing."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from partyd.admin.local import own_client
from partyd.base.errors import DataError
from partyd.config import PartyConfig
from partyd.evaluation.withholding import check_repeats, why_withheld
from partyd.model.model import Model


@dataclass(frozen=True, repr=False)
class Question:
    view: Model
    ids: list[str]
    facts: dict[str, dict[str, str]] | None = None  # for every ID

    def facts_of(self, ids: list[str]) -> dict[str, dict[str, str]] | None:
        return {record: self.facts[record] for record in ids} if self.facts else None


def ask(
    config: PartyConfig, questions: Sequence[Question], warn: Callable[[str], None], told: Collection[str] = ()
) -> list[list[Any]]:
    """For each question, a score or else a label for each ID. All are about the same people.

    Any party's limit is raised before a query is spent. A partner's `repeats_per_id` shows only in the answers.
    """
    found = []
    with own_client(config) as client:
        kinds = [(one.view.model, not one.view.gives_scores, bool(one.facts)) for one in questions]
        plans = [
            client.in_batches(model, one.ids, wants_class=wants_class, facts=one.facts)
            for one, (model, wants_class, _) in zip(questions, kinds, strict=True)
        ]
        everything = [batch for plan in plans for batch in plan]  # a party's limits are over all models
        for model, wants_class, with_facts in kinds:
            client.check_all(model, everything, wants_class=wants_class, with_facts=with_facts)
        check_repeats(config, questions[0].ids, len(questions), warn)
        for one, plan in zip(questions, plans, strict=True):
            method = client.score if one.view.gives_scores else client.classify
            found.append([method(one.view.model, ids, facts=one.facts_of(ids)) for ids in plan])
    for note in dict.fromkeys(note for batches in found for batch in batches for note in batch.notes):
        if note not in told:
            warn(note)
    answers = [[answer for batch in batches for answer in batch] for batches in found]
    withheld = list({one.id for some in answers for one in some if one.withheld})
    if causes := why_withheld(config, [one.view for one in questions], withheld):
        if len(withheld) == len(questions[0].ids):
            raise DataError("\n".join(["No record could be scored.", *causes]))
        for cause in causes:
            warn(cause)
    return answers
