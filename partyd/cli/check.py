"""`partyd check`: what this party's own files are understood to hold."""

import json
from pathlib import Path

import click

from partyd.base.errors import DataError
from partyd.cli.common import with_config
from partyd.config import PartyConfig
from partyd.table.database.query import Query, name_of
from partyd.table.reader import read_table
from partyd.table.review.report import Problem, Report, describe


@click.command()
@with_config
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def check(config: PartyConfig, as_json: bool) -> None:
    """Read this party's files and report what was understood.

    Nothing is sent anywhere. The exit status is 1 if a problem would stop training or classifying.
    """
    data = config.data
    records = None
    try:
        table = read_table(data.training_source, data, data.id, data.label, keep_going=True)
    except DataError as error:
        report = _unread(data.training_source, error)
    else:
        report = describe(table)
        if (source := data.records_source) is not None:
            try:
                cases = read_table(source, data, data.id, data.label, records=True, keep_going=True)
                records = describe(cases, training=table)
            except DataError as error:
                # Records often arrive only after training.
                records = _unread(source, error, grave=isinstance(source, Query) or source.exists())
    ok = report.ok and (records is None or records.ok)
    if as_json:
        click.echo(json.dumps({**report.to_json(), "ok": ok, "records": records and records.to_json()}, indent=2))
    else:
        click.echo("\n\n".join(part.text() for part in (report, records) if part))
    if not ok:
        raise SystemExit(1)


def _unread(source: Path | Query, error: DataError, grave: bool = True) -> Report:
    return Report(file=str(name_of(source)), problems=[Problem("error" if grave else "warning", str(error))])
