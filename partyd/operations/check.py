"""What this party's own files are understood to hold. Nothing is sent anywhere."""

from dataclasses import dataclass
from pathlib import Path

from partyd.base.errors import DataError
from partyd.config import PartyConfig
from partyd.table.database.query import Query, name_of
from partyd.table.reader import read_table
from partyd.table.review.report import Problem, Report, describe


@dataclass(frozen=True)
class Checked:
    training: Report
    records: Report | None = None

    @property
    def ok(self) -> bool:
        """Whether nothing would stop training or classifying."""
        return self.training.ok and (self.records is None or self.records.ok)


def check(config: PartyConfig) -> Checked:
    data = config.data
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
