"""Asking a party's daemon about its labelled records, and comparing. The true labels never leave this process."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from partyd.admin.local import own_client
from partyd.base.errors import ConfigError, DataError
from partyd.client import Answer, Client, Score
from partyd.config import PartyConfig
from partyd.crypto.arrays import Array
from partyd.evaluation.chances import ChanceEvaluation
from partyd.evaluation.labels import LabelEvaluation
from partyd.evaluation.numbers import NumberEvaluation
from partyd.evaluation.result import Evaluation
from partyd.evaluation.truth import label_as_meant, labelled, true_classes
from partyd.learners.boosting.loss import loss_of
from partyd.learners.boosting.model import BoostedView
from partyd.learners.id3.model import View
from partyd.learners.store import ModelStore
from partyd.model.label_noise import corrected
from partyd.model.meaning import meaning_today, settings_of
from partyd.table import Column
from partyd.table.meaning.reader import read_written

log = logging.getLogger(__name__)


def evaluate(
    config: PartyConfig, model: str, positive: str | None = None, warn: Callable[[str], None] = log.warning
) -> Evaluation:
    """Every fault that this party can find alone, and any party's limit, is raised before any query is spent."""
    if config.data.label is None:
        raise ConfigError(f"{config.party} does not hold the label. Run `evaluate` at a party of the last column.")
    view = ModelStore(config.state).load(model)
    data = config.named(view.table_name)
    if data.records_source is None:
        mend = "Name a labelled file in `data.records`, or a query in `data.records_query`."
        raise ConfigError(f"{config.party} has no records to evaluate on. {mend}")
    table = read_written(data.records_source, data, data.id, data.label, [])
    if table.label is None:
        raise DataError(f"{table.path} has no column {data.label!r}. Add the true labels to it.")
    settings = settings_of(view, config.state, meaning_today(view, data, data.label))
    classes = view.classes if isinstance(view, BoostedView) else _tree_classes(view)
    cases = labelled(replace(table, label=label_as_meant(table.label, settings, classes)))
    for fault in table.faults.messages():
        warn(fault)
    assert cases.label is not None

    read_truth, ask, compare = _FOR_SCORES if view.gives_scores else _FOR_LABELS
    truth = read_truth(view, cases.label)
    if positive is not None:
        compare(view, truth[:0], []).about(positive)
    ids = cases.ids
    with own_client(config) as client:
        requests = client.in_batches(model, ids, wants_class=not view.gives_scores)
        batches = [ask(client, model, some) for some in requests]
    answers = [one for batch in batches for one in batch]
    for note in dict.fromkeys(note for batch in batches for note in batch.notes):
        if note not in table.faults.messages():
            warn(note)
    answered = [row for row, answer in enumerate(answers) if answer.missing_at is None]
    result = compare(view, truth[answered], [answers[row] for row in answered])
    result.unanswered, result.unlabelled = len(ids) - len(answered) + len(table.lost), len(table.ids) - len(ids)
    result.withheld = sum(answer.withheld for answer in answers)
    return result if positive is None else result.about(positive)


def _tree_classes(view: Any) -> list[str]:
    return list(dict.fromkeys(node.label for node in view.nodes if node.label))


def _tree_truth(view: View, label: Column) -> Array:
    return true_classes(label, _tree_classes(view))


def _compare_labels(view: View, truth: Array, answers: list[Answer]) -> Evaluation:
    labels = [answer.label or "" for answer in answers]
    confusion, splits = Counter(zip(truth, labels, strict=True)), sum(bool(node.children) for node in view.nodes)
    return LabelEvaluation(confusion, view.nodes[0].label or "", splits, bool(view.options.get("significance")))


def boosted_truth(view: BoostedView, label: Column) -> Array:
    return true_classes(label, view.classes) if view.classes else label.label_numbers()


def _compare_answers(view: BoostedView, truth: Array, answers: list[Score]) -> Evaluation:
    scores = [list(one.probabilities.values()) if one.probabilities else one.value for one in answers]
    return compare_scores(view, truth, np.array(scores, float))


def compare_scores(view: BoostedView, truth: Array, scores: Array) -> Evaluation:
    """A record's score is each class's probability, or the number."""
    if not view.classes:
        return NumberEvaluation(view.base[0], truth, scores)
    chances = scores.reshape(len(truth), len(view.classes))
    prior = corrected(loss_of(view.task).link(np.array([view.base])), view.label_epsilon)[0]
    return ChanceEvaluation(view.classes, prior, truth, chances)


# Reading the true labels, asking for answers, and comparing.
_Steps = tuple[Callable[..., Array], Callable[..., Any], Callable[..., Evaluation]]
_FOR_LABELS: _Steps = _tree_truth, Client.classify, _compare_labels
_FOR_SCORES: _Steps = boosted_truth, Client.score, _compare_answers
