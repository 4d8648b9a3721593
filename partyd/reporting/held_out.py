"""The kept model's measures on the pooled held-out rows, from the counts and means that the class column was told.

A measure that those cannot give is None.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from partyd.base.text import table_lines
from partyd.crypto.arrays import Array
from partyd.evaluation import too_good
from partyd.evaluation.chances import ChanceEvaluation
from partyd.evaluation.labels import LabelEvaluation, class_rows
from partyd.evaluation.metrics import Errors, finite
from partyd.evaluation.numbers import NO_R2, SUBJECT, error_measures, number_warnings
from partyd.evaluation.result import Evaluation, Measure, some
from partyd.learners.boosting.loss import loss_of
from partyd.learners.boosting.model import BINS_A_UNIT, MARGIN_BINS, BoostedView, Validation


def kept_measures(view: BoostedView, told: Validation) -> Evaluation:
    loss = told.loss[len(view.trees) - 1]
    if not view.classes:
        return Means(told, loss, loss_without_trees(view, told))
    link, counts = loss_of(view.task).link, np.array(told.counts)
    prior = link(np.array([view.base]))[0]
    codes, cells = counts.nonzero()
    truth, repeats = np.array(view.classes, object)[codes], counts[codes, cells]
    if len(view.classes) == 2:
        middles = (cells + 0.5 - MARGIN_BINS / 2) / BINS_A_UNIT
        return Bins(view.classes, prior, truth, link(middles[:, None]), counts=repeats, loss=loss)
    pairs = zip(truth, np.array(view.classes, object)[cells], strict=True)
    return Confusion(Counter(dict(zip(pairs, repeats.tolist(), strict=True))), view.classes[int(prior.argmax())])


def loss_without_trees(view: BoostedView, told: Validation) -> float:
    """Where the learning curve starts."""
    if not view.classes:
        assert told.label_mean is not None and told.label_variance is not None
        miss = told.label_mean - view.base[0]
        return max(told.label_variance, 0) + miss * miss
    shares, base = np.sum(told.counts, axis=1)[-view.margins :] / told.rows, np.array(view.base)
    return float(np.sum(np.logaddexp(0, base) - shares * base))


@dataclass(eq=False, kw_only=True)
class Bins(ChanceEvaluation):
    """For two classes. A row stands for one class's records in one bin, and they tie at the bin's middle."""

    counts: Array
    loss: float  # which needs no bins

    @cached_property
    def repeats(self) -> Array:
        return self.counts

    def _log_loss(self) -> Measure:
        return replace(super()._log_loss(), value=self.loss)

    def to_json(self) -> dict[str, Any]:
        ranking = self.rankings.get(self.positive or "")
        points = [] if ranking is None else np.column_stack([ranking.false_alarms, ranking.caught]).tolist()
        roc = [{"false_positive_rate": x, "true_positive_rate": y} for x, y in points]
        return super().to_json() | {"roc": roc}

    def text(self) -> str:
        deciles = table_lines(self.decile_rows(self.positive)) if self.positive in self.rankings else []
        return self._paragraphs([super().text()], deciles)


@dataclass(eq=False)
class Confusion(LabelEvaluation):
    """For more classes, whose probabilities are not counted."""

    def subject(self) -> str:
        return f"{super().subject()} For AUC and log loss among more than two classes, use `partyd evaluate`."

    def warnings(self) -> list[str]:
        never = [label for label, row in self.by_class().items() if row["precision"] is None]
        warnings = [f"No held-out row was classified as {some(never)}."] if never else []
        return [too_good.WARNING, *warnings] if self.is_flawless else warnings

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | self._measures_json()

    def text(self) -> str:
        headline = [f"{self.records:,} records. {self.subject()}"]
        classes = table_lines(class_rows(self.by_class()))
        return self._paragraphs(headline, self._measure_lines(), classes, self.matrix_lines())


@dataclass(eq=False)
class Means(Evaluation):
    """For a number."""

    told: Validation
    squared_error: float
    baseline_squared_error: float

    @property
    def records(self) -> int:
        return self.told.rows

    @property
    def _variance(self) -> float:
        return max(self.told.label_variance or 0, 0)

    def _errors(self, squared: float, absolute: float | None) -> Errors:
        r2 = finite(1 - squared / self._variance) if self._variance else None
        return finite(math.sqrt(max(squared, 0))), absolute, r2

    def measures(self) -> list[Measure]:
        model = self._errors(self.squared_error, self.told.mean_absolute_error)
        return error_measures(model, self._errors(self.baseline_squared_error, None))

    def subject(self) -> str:
        return SUBJECT

    def warnings(self) -> list[str]:
        return number_warnings(self) if self._variance else [NO_R2]

    def to_json(self) -> dict[str, Any]:
        return self._measures_json()

    def text(self) -> str:
        return self._paragraphs([f"{self.records:,} records. {self.subject()}"], self._measure_lines())
