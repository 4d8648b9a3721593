"""The commands by which an operator sees sessions, and joins or leaves them."""

from pathlib import Path

import click

from partyd.admin.running import status_despite_faults
from partyd.base.errors import ConfigError, OpenError
from partyd.cli.common import config_option, tell, warn, with_config
from partyd.cli.consent import approver_option, ask, consent_options, echo_screen
from partyd.config import PartyConfig, load_config
from partyd.operations import sessions as operations
from partyd.terms.console import echo_sessions
from partyd.terms.listing import session_as_json
from partyd.terms.session import JOIN_SECONDS
from partyd.wire.channels import CALL_SECONDS
from partyd.wire.console import echo_certificate_warnings, echo_json, json_option


@click.command()
@json_option
@config_option
def status(config_path: Path, as_json: bool) -> None:
    """Show this party's place and sessions. Exits 0 if its daemon answers."""
    try:
        config = load_config(config_path)
        echo_certificate_warnings(config.tls, config.party)
        facts = operations.status(config)
    except ConfigError:
        if not (facts := status_despite_faults(config_path, CALL_SECONDS)).config_notes:
            raise
    if as_json:
        echo_json(operations.status_as_json(facts))
        return
    seat = f"in column {facts.column} and layer {facts.layer}" if facts.column else "as a helper"
    click.echo(f"{facts.party} is up, {seat}")
    if facts.waiting_for:
        click.echo(f"waiting for {', '.join(facts.waiting_for)}")
    for note in facts.config_notes:
        warn(note)
    echo_sessions(facts.sessions)


@click.command()
@click.argument("name", required=False)
@json_option
@with_config
def sessions(config: PartyConfig, name: str | None, as_json: bool) -> None:
    """List the sessions that this party was offered, or show how far session NAME has come."""
    if name is not None:
        _echo_progress(config, name, as_json)
        return
    known = operations.sessions(config)
    if as_json:
        echo_json(list(map(session_as_json, known)))
    else:
        echo_sessions(known)


def _echo_progress(config: PartyConfig, name: str, as_json: bool) -> None:
    from partyd.operations.progress import progress  # slow to load

    made = progress(config, session := operations.session(config, name))
    if as_json:
        echo_json(session_as_json(session) | {"rounds": made.rounds, "loss": made.losses})
        return
    echo_sessions([session])
    click.echo(f"{made}. {made.loss_text()}".rstrip())


@click.command()
@click.argument("name")
@consent_options
@click.option(
    "--timeout",
    type=click.FloatRange(0, 10**7, min_open=True),
    default=JOIN_SECONDS,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for the session to open.",
)
@with_config
def join(
    config: PartyConfig, name: str, yes: bool, show: bool, details: bool, approver: str | None, timeout: float
) -> None:
    """Wait for session NAME, show on one screen what it discloses, and ask whether to join. Only a no declines."""
    offer = operations.review(config, name, timeout, tell, even_if_joined=show)
    if offer is None:
        click.echo(f"{config.party} has joined {name} already.")
        return
    echo_screen(offer.screen, details=details)
    if show:
        return
    operations.check_tables_are_sound(config, offer.screen)
    answer = yes or ask(offer.screen, f"Join {name} as {config.party}?")
    if answer is None:
        raise OpenError(f"Nothing is decided, and {name} is still on offer. Run `partyd join {name}` again.")
    if not answer:
        operations.decline(config, name, approver)
        raise OpenError(f"{config.party} declined {name}.")
    operations.join(config, offer, approver)
    click.echo(f"{config.party} joined {name}.")


@click.command()
@click.argument("name")
@approver_option
@with_config
def decline(config: PartyConfig, name: str, approver: str | None) -> None:
    """Refuse session NAME. The coordinator's `train` ends, naming this party."""
    operations.decline(config, name, approver)
    click.echo(f"{config.party} declined {name}.")


@click.command()
@click.argument("name")
@approver_option
@with_config
def leave(config: PartyConfig, name: str, approver: str | None) -> None:
    """Stop work on session NAME at once. After `join`, it can be resumed."""
    operations.leave(config, name, approver)
    click.echo(f"{config.party} left {name}.")
