"""Evaluating predictions of a number."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from partyd.crypto.arrays import Array
from partyd.evaluation import too_good
from partyd.evaluation.metrics import Errors, by_decile, errors
from partyd.evaluation.result import Evaluation, Measure
from partyd.table.review.leaks import rank_alike

SUBJECT = "The baseline always predicts the training rows' mean."
NO_R2 = "There is no R²: it needs records with different labels."


def error_measures(model: Errors, baseline: Errors) -> list[Measure]:
    rmse, mae, r2 = zip(model, baseline, strict=True)
    return [Measure("r2", "R²", *r2, decimals=3), Measure("rmse", "RMSE", *rmse), Measure("mae", "MAE", *mae)]


def number_warnings(result: Evaluation, ranks_alike: bool = False) -> list[str]:
    is_enough = result.records >= too_good.LEAST_RECORDS
    return [too_good.WARNING] if is_enough and (ranks_alike or (result.measures()[0].value or 0) >= too_good.R2) else []


@dataclass(eq=False)
class NumberEvaluation(Evaluation):
    base: float  # the prediction before any tree: the training rows' mean, rounded
    truth: Array
    predicted: Array

    @property
    def records(self) -> int:
        return len(self.truth)

    def _joined(self, other: Self) -> Self:
        return replace(self, truth=np.r_[self.truth, other.truth], predicted=np.r_[self.predicted, other.predicted])

    def measures(self) -> list[Measure]:
        blind = np.full(self.records, self.base)
        return error_measures(errors(self.truth, self.predicted), errors(self.truth, blind))

    def deciles(self) -> list[dict[str, float]]:
        """For each tenth of the records, the highest predictions first: their mean, and that of the true values."""
        if not self.records:
            return []
        predicted, actual = (by_decile(self.predicted, values).tolist() for values in (self.predicted, self.truth))
        return [{"predicted": told, "actual": true} for told, true in zip(predicted, actual, strict=True)]

    def subject(self) -> str:
        return SUBJECT

    def warnings(self) -> list[str]:
        is_constant = self.records and self.truth.min() == self.truth.max()
        return [NO_R2] if is_constant else number_warnings(self, self._ranks_alike())

    def _ranks_alike(self) -> bool:
        """A long tail keeps R² down even for a copy of the label, since it falls into one bin."""
        return rank_alike(self.truth, self.predicted, too_good.RANK_CORRELATION)

    def to_json(self) -> dict[str, Any]:
        return {**self._counts(), **self._measures_json(), "deciles": self.deciles()}

    def text(self) -> str:
        return self._paragraphs([f"{self.records:,} records. {self.subject()}"], self._measure_lines())
