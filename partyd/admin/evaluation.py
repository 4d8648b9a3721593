"""Scoring a model on the labelled records of one layer."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from partyd.admin.local import own_client
from partyd.base.errors import ConfigError, DataError
from partyd.base.text import table_lines
from partyd.config import PartyConfig
from partyd.model.store import ModelStore
from partyd.model.view import View
from partyd.table import read_table, value_key
from partyd.wire.requests import MAX_IDS


@dataclass
class Evaluation:
    confusion: Counter[tuple[str, str]]  # by true class, then predicted class
    majority: str  # the most frequent class of the training rows
    unanswered: int = 0  # records that some party lacks
    unlabelled: int = 0

    def __add__(self, other: "Evaluation") -> "Evaluation":
        left_out = self.unanswered + other.unanswered, self.unlabelled + other.unlabelled
        return Evaluation(self.confusion + other.confusion, self.majority, *left_out)

    @property
    def classes(self) -> list[str]:
        return sorted({label for pair in self.confusion for label in pair}, key=lambda label: (label.casefold(), label))

    def _count(self, side: int, label: str) -> int:
        return sum(count for pair, count in self.confusion.items() if pair[side] == label)

    @property
    def accuracy(self) -> float:
        return sum(self.confusion[label, label] for label in self.classes) / max(self.confusion.total(), 1)

    @property
    def baseline(self) -> float:
        """The accuracy of always answering with the training rows' most frequent class."""
        return self._count(0, self.majority) / max(self.confusion.total(), 1)

    def to_json(self) -> dict[str, Any]:
        classes = {}
        for label in self.classes:
            right, actual, predicted = self.confusion[label, label], self._count(0, label), self._count(1, label)
            precision, recall = (right / count if count else None for count in (predicted, actual))
            classes[label] = {"records": actual, "precision": precision, "recall": recall}
        return {
            "records": self.confusion.total(),
            "unanswered": self.unanswered,
            "unlabelled": self.unlabelled,
            "accuracy": self.accuracy,
            "baseline": self.baseline,
            "classes": classes,
            "confusion": {true: {told: self.confusion[true, told] for told in classes} for true in classes},
        }

    def text(self) -> str:
        facts = self.to_json()
        scores = [
            [
                label,
                row["records"],
                *("-" if row[key] is None else f"{row[key]:.3f}" for key in ("precision", "recall")),
            ]
            for label, row in facts["classes"].items()
        ]
        confusion = [[label, *row.values()] for label, row in facts["confusion"].items()]
        lines = [
            f"accuracy {self.accuracy:.3f} on {facts['records']:,} records; majority baseline {self.baseline:.3f}",
            "",
            *table_lines([["class", "records", "precision", "recall"], *scores]),
            "",
            *table_lines([["true \\ predicted", *self.classes], *confusion]),
        ]
        if self.unanswered or self.unlabelled:
            lines += ["", f"left out: {self.unlabelled:,} without a label, {self.unanswered:,} that some party lacks"]
        return "\n".join(lines)


def evaluate(config: PartyConfig, model: str) -> Evaluation:
    """Classify this party's labelled records through its daemon, and compare."""
    data = config.data
    if data.label is None:
        raise ConfigError(f"{config.party} does not hold the label. Run `evaluate` at a party of the last column.")
    if data.records is None:
        raise ConfigError(f"{config.party} has no records to evaluate on. Name a labelled file in `data.records`.")
    view = ModelStore(config.state).load(model)
    assert isinstance(view, View)
    table = read_table(data.records, data, data.id, data.label, records=True)
    if table.label is None:
        raise DataError(f"{data.records} has no column {data.label!r}. Add the true labels to it.")

    # A class is spelled as the model spells it.
    spelled = {value_key(node.label, data.fold_case): node.label for node in view.nodes if node.label}
    classes = [spelled.setdefault(value_key(text, data.fold_case), text) for text in table.label.spellings()]
    truth = {
        record: classes[code]
        for record, code in zip(table.ids, table.label.codes.tolist(), strict=True)
        if classes[code]
    }
    ids, most = list(truth), config.policy.classify.max_ids or MAX_IDS
    with own_client(config) as client:
        answers = [
            one for start in range(0, len(ids), most) for one in client.classify(model, ids[start : start + most])
        ]
    confusion = Counter((truth[answer.id], answer.label) for answer in answers if answer.label is not None)
    majority = view.nodes[0].label or ""
    return Evaluation(confusion, majority, len(truth) - confusion.total(), len(table.ids) - len(truth))
