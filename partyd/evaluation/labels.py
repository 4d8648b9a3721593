"""Evaluating labels: accuracy, each class's precision and recall, and the confusion matrix."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Self

from partyd.base.text import table_lines
from partyd.evaluation import too_good
from partyd.evaluation.result import Evaluation, Measure, some
from partyd.table.cells.numbers import read_number
from partyd.table.readings import FEW

READABLE_SPLITS = 200


@dataclass(eq=False)
class LabelEvaluation(Evaluation):
    confusion: Counter[tuple[str, str]]  # by true class, then predicted class
    majority: str  # the most frequent class of the training rows
    splits: int = 0  # the tree's decision nodes
    is_pruned: bool = False

    @property
    def records(self) -> int:
        return self.confusion.total()

    def _joined(self, other: Self) -> Self:
        return replace(self, confusion=self.confusion + other.confusion)

    @property
    def classes(self) -> list[str]:
        return sorted({label for pair in self.confusion for label in pair}, key=lambda label: (label.casefold(), label))

    def _count(self, side: int, label: str) -> int:
        return sum(count for pair, count in self.confusion.items() if pair[side] == label)

    @property
    def accuracy(self) -> float:
        return sum(self.confusion[label, label] for label in self.classes) / max(self.records, 1)

    @property
    def baseline(self) -> float:
        """The accuracy of always answering with the training rows' most frequent class."""
        return self._count(0, self.majority) / max(self.records, 1)

    @property
    def class_sizes(self) -> list[int]:
        return [self._count(0, label) for label in self.classes]

    @property
    def is_flawless(self) -> bool:
        return self.accuracy >= too_good.ACCURACY and too_good.are_enough(self.class_sizes)

    def measures(self) -> list[Measure]:
        values = (self.accuracy, self.baseline) if self.records else (None, None)
        return [Measure("accuracy", "accuracy", *values)]

    def by_class(self) -> dict[str, dict[str, Any]]:
        classes = {}
        for label in self.classes:
            right, actual, predicted = self.confusion[label, label], self._count(0, label), self._count(1, label)
            precision, recall = (right / count if count else None for count in (predicted, actual))
            classes[label] = {"records": actual, "precision": precision, "recall": recall}
        return classes

    def matrix(self) -> dict[str, dict[str, int]]:
        classes = self.classes
        return {true: {told: self.confusion[true, told] for told in classes} for true in classes}

    def subject(self) -> str:
        return "The baseline always answers with the training rows' most frequent class."

    def warnings(self) -> list[str]:
        if len(self.classes) > FEW and all(map(read_number, self.classes)):
            return [
                "The labels are numbers, each taken for a class. To predict one, use --learner boost --task regress."
            ]
        warnings = [too_good.WARNING] if self.splits == 1 and self.is_flawless else []
        if self.splits > READABLE_SPLITS:
            term = "--max-depth 4" if self.is_pruned else "--prune"
            warnings.append(f"The tree has {self.splits:,} decision nodes, more than anyone can read. Try {term}.")
        if never := [label for label in self.classes if not self._count(1, label)]:
            mend = "To rank records by a rare class, use --learner boost."
            warnings.append(f"No record was classified as {some(never)}. {mend}")
        if self.accuracy <= self.baseline < 1:
            terms = "--learner boost" if self.is_pruned or not self.splits else "--prune, or --learner boost"
            warnings.append(f"The tree does no better than always answering {some([self.majority])}. Try {terms}.")
        return warnings

    def to_json(self) -> dict[str, Any]:
        scores = {"accuracy": self.accuracy, "baseline": self.baseline}
        return {**self._counts(), **scores, "classes": self.by_class(), "confusion": self.matrix()}

    def matrix_lines(self) -> list[str]:
        rows = [[label, *row.values()] for label, row in self.matrix().items()]
        return table_lines([["true \\ predicted", *self.classes], *rows])

    def text(self) -> str:
        headline = f"accuracy {self.accuracy:.3f} on {self.records:,} records; majority baseline {self.baseline:.3f}"
        return self._paragraphs([headline], table_lines(class_rows(self.by_class())), self.matrix_lines())


def class_rows(classes: dict[str, dict[str, Any]]) -> list[list[str]]:
    """A header, and for each class its records and then its measures, which all lie between 0 and 1."""
    keys = [key for key in next(iter(classes.values()), {}) if key != "records"]
    names = [key.upper() if key in ("auc", "ks") else key.replace("_", " ") for key in keys]
    rows = [
        [label, str(row["records"]), *("-" if row[key] is None else f"{row[key]:.3f}" for key in keys)]
        for label, row in classes.items()
    ]
    return [["class", "records", *names], *rows]
