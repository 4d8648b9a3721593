"""The commands by which an operator gives one consent for a round of sessions, and takes it back."""

from dataclasses import asdict
from typing import Any

import click

from partyd.base.errors import OpenError
from partyd.cli.common import with_config
from partyd.cli.consent import approver_option, ask, consent_options, echo_screen
from partyd.config import PartyConfig
from partyd.operations import grants as operations
from partyd.operations.grants import ATTEMPTS_A_SESSION, BOUNDS, DAYS, SESSIONS
from partyd.operations.sessions import check_tables_are_sound
from partyd.wire.console import echo_json, echo_table, json_option

_COUNT = click.IntRange(1, operations.MOST)


def _moment(text: str) -> float:
    try:
        return operations.moment(text)
    except ValueError:
        raise click.BadParameter("give a date such as 2031-03-31, or a time such as 2031-03-31T17:00.") from None


def _terms(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> list[str] | None:
    return operations.allowed_terms(given) if given else None


def _bound_help(key: str) -> str:
    return f"Default: {BOUNDS[key]}, or `policy.{key}` if that is lower."


@click.command()
@click.argument("prefix")
@click.option("--purpose", required=True, metavar="TEXT", help="What the sessions are for. It goes in the audit log.")
@click.option("--sessions", type=_COUNT, default=SESSIONS, metavar="N", help=f"How many. Default: {SESSIONS}.")
@click.option(
    "--attempts",
    type=_COUNT,
    metavar="N",
    help=f"In all, since each resuming aligns IDs again. Default: {ATTEMPTS_A_SESSION} for each session.",
)
@click.option(
    "--until", type=_moment, metavar="DATE", help=f"Its last day, or a time, in UTC. Default: {DAYS} days on."
)
@click.option("--task", type=click.Choice(["classify", "regress"]), default="classify", show_default=True)
@click.option("--max-trees", type=_COUNT, metavar="N", help=_bound_help("max_trees"))
@click.option("--max-depth", type=_COUNT, metavar="N", help=_bound_help("max_depth"))
@click.option("--max-bins", type=_COUNT, metavar="N", help=_bound_help("max_bins"))
@click.option(
    "--allow",
    multiple=True,
    callback=_terms,
    metavar="TERMS",
    help="Only these terms for building a model, such as validation,seed, or none. Default: as the policy allows.",
)
@click.option(
    "--table",
    "tables",
    multiple=True,
    metavar="N=NAME",
    help="A table that column N may train on, in place of its main one, whose name is data. May be repeated.",
)
@consent_options
@with_config
def grant(
    config: PartyConfig, prefix: str, yes: bool, show: bool, details: bool, approver: str | None, **options: Any
) -> None:
    """Let this party join, by itself, boosting sessions whose names start with PREFIX. Shows what that discloses."""
    draft = operations.draft(config, prefix, **options)
    echo_screen(draft.screen, details=details)
    if show:
        return
    check_tables_are_sound(config, draft.screen)
    if not (yes or ask(draft.screen, f"Grant {prefix} as {config.party}?")):
        raise OpenError(f"{config.party} has granted nothing.")
    operations.grant(config, draft, approver)
    click.echo(f"{config.party} granted {prefix}. `partyd withdraw {prefix}` ends that.")


@click.command()
@json_option
@with_config
def grants(config: PartyConfig, as_json: bool) -> None:
    """List this party's grants, with what is left of each, or why it ended."""
    listed = operations.grants(config)
    if as_json:
        echo_json(list(map(asdict, listed)))
        return
    header = ["grant", "sessions left", "attempts left", "until", "purpose", "ended"]
    rows = [
        [one.prefix, one.sessions_left, one.attempts_left, one.until or "", one.purpose, one.ended or ""]
        for one in listed
    ]
    echo_table([header, *rows] if rows else [["no grants"]])


@click.command()
@click.argument("prefix")
@approver_option
@with_config
def withdraw(config: PartyConfig, prefix: str, approver: str | None) -> None:
    """End the grant PREFIX, and leave its unfinished sessions at once. Its models are kept."""
    left = operations.withdraw(config, prefix, approver)
    click.echo(f"{config.party} withdrew {prefix}{', and left ' * bool(left)}{', '.join(left)}.")
