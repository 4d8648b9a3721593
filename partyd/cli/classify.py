"""The commands that use a model."""

import functools
import re
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from partyd.base.text import printable, spreadsheet_safe
from partyd.cli.common import tell_meant, warn, with_config
from partyd.cli.facts import with_facts
from partyd.client import Answers, Explanations, Score, Scores
from partyd.config import PartyConfig
from partyd.operations import queries
from partyd.operations.queries import Facts
from partyd.wire.console import echo_json, json_option

_NEEDS_QUOTES = re.compile('[,;"\t\r\n]')


def with_ids(command: Callable[..., None]) -> Callable[..., None]:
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
@with_ids
@json_option
@with_config
@with_facts
def classify(config: PartyConfig, model: str, ids: list[str], facts: Facts, as_json: bool) -> None:
    """Classify records of this party's layer, and print `id,label` in the order asked."""
    answers = queries.classify(config, model, ids, facts)
    if as_json:
        _echo_answers(answers, model)
    else:
        echo_csv([["id", "label"], *([answer.id, answer.label or ""] for answer in answers)])
    tell_what_lacked(config, model, answers)


@click.command()
@click.argument("model")
@with_ids
@json_option
@with_config
@with_facts
def score(config: PartyConfig, model: str, ids: list[str], facts: Facts, as_json: bool) -> None:
    """Score records of this party's layer with a boosted model.

    Prints `id` and each class's probability, or `id,value` for a number, in the order asked.
    """
    scores = queries.score(config, model, ids, facts)
    if as_json:
        _echo_answers(scores, model)
    else:
        names = scores.classes or ("value",)
        echo_csv([["id", *names], *([one.id, *(_number_cells(one) or [""] * len(names))] for one in scores)])
    tell_what_lacked(config, model, scores)


@click.command()
@with_ids
@json_option
@with_config
def layer(config: PartyConfig, ids: list[str], as_json: bool) -> None:
    """Print `id,layer,party`: whom in this column to ask about each ID, in a grid that deals IDs to layers."""
    found = queries.layer(config, ids)
    if as_json:
        echo_json(list(map(asdict, found)))
    else:
        echo_csv([["id", "layer", "party"], *([one.id, str(one.layer), one.party] for one in found)])


def _echo_answers(answers: Answers | Scores, asked: str) -> None:
    """Only a model that fills gaps has the key `filled_at`, and only an answer to an alias has `model`."""
    named = {} if answers.model == asked else {"model": answers.model}
    left_out = () if answers.fills_gaps else ("filled_at",)
    echo_json([{key: value for key, value in asdict(one).items() if key not in left_out} | named for one in answers])


def tell_what_lacked(config: PartyConfig, model: str, answers: Answers | Scores | Explanations) -> None:
    tell_meant(model, answers.model)
    for note in (*answers.notes, *queries.filled_notes(answers)):
        warn(note)
    queries.check_answered(config, answers, answers.model)


def _number_cells(score: Score) -> list[str]:
    """With the fewest digits that read back exactly, so that no ranking is lost near 0 or 1."""
    numbers = score.probabilities.values() if score.probabilities else [score.value]
    return [repr(number) for number in numbers if number is not None]


def echo_csv(rows: list[list[str]]) -> None:
    if sys.stdout.isatty():
        rows = [list(map(printable, row)) for row in rows]
    click.echo("\n".join(",".join(map(_csv_cell, row)) for row in rows).encode())


def _csv_cell(text: str) -> str:
    """Quoted at a semicolon or tab too, where some spreadsheets would start a new cell, and so a formula."""
    text = spreadsheet_safe(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
