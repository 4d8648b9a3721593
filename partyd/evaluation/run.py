"""Reading labelled records, and comparing them with a model's answers. The true labels never leave this process."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from partyd.base.errors import ConfigError, DataError
from partyd.client import Answer, Score
from partyd.config import PartyConfig
from partyd.crypto.arrays import Array
from partyd.evaluation.chances import ChanceEvaluation
from partyd.evaluation.labels import LabelEvaluation
from partyd.evaluation.numbers import NumberEvaluation
from partyd.evaluation.result import Evaluation
from partyd.evaluation.truth import label_as_meant, labelled, true_classes, without_unreadable_labels
from partyd.learners.boosting.loss import loss_of
from partyd.learners.boosting.model import BoostedView
from partyd.learners.id3.model import View
from partyd.model.label_noise import corrected
from partyd.model.meaning import meaning_today, settings_of
from partyd.model.model import Model
from partyd.table import Column, Table
from partyd.table.database.query import Query
from partyd.table.meaning.reader import read_written


@dataclass(repr=False)
class Cases:
    """Labelled records, as one model reads their labels."""

    view: Any
    table: Table
    truth: Array
    unlabelled: int  # further records

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {record: row for row, record in enumerate(self.table.ids)}

    def compare(self, ids: list[str], answers: list[Any]) -> Evaluation:
        truth = self.truth[[self._rows[record] for record in ids]]
        return (_compare_answers if self.view.gives_scores else _compare_labels)(self.view, truth, answers)


def records_source(config: PartyConfig, view: Model, records: Path | None) -> Path | Query:
    if (source := records or config.named(view.table_name).records_source) is None:
        mend = "Name a labelled file in `data.records` or with --records, or a query in `data.records_query`."
        raise ConfigError(f"{config.party} has no records to evaluate on. {mend}")
    return source


def check_holds_label(config: PartyConfig) -> None:
    if config.data.label is None:
        raise ConfigError(f"{config.party} does not hold the label. Run `evaluate` at a party of the last column.")


def read_cases(config: PartyConfig, view: Model, records: Path | None = None, needed: Sequence[str] = ()) -> Cases:
    """From the model's records, or from this file, which may then have its attributes too."""
    data, needed = config.named(view.table_name), [*needed, *(one.name for one in view.domains if records)]
    source = records_source(config, view, records)
    table = read_written(source, data, data.id, data.label, needed, before_0_3=view.meaning is None)
    if table.label is None:
        raise DataError(f"{table.path} has no column {data.label!r}. Add the true labels to it.")
    settings = settings_of(view, config.state, meaning_today(view, data, data.label))
    classes = view.classes if isinstance(view, BoostedView) else _tree_classes(view)
    cases = labelled(replace(table, label=label_as_meant(table.label, settings, classes)))
    unlabelled = len(table.ids) - len(cases.ids)
    cases = without_unreadable_labels(cases, are_numbers=view.gives_scores and not classes)
    assert cases.label is not None
    truth = boosted_truth(view, cases.label) if isinstance(view, BoostedView) else true_classes(cases.label, classes)
    return Cases(view, cases, truth, unlabelled)


def _tree_classes(view: Any) -> list[str]:
    return list(dict.fromkeys(node.label for node in view.nodes if node.label))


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
    prior = chances_of(view, np.array([view.base]))[0]
    return ChanceEvaluation(view.classes, prior, truth, chances)


def chances_of(view: BoostedView, margins: Array) -> Array:
    """Each class's probability, as an asker gets it."""
    return corrected(loss_of(view.task).link(margins), view.label_epsilon)
