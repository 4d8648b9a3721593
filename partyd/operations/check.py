"""What this party's own files are understood to hold. Nothing is sent anywhere."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from partyd.admin.drift import ModelDrift, models_drift
from partyd.base.errors import DataError
from partyd.base.text import printable
from partyd.config import DataConfig, PartyConfig
from partyd.table import Table, name_key
from partyd.table.database.query import Query, name_of
from partyd.table.faults import quoted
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

    def to_json(self) -> dict[str, object]:
        records = self.records and self.records.to_json()
        named = {"tables": {name: one.to_json() for name, one in self.tables.items()}} if self.tables else {}
        models = {"models": list(map(asdict, self.models))} if self.models else {}
        return {**self.training.to_json(), "ok": self.ok, "records": records, **named, **models}

    def text(self) -> str:
        named = [f"The table named {name}:\n{one.text()}" for name, one in self.tables.items()]
        models = map(_model_text, self.models)
        return "\n\n".join([*(part.text() for part in (self.training, self.records) if part), *named, *models])


def check(config: PartyConfig) -> Checked:
    named = {name: check_table(data) for name, data in config.tables.items()}
    return replace(check_table(config.data), tables=named, models=list(models_drift(config)))


def check_table(data: DataConfig) -> Checked:
    try:
        table = read_table(data.training_source, data, data.id, data.label, keep_going=True)
    except DataError as error:
        return Checked(_unread(data.training_source, error))
    report = describe(table)
    report.problems.extend(_idle_reasons(data, table))
    if (source := data.records_source) is None:
        return Checked(report)
    try:
        cases = read_table(source, data, data.id, data.label, records=True, keep_going=True)
        return Checked(report, describe(cases, training=table))
    except DataError as error:
        # Records often arrive only after training.
        return Checked(report, _unread(source, error, grave=isinstance(source, Query) or source.exists()))


def _idle_reasons(data: DataConfig, table: Table) -> list[Problem]:
    keys, mend = {one.key for one in table.attributes}, "Correct the name, or no explanation gives that text."
    return [
        Problem("warning", f"`data.reasons` names {quoted(name)}, which is not an attribute. {mend}")
        for name in data.reasons
        if name_key(name) not in keys
    ]


def _unread(source: Path | Query, error: DataError, grave: bool = True) -> Report:
    return Report(file=str(name_of(source)), problems=[Problem("error" if grave else "warning", str(error))])


def _model_text(found: ModelDrift) -> str:
    lines = [f"The model {found.model}{f', with the tag {found.tag}' if found.tag else ''}:"]
    if found.attributes:
        rows = [("attribute", "unreadable", "new", "gaps", "in training")]
        for one in found.attributes:
            unreadable, new, gaps = (f"{count / one.records:.1%}" for count in (one.unreadable, one.new, one.gaps))
            trained = "unknown" if one.training_gaps is None else f"{one.training_gaps:.1%}"
            rows.append((printable(one.attribute), unreadable, new, gaps, trained))
        width = max(len(row[0]) for row in rows)
        lines += ["", *(f"  {name:<{width}}" + "".join(f"{cell:>13}" for cell in cells) for name, *cells in rows), ""]
    return "\n".join(lines + ([f"warning: {warning}" for warning in found.warnings] or ["No problems."]))
