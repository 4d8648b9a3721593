"""The commands that measure a model in service."""

from pathlib import Path

import click

from partyd.base.text import printable
from partyd.cli.common import html_option, tell_meant, warn, with_config
from partyd.config import PartyConfig
from partyd.evaluation.in_service import telling
from partyd.evaluation.in_service.study import Choices
from partyd.operations import evaluation
from partyd.wire.console import echo_json, json_option

_records_option = click.option(
    "--records", type=click.Path(path_type=Path), help="A file to read in place of `data.records`."
)
_by_option = click.option("--by", metavar="COLUMN", help="Also for each value of this column, such as the month.")


@click.command()
@click.argument("models", nargs=-1, required=True, metavar="MODEL...")
@click.option("--positive", metavar="CLASS", help="The class to rank by. Default: of two, the rarer in training.")
@_records_option
@click.option("--threshold", type=float, metavar="P", help="Also flag the records with this probability or more.")
@_by_option
@html_option
@json_option
@with_config
def evaluate(
    config: PartyConfig,
    models: tuple[str, ...],
    positive: str | None,
    records: Path | None,
    threshold: float | None,
    by: str | None,
    html: Path | None,
    as_json: bool,
) -> None:
    """Measure each MODEL on the same labelled records of this layer. Run it at a party of the class column."""
    choices = Choices(positive, records, threshold, by)
    results = evaluation.measure(config, models, choices, warn)
    if as_json:
        found = [{"model": one.view.model, **one.to_json()} for one in results]
        echo_json(found if models[1:] else found[0])
    else:
        click.echo(telling.study_text(results, by).encode())
    if not models[1:]:
        tell_meant(models[0], results[0].view.model)
    for warning in telling.warnings(results):
        warn(warning)
    if html is not None:
        evaluation.write_report(results, choices, html)


@click.command()
@click.argument("model")
@_records_option
@_by_option
@click.option("--scores", is_flag=True, help="Also score the records, and compare with the validation's scores.")
@json_option
@with_config
def stability(
    config: PartyConfig, model: str, records: Path | None, by: str | None, scores: bool, as_json: bool
) -> None:
    """Print how far each own attribute of the records has shifted from MODEL's training rows, as a PSI."""
    found = evaluation.stability(config, model, records, by, scores, warn)
    if as_json:
        echo_json({"model": found.model, **found.to_json()})
    else:
        click.echo("\n".join(map(printable, found.sheet().lines())).encode())
    for warning in found.warnings():
        warn(warning)
