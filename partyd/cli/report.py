"""The `report` command."""

from pathlib import Path

import click

from partyd.cli.common import html_option, warn, with_config
from partyd.config import PartyConfig
from partyd.wire.console import echo_json, json_option


@click.command()
@click.argument("model")
@html_option
@json_option
@with_config
def report(config: PartyConfig, model: str, html: Path | None, as_json: bool) -> None:
    """Print MODEL's terms, data and size. In the class column, also how it did on the held-out rows."""
    from partyd.operations import report as operations  # slow to load
    from partyd.reporting.text import report_text

    found = operations.report(config, model, html)
    if as_json:
        echo_json(found.to_json())
    else:
        click.echo(report_text(found).encode())
    for warning in found.warnings():
        warn(warning)
