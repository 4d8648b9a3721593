"""The commands on a party's stored models."""

import click

from partyd.base.errors import GridError
from partyd.base.text import printable
from partyd.cli.common import with_config
from partyd.config import PartyConfig
from partyd.learners.store import ModelStore
from partyd.terms.session import check_name
from partyd.wire.console import echo_json, echo_table, json_option


@click.command()
@json_option
@with_config
def models(config: PartyConfig, as_json: bool) -> None:
    """List this party's models."""
    store, views = ModelStore(config.state), []
    for name in store.names():
        try:
            views.append(store.load(name))
        except GridError as error:
            click.echo(f"warning: {printable(str(error))}", err=True)
    rows = [
        {"model": view.model, "protocol": view.options["protocol"], "nodes": view.node_count, "trained": view.trained}
        for view in views
    ]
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
    from partyd.learners.formats import render

    click.echo(render(ModelStore(config.state).load(model), style).rstrip("\n").encode())


@click.command()
@click.argument("model")
@click.option("--yes", is_flag=True, help="Do not ask.")
@with_config
def delete(config: PartyConfig, model: str, yes: bool) -> None:
    """Delete this party's view of MODEL. Its layer can then no longer classify with it."""
    from partyd.admin.local import operator
    from partyd.wire.channels import CALL_SECONDS
    from partyd.wire.pb.session_pb2 import Name

    check_name(model)
    if not yes:
        click.confirm(f"Delete {config.party}'s part of {model} for good?", abort=True, err=True)
    with operator(config) as daemon:
        daemon.DeleteModel(Name(name=model), timeout=CALL_SECONDS)
    click.echo(f"{config.party} deleted {model}.")
