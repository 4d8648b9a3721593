"""What a rule gives that flags each record whose probability of one class reaches a threshold."""

from dataclasses import dataclass
from typing import Any, Self

from partyd.base.errors import ConfigError
from partyd.evaluation.chances import ChanceEvaluation
from partyd.evaluation.result import Evaluation


@dataclass(frozen=True)
class AtThreshold:
    threshold: float
    positive: str
    true_positives: int
    false_positives: int
    false_negatives: int
    true_negatives: int

    @classmethod
    def of(cls, result: Evaluation, threshold: float) -> Self:
        if not 0 <= threshold <= 1:
            raise ConfigError("--threshold is a probability. Give a number from 0 to 1, such as 0.2.")
        if not isinstance(result, ChanceEvaluation):
            raise ConfigError("--threshold applies only to a boosted model of classes. Leave it out.")
        if result.positive is None:
            raise ConfigError("With more than two classes, --threshold needs the class to flag. Add --positive CLASS.")
        chances, has = result.against_rest(result.positive)
        flagged = chances >= threshold
        cells = flagged & has, flagged & ~has, ~flagged & has, ~flagged & ~has
        return cls(threshold, result.positive, *(int(cell.sum()) for cell in cells))

    def rates(self) -> dict[str, float | None]:
        caught, false, missed = self.true_positives, self.false_positives, self.false_negatives
        records = caught + false + missed + self.true_negatives
        fractions = {
            "flagged": (caught + false, records),
            "precision": (caught, caught + false),
            "recall": (caught, caught + missed),
            "false_positive_rate": (false, false + self.true_negatives),
            "accuracy": (caught + self.true_negatives, records),
        }
        return {key: part / whole if whole else None for key, (part, whole) in fractions.items()}

    def to_json(self) -> dict[str, Any]:
        return vars(self) | self.rates()
