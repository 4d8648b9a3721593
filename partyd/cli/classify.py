"""The commands that use a model."""

import functools
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from partyd.admin.local import own_client
from partyd.base.errors import DataError, GridError
from partyd.base.files import for_owner, write_failure
from partyd.base.text import printable, spreadsheet_safe
from partyd.cli.common import with_config
from partyd.cli.facts import Facts, with_facts
from partyd.client import Answer, Score, layer_of
from partyd.config import PartyConfig
from partyd.terms.session import check_name
from partyd.wire.console import echo_json, json_option

_NEEDS_QUOTES = re.compile('[,;"\t\r\n]')


def _with_ids(command: Callable[..., None]) -> Callable[..., None]:
    """Add the arguments ID and the option `--ids`, and pass them together as `ids`."""

    @click.argument("asked", nargs=-1, metavar="[ID]...")
    @click.option(
        "--ids", "ids_file", type=click.Path(path_type=Path, allow_dash=True), help="A file with one ID a line."
    )
    @functools.wraps(command)
    def run(asked: tuple[str, ...], ids_file: Path | None, **options: Any) -> None:
        if not asked and ids_file is None and options.get("facts_file") is None:
            raise click.UsageError("Give at least one ID, or --ids FILE.")
        ids = [text.encode(errors="replace").decode() for text in asked]
        if ids_file is not None:
            from partyd.table import read_ids

            ids += read_ids(ids_file)
        command(ids=ids, **options)

    return run


@click.command()
@click.argument("model")
@_with_ids
@json_option
@with_config
@with_facts
def classify(config: PartyConfig, model: str, ids: list[str], facts: Facts, as_json: bool) -> None:
    """Classify records of this party's layer, and print `id,label` in the order asked."""
    with own_client(config) as client:
        answers = client.classify(check_name(model), ids, facts=facts)
    if as_json:
        echo_json(list(map(asdict, answers)))
    else:
        _echo_csv([["id", "label"], *([answer.id, answer.label or ""] for answer in answers)])
    _report_missing(config, answers)


@click.command()
@click.argument("model")
@_with_ids
@json_option
@with_config
@with_facts
def score(config: PartyConfig, model: str, ids: list[str], facts: Facts, as_json: bool) -> None:
    """Score records of this party's layer with a boosted model.

    Prints `id` and each class's probability, or `id,value` for a number, in the order asked.
    """
    with own_client(config) as client:
        scores = client.score(check_name(model), ids, facts=facts)
    if as_json:
        echo_json(list(map(asdict, scores)))
    else:
        names = scores.classes or ("value",)
        _echo_csv([["id", *names], *([one.id, *(_number_cells(one) or [""] * len(names))] for one in scores)])
    _report_missing(config, scores)


@click.command()
@_with_ids
@json_option
@with_config
def layer(config: PartyConfig, ids: list[str], as_json: bool) -> None:
    """Print `id,layer,party`: whom in this column to ask about each ID, in a grid that deals IDs to layers."""
    grid = config.load_grid()
    if config.data.share is None:
        raise GridError(f"{config.grid} has no `dealing`, so an ID is in whichever layer's table lists it.")
    column = grid.column(grid.seat(config.party).column)
    found = [(record, layer_of(record, grid.layers)) for record in ids]
    if as_json:
        echo_json([{"id": record, "layer": number, "party": column[number - 1]} for record, number in found])
    else:
        _echo_csv([["id", "layer", "party"], *([record, str(number), column[number - 1]] for record, number in found)])


def _number_cells(score: Score) -> list[str]:
    """With the fewest digits that read back exactly, so that no ranking is lost near 0 or 1."""
    numbers = score.probabilities.values() if score.probabilities else [score.value]
    return [repr(number) for number in numbers if number is not None]


def _echo_csv(rows: list[list[str]]) -> None:
    if sys.stdout.isatty():
        rows = [list(map(printable, row)) for row in rows]
    click.echo("\n".join(",".join(map(_csv_cell, row)) for row in rows).encode())


def _csv_cell(text: str) -> str:
    """Quoted at a semicolon or tab too, where some spreadsheets would start a new cell, and so a formula."""
    text = spreadsheet_safe(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _report_missing(config: PartyConfig, answers: Sequence[Answer | Score]) -> None:
    missing = defaultdict(list)
    for answer in answers:
        if answer.missing_at:
            missing[answer.missing_at, answer.withheld].append(answer.id)
    lines = []
    for (party, withheld), ids in missing.items():
        what = f"withholds {len(ids):,} training row(s)" if withheld else f"has no record for {len(ids):,} ID(s)"
        lines.append(f"{party} {what}, such as {', '.join(repr(one[:80]) for one in ids[:3])}.")
    if any(not withheld for _, withheld in missing):
        lines.append("Check the IDs, or have them added to that party's `data.records` or `data.records_query`.")
        if config.table and not isinstance(names := config.table.id, str) and len(names) > 1:
            lines.append(f"An ID of several columns is written with | between its parts: {'|'.join(names)!r}.")
    if any(withheld for _, withheld in missing):
        lines.append("Training rows give away their labels. A party allows them with `policy.classify.training_rows`.")
    if lines:
        raise GridError("\n".join(lines))


@click.command()
@click.argument("model")
@click.option("--positive", metavar="CLASS", help="The class to rank by. Default: of two, the rarer in training.")
@click.option("--html", type=click.Path(path_type=Path, dir_okay=False), help="Also write a report to this file.")
@json_option
@with_config
def evaluate(config: PartyConfig, model: str, positive: str | None, html: Path | None, as_json: bool) -> None:
    """Measure MODEL on this layer's labelled records. Run it at a party of the class column."""
    from partyd.evaluation import run

    if html is not None and not html.parent.is_dir():
        raise click.UsageError(f"--html: there is no folder {printable(str(html.parent))}. Make it, or name another.")
    result = run.evaluate(config, model, positive)
    if result.withheld:
        click.echo(
            f"warning: {result.withheld:,} record(s) count as lacking, because a party withholds them as training rows "
            "(`policy.classify.training_rows`). Evaluate on people whom training did not see.",
            err=True,
        )
    if not result.records:
        raise DataError(
            f"No record could be scored: {result.unlabelled:,} have no label, and some party lacks "
            f"{result.unanswered:,}. Check `data.records` at each party of this layer."
        )
    if as_json:
        echo_json(result.to_json())
    else:
        click.echo(result.text())
    for warning in result.warnings():
        click.echo(f"warning: {printable(warning)}", err=True)
    if html is not None:
        from partyd.evaluation.report.page import render_report
        from partyd.learners.store import ModelStore

        _write(html, render_report(result, ModelStore(config.state).load(model)))


def _write(path: Path, page: str) -> None:
    """A new file is for its owner alone."""
    try:
        with open(path, "w", encoding="utf-8", opener=for_owner) as file:
            file.write(page)
    except OSError as error:
        raise write_failure(path, error) from None
