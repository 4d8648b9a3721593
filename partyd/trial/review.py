"""Every problem of a pooled table at once, before anything is written or started."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from partyd.base.errors import DataError
from partyd.evaluation.truth import labelled
from partyd.table import Column, Table, describe
from partyd.table.faults import counted, located, quoted
from partyd.table.limits import MAX_CLASSES
from partyd.table.nominal import as_nominal, check_nominal, is_nearly_unique, near_miss
from partyd.table.readings import FEW
from partyd.table.review.report import kind_of


@dataclass
class Findings:
    errors: list[str] = field(default_factory=list)  # the table cannot be cut
    refusals: list[str] = field(default_factory=list)  # it can, but a party would refuse to train
    warnings: list[str] = field(default_factory=list)

    def settle(self, warn: Callable[[str], None], *, must_train: bool) -> None:
        """Tell the warnings, and raise all that stands in the way as one error."""
        for warning in self.warnings:
            warn(warning)
        problems = self.errors + self.refusals
        if self.errors or (problems and must_train):
            heading = [f"{counted(len(problems), 'problem')} to mend:"] if len(problems) > 1 else []
            raise DataError("\n".join(heading + problems))
        for refusal in self.refusals:
            warn(f"training will be refused. {refusal}")


def review(whole: Table, training: Table, records: Table | None, layers: int, *, task: str | None = None) -> Findings:
    """`training` has those rows of the `whole` file that are dealt to the layers. A `task` is given if it is known."""
    found = Findings(errors=whole.faults.messages())
    report = describe(_labelled(whole), label_is_number=task == "regress")
    for problem in report.problems[len(found.errors) :]:
        (found.refusals if problem.severity == "error" else found.warnings).append(problem.message)
    for column in training.attributes:
        if not any(quoted(column.name) in refusal for refusal in found.refusals):
            found.refusals += _refusal_by_layer(column, training, layers)
    if whole.label is not None and task is not None:
        found.refusals += _label_refusal(whole if task == "regress" else training, task)
    if records is not None:
        for problem in describe(records, training=whole).problems:
            (found.errors if problem.severity == "error" else found.warnings).append(problem.message)
        if records.label is not None and task == "regress":
            found.refusals += _label_refusal(records, task)
    return found


def nearly_unique(training: Table, layers: int) -> dict[str, str]:
    """By key, the attributes that some layer would refuse as such, each with what to tell if it is left out."""
    told = {}
    for column in training.attributes:
        if any(map(is_nearly_unique, _nominal_shares(column, training, layers))):
            message = (
                f"{quoted(column.name)} is left out: it is nearly unique per row{' of a layer' * (layers > 1)}, so it "
                f"would point to people. Use it anyway with {as_nominal(column)}. {near_miss(column)}"
            )
            told[column.key] = located(training.path, None, message.rstrip())
    return told


def without(table: Table, keys: set[str]) -> Table:
    return replace(table, attributes=[column for column in table.attributes if column.key not in keys])


def _labelled(table: Table) -> Table:
    return table if table.label is None or "" not in table.label.texts else labelled(table)


def _nominal_shares(column: Column, training: Table, layers: int) -> list[Column]:
    """Each layer's labelled rows of an attribute, or nothing if it is binned."""
    if kind_of(column) != "nominal":
        return []
    rows, label = np.arange(len(column.codes)), training.label
    if label is not None and "" in label.texts:
        rows = rows[label.codes != label.texts.index("")]
    return [column.take(rows[rows % layers == layer]) for layer in range(layers)]


def _refusal_by_layer(column: Column, training: Table, layers: int) -> list[str]:
    """What only shows once the rows are dealt."""
    shares = _nominal_shares(column, training, layers)
    try:
        for share in shares:
            check_nominal(share)
    except DataError as error:
        return [f"{error} (In one layer's rows.)"]
    is_detected = column.settings.forced(column.name)[0] is None
    if layers > 1 and is_detected and any(share.has_scaled(over=FEW) for share in shares):
        message = (
            f"{quoted(column.name)} has text among its numbers or dates, which would go to the other layers as they "
            f"are. If they are codes, use {as_nominal(column)}. {near_miss(column)}"
        )
        return [located(training.path, None, message.rstrip())]
    return []


def _label_refusal(table: Table, task: str) -> list[str]:
    label = _labelled(table).label
    assert label is not None
    if task == "regress":
        try:
            label.label_numbers()
        except DataError as error:
            return [str(error)]
    elif label.misfit("number") is None and label.count("number") > MAX_CLASSES:
        message = f"{quoted(label.name)} is past the limit of {MAX_CLASSES} classes."
        return [located(table.path, None, f"{message} For a number, use --learner boost --task regress.")]
    return []
