"""The commands on a party's stored models."""

from dataclasses import asdict

import click

from partyd.cli.common import warn, with_config
from partyd.config import PartyConfig
from partyd.evaluation.result import figure
from partyd.operations import models as operations
from partyd.terms.session import as_flags, check_name, without_defaults
from partyd.wire.console import echo_json, echo_table, json_option


@click.command()
@json_option
@with_config
def models(config: PartyConfig, as_json: bool) -> None:
    """List this party's models, with their aliases, how they did in validation, and the terms that are no default."""
    listed = operations.models(config, warn)
    if as_json:
        echo_json(list(map(asdict, listed)))
    else:
        header = ["model", "protocol", "nodes", "trained", "aliases", "validation", "terms"]
        echo_table([header, *map(_row, listed)] if listed else [["no models"]])


def _row(one: operations.Listed) -> list[object]:
    quoted = [f"{key} {figure(value)}" for key, value in one.measures.items()][:1] or ["-"]
    terms = as_flags(without_defaults(one.terms))
    return [one.model, one.protocol, one.nodes, one.trained, ",".join(one.aliases) or "-", *quoted, terms or "-"]


@click.command()
@click.argument("name")
@click.argument("model", required=False)
@click.option("--back", is_flag=True, help="In place of MODEL: the model that NAME stood for before.")
@click.option("--remove", is_flag=True, help="In place of MODEL: end the alias.")
@click.option("--approver", metavar="NAME", help="For the audit log. Default: the user who runs this.")
@json_option
@with_config
def alias(
    config: PartyConfig, name: str, model: str | None, back: bool, remove: bool, approver: str | None, as_json: bool
) -> None:
    """Let NAME, such as `live`, stand for MODEL at this party, from the next request on."""
    from partyd.operations import aliases  # slow to load

    if (model is not None) + back + remove != 1:
        raise click.UsageError("Give one of MODEL, --back and --remove. `partyd models` lists the aliases.")
    if model is not None:
        moved = aliases.promote(config, name, model, approver, warn)
    else:
        moved = aliases.roll_back(config, name, approver, warn) if back else aliases.remove(config, name, approver)
    if as_json:
        echo_json(asdict(moved))
    else:
        before = f" It was {moved.previous}." if moved.previous not in (None, moved.model) else ""
        click.echo(f"{name} is {moved.model or 'no alias any more'} at {config.party}.{before}")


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
    operations.check_may_delete(config, names)
    if not yes:
        click.confirm(f"Delete {config.party}'s part of {', '.join(names)} for good?", abort=True, err=True)
    for name in names:
        operations.delete(config, name)
        click.echo(f"{config.party} deleted {name}.")
