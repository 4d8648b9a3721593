"""The commands that use a model."""

import re
import sys
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path

import click

from partyd.admin.local import own_client
from partyd.base.errors import DataError, GridError
from partyd.base.text import printable, spreadsheet_safe
from partyd.cli.common import with_config
from partyd.client import Answer
from partyd.config import PartyConfig
from partyd.wire.console import echo_json, json_option
from partyd.wire.terms import check_name

_NEEDS_QUOTES = re.compile('[,;"\t\r\n]')


@click.command()
@click.argument("model")
@click.argument("asked", nargs=-1, metavar="[ID]...")
@click.option("--ids", "ids_file", type=click.Path(path_type=Path, allow_dash=True), help="A file with one ID a line.")
@json_option
@with_config
def classify(config: PartyConfig, model: str, asked: tuple[str, ...], ids_file: Path | None, as_json: bool) -> None:
    """Classify records of this party's layer, and print `id,label` in the order asked."""
    if not asked and ids_file is None:
        raise click.UsageError("Give at least one ID, or --ids FILE.")
    ids = [text.encode(errors="replace").decode() for text in asked]
    if ids_file is not None:
        from partyd.table import read_ids

        ids += read_ids(ids_file)
    with own_client(config) as client:
        answers = client.classify(check_name(model), ids)
    if as_json:
        echo_json(list(map(asdict, answers)))
    else:
        _echo_csv(answers)
    _report_missing(answers)


def _echo_csv(answers: list[Answer]) -> None:
    rows = [[answer.id, answer.label or ""] for answer in answers]
    if sys.stdout.isatty():
        rows = [list(map(printable, row)) for row in rows]
    click.echo("\n".join(",".join(map(_csv_cell, row)) for row in [["id", "label"], *rows]).encode())


def _csv_cell(text: str) -> str:
    """Quoted at a semicolon or tab too, where some spreadsheets would start a new cell, and so a formula."""
    text = spreadsheet_safe(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _report_missing(answers: list[Answer]) -> None:
    missing = defaultdict(list)
    for answer in answers:
        if answer.missing_at:
            missing[answer.missing_at, answer.withheld].append(answer.id)
    lines = []
    for (party, withheld), ids in missing.items():
        what = f"withholds {len(ids):,} training row(s)" if withheld else f"has no record for {len(ids):,} ID(s)"
        lines.append(f"{party} {what}, such as {', '.join(repr(one[:80]) for one in ids[:3])}.")
    if any(not withheld for _, withheld in missing):
        lines.append("Check the IDs, or have them added to that party's `data.records` file.")
    if any(withheld for _, withheld in missing):
        lines.append("Training rows give away their labels. A party allows them with `policy.classify.training_rows`.")
    if lines:
        raise GridError("\n".join(lines))


@click.command()
@click.argument("model")
@json_option
@with_config
def evaluate(config: PartyConfig, model: str, as_json: bool) -> None:
    """Score MODEL on this layer's labelled records. Run it at a party of the class column."""
    from partyd.admin import evaluation

    result = evaluation.evaluate(config, model)
    if not result.confusion:
        raise DataError(
            f"No record could be scored: {result.unlabelled:,} have no label, and some party lacks "
            f"{result.unanswered:,}. Check `data.records` at each party of this layer."
        )
    if as_json:
        echo_json(result.to_json())
    else:
        click.echo(result.text())
