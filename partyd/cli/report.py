"""The `report` command."""

from pathlib import Path

import click

from partyd.cli.common import html_option, warn, with_config
from partyd.config import PartyConfig
from partyd.wire.console import echo_json, json_option


@click.command()
@click.argument("models", nargs=-1, required=True, metavar="MODEL...")
@html_option
@json_option
@with_config
def report(config: PartyConfig, models: tuple[str, ...], html: Path | None, as_json: bool) -> None:
    """Print MODEL's terms, data and size. In the class column, also how it did on the held-out rows.

    Several models are compared, with what a column adds that one of them went without.
    """
    from partyd.operations import report as operations  # slow to load
    from partyd.reporting.report import Report
    from partyd.reporting.text import comparison_text, report_text

    found = operations.compare(config, models, html) if models[1:] else operations.report(config, models[0], html)
    if as_json:
        echo_json(found.to_json())
    else:
        click.echo((report_text(found) if isinstance(found, Report) else comparison_text(found)).encode())
    for warning in found.warnings():
        warn(warning)
