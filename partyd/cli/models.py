"""The commands on a party's stored models."""

from dataclasses import asdict

import click

from partyd.cli.common import warn, with_config
from partyd.config import PartyConfig
from partyd.operations import models as operations
from partyd.terms.session import check_name
from partyd.wire.console import echo_json, echo_table, json_option


@click.command()
@json_option
@with_config
def models(config: PartyConfig, as_json: bool) -> None:
    """List this party's models."""
    rows = list(map(asdict, operations.models(config, warn)))
    if as_json:
        echo_json(rows)
    else:
        echo_table([list(rows[0]), *(list(row.values()) for row in rows)] if rows else [["no models"]])


@click.command()
@click.argument("model")
@click.option(
    "--format", "style", type=click.Choice(["text", "json", "dot", "html"]), default="text", show_default=True
)
@with_config
def show(config: PartyConfig, model: str, style: str) -> None:
    """Print this party's view of MODEL. Other columns' nodes show their owner only."""
    click.echo(operations.show(config, model, style).rstrip("\n").encode())


@click.command()
@click.argument("model", required=False)
@click.option("--prefix", metavar="P", help="In place of MODEL: every model whose name starts with P.")
@click.option("--yes", is_flag=True, help="Do not ask.")
@with_config
def delete(config: PartyConfig, model: str | None, prefix: str | None, yes: bool) -> None:
    """Delete this party's view of MODEL. Its layer can then no longer classify with it."""
    if model is not None and prefix is None:
        names = [check_name(model)]
    elif model is None and prefix is not None:
        names = operations.named_with(config, prefix)
    else:
        raise click.UsageError("Give either MODEL or --prefix.")
    if not yes:
        click.confirm(f"Delete {config.party}'s part of {', '.join(names)} for good?", abort=True, err=True)
    for name in names:
        operations.delete(config, name)
        click.echo(f"{config.party} deleted {name}.")
