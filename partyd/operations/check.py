"""What this party's own files are understood to hold. Nothing is sent anywhere."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from partyd.admin.drift import ModelDrift, models_drift
from partyd.base.errors import DataError
from partyd.config import DataConfig, PartyConfig
from partyd.table.database.query import Query, name_of
from partyd.table.reader import read_table
from partyd.table.review.report import Problem, Report, describe


@dataclass(frozen=True)
class Checked:
    training: Report
    records: Report | None = None
    tables: dict[str, "Checked"] = field(default_factory=dict)  # the named ones
    models: list[ModelDrift] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether nothing would stop training or classifying."""
        return all(part.ok for part in (self.training, self.records, *self.tables.values()) if part)


def check(config: PartyConfig) -> Checked:
    named = {name: _check(data) for name, data in config.tables.items()}
    return replace(_check(config.data), tables=named, models=list(models_drift(config)))


def _check(data: DataConfig) -> Checked:
    try:
        table = read_table(data.training_source, data, data.id, data.label, keep_going=True)
    except DataError as error:
        return Checked(_unread(data.training_source, error))
    report = describe(table)
    if (source := data.records_source) is None:
        return Checked(report)
    try:
        cases = read_table(source, data, data.id, data.label, records=True, keep_going=True)
        return Checked(report, describe(cases, training=table))
    except DataError as error:
        # Records often arrive only after training.
        return Checked(report, _unread(source, error, grave=isinstance(source, Query) or source.exists()))


def _unread(source: Path | Query, error: DataError, grave: bool = True) -> Report:
    return Report(file=str(name_of(source)), problems=[Problem("error" if grave else "warning", str(error))])
