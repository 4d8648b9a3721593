"""Evaluating probabilities of classes: how they rank, how true they are, and the labels that they give."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import Any, Self

import numpy as np

from partyd.base.errors import ConfigError
from partyd.base.text import printable, table_lines
from partyd.crypto.arrays import Array
from partyd.evaluation import too_good
from partyd.evaluation.labels import LabelEvaluation, class_rows
from partyd.evaluation.metrics import Ranking, by_decile, log_loss
from partyd.evaluation.result import Evaluation, Measure, some
from partyd.table import value_key

_RANKING_MEASURES = {"auc": "AUC", "ks": "KS", "average_precision": "average precision"}


@dataclass(eq=False)
class ChanceEvaluation(Evaluation):
    classes: list[str]  # the model's
    prior: Array  # each class's probability before any tree
    truth: Array  # each record's class, which training may never have seen
    chances: Array  # a row for each record, and a column for each of `classes`
    chosen: str | None = None  # the class to rank against the rest

    @cached_property
    def repeats(self) -> Array:
        """How many records each row stands for."""
        return np.ones(len(self.truth), int)

    @property
    def records(self) -> int:
        return int(self.repeats.sum())

    def _joined(self, other: Self) -> Self:
        return replace(self, truth=np.r_[self.truth, other.truth], chances=np.r_[self.chances, other.chances])

    def about(self, positive: str) -> Self:
        alike = [name for name in self.classes if value_key(name, True) == value_key(positive, True)]
        if not alike:
            raise ConfigError(f"--positive {some([positive])} is not a class of the model. Use {some(self.classes)}.")
        return replace(self, chosen=positive if positive in alike else alike[0])

    @property
    def positive(self) -> str | None:
        """Of two classes, by default the one that was rarer in training, and in a tie the later."""
        if self.chosen is None and len(self.classes) == 2:
            return self.classes[int(self.prior[1] <= self.prior[0])]
        return self.chosen

    @cached_property
    def codes(self) -> Array:
        """Each record's position in `classes`, or -1."""
        positions = {name: position for position, name in enumerate(self.classes)}
        return np.array([positions.get(name, -1) for name in self.truth], int)

    def against_rest(self, name: str) -> tuple[Array, Array]:
        """Each record's probability of this class, and whether it has it."""
        position = self.classes.index(name)
        return self.chances[:, position], self.codes == position

    @cached_property
    def rankings(self) -> dict[str, Ranking]:
        """Of the classes that some records have and others lack."""
        found = {name: Ranking.of(*self.against_rest(name), self.repeats) for name in self.classes}
        return {name: ranking for name, ranking in found.items() if ranking}

    @cached_property
    def labels(self) -> LabelEvaluation:
        """Of giving each record its most probable class."""
        told = [self.classes[position] for position in self.chances.argmax(axis=1).tolist()]
        confusion = Counter[tuple[str, str]]()
        for true, predicted, count in zip(self.truth, told, self.repeats.tolist(), strict=True):
            confusion[true, predicted] += count
        return LabelEvaluation(confusion, self.classes[int(self.prior.argmax())])

    def _log_loss(self) -> Measure:
        known = np.flatnonzero(self.codes >= 0)
        given, expected = self.chances[known, self.codes[known]], self.prior[self.codes[known]]
        repeats = self.repeats[known]
        return Measure("log_loss", "log loss", log_loss(given, repeats), log_loss(expected, repeats))

    def measures(self) -> list[Measure]:
        ranked = [ranking for name, ranking in self.rankings.items() if self.positive in (None, name)]
        blind = [Ranking(np.array([0, 1]), np.array([0, 1]), ranking.share) for ranking in ranked]
        ranks = [Measure(key, name, _mean(ranked, key), _mean(blind, key)) for key, name in _RANKING_MEASURES.items()]
        loss, (accuracy,) = self._log_loss(), self.labels.measures()
        return [accuracy, *ranks, loss] if self.positive is None else [*ranks, loss, accuracy]

    def by_class(self) -> dict[str, dict[str, Any]]:
        return {
            name: row | {key: getattr(self.rankings.get(name), key, None) for key in _RANKING_MEASURES}
            for name, row in self.labels.by_class().items()
        }

    def deciles(self, name: str) -> list[dict[str, float]]:
        """For each tenth of the records, the most probable first: how often this class was expected, and was true."""
        if name not in self.rankings:
            return []
        scores, is_positive = self.against_rest(name)
        predicted, actual = by_decile(scores, scores, self.repeats), by_decile(scores, is_positive, self.repeats)
        lift = actual / self.rankings[name].share
        rows = np.column_stack([predicted, actual, lift, lift.cumsum() / lift.sum()]).tolist()
        return [dict(zip(("predicted", "actual", "lift", "caught"), row, strict=True)) for row in rows]

    def decile_rows(self, name: str) -> list[list[str]]:
        """The deciles for people, under a header."""
        formats = {"predicted": ".1%", "actual": ".1%", "lift": ".2f", "caught": ".1%"}
        rows = [
            [str(number), *(format(decile[key], style) for key, style in formats.items())]
            for number, decile in enumerate(self.deciles(name), 1)
        ]
        return [["decile", *formats], *rows]

    def subject(self) -> str:
        if self.positive is None:
            return "AUC, KS and average precision are plain means over the classes, each against the rest."
        return f"AUC, KS and average precision rank {some([self.positive])} against the rest."

    def _is_too_good(self) -> bool:
        tight = (too_good.has_one_score(*self.against_rest(name), self.repeats) for name in self.rankings)
        return bool(self.rankings) and too_good.are_enough(self.labels.class_sizes) and all(tight)

    def warnings(self) -> list[str]:
        warnings = [too_good.WARNING] if self._is_too_good() else []
        if unseen := sorted(set(self.truth[self.codes < 0])):
            warnings.append(
                f"Training never saw {some(unseen)}, the class of {np.sum(self.codes < 0):,} record(s). "
                "They count as wrong, and log loss leaves them out."
            )
        if unranked := [name for name in self.classes if name not in self.rankings]:
            warnings.append(f"There is no AUC for {some(unranked)}: it needs records with that class and without it.")
        return warnings

    def to_json(self) -> dict[str, Any]:
        facts = self.labels.to_json() | self._counts() | self._measures_json()
        deciles = [] if self.positive is None else self.deciles(self.positive)
        return facts | {"classes": self.by_class(), "positive": self.positive, "deciles": deciles}

    def text(self) -> str:
        return self._paragraphs(
            [printable(f"{self.records:,} records. {self.subject()}")],
            self._measure_lines(),
            table_lines(class_rows(self.by_class())),
            self.labels.matrix_lines(),
        )


def _mean(rankings: list[Ranking], key: str) -> float | None:
    return fmean(getattr(ranking, key) for ranking in rankings) if rankings else None
