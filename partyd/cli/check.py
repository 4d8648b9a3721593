"""`partyd check`: what this party's own files are understood to hold."""

import json

import click

from partyd.cli.common import with_config
from partyd.config import PartyConfig
from partyd.operations import check as operations


@click.command()
@with_config
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def check(config: PartyConfig, as_json: bool) -> None:
    """Read this party's files and report what was understood.

    Nothing is sent anywhere. The exit status is 1 if a problem would stop training or classifying.
    """
    checked = operations.check(config)
    click.echo(json.dumps(checked.to_json(), indent=2) if as_json else checked.text())
    if not checked.ok:
        raise SystemExit(1)
