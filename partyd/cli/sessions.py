"""The commands by which an operator sees sessions, and joins or leaves them."""

import click
import grpc

from partyd.admin.local import operator
from partyd.base.errors import OpenError
from partyd.base.text import printable
from partyd.cli.common import with_config
from partyd.config import PartyConfig
from partyd.terms.console import echo_sessions, session_as_json
from partyd.terms.session import check_name
from partyd.wire.channels import CALL_SECONDS, START_SECONDS
from partyd.wire.console import echo_certificate_warnings, echo_json, json_option
from partyd.wire.pb.operator_pb2 import Acceptance
from partyd.wire.pb.operator_pb2_grpc import OperatorStub
from partyd.wire.pb.session_pb2 import Name, Nothing, SessionInfo


@click.command()
@json_option
@with_config
def status(config: PartyConfig, as_json: bool) -> None:
    """Show this party's place and sessions. Exits 0 if its daemon answers."""
    echo_certificate_warnings(config.tls, config.party)
    with operator(config) as daemon:
        facts = daemon.Status(Nothing(), timeout=CALL_SECONDS)
    if as_json:
        place = {"party": facts.party, "column": facts.column or None, "layer": facts.layer or None}
        echo_json(
            {**place, "waiting_for": list(facts.waiting_for), "sessions": list(map(session_as_json, facts.sessions))}
        )
        return
    seat = f"in column {facts.column} and layer {facts.layer}" if facts.column else "as a helper"
    click.echo(f"{facts.party} is up, {seat}")
    if facts.waiting_for:
        click.echo(f"waiting for {', '.join(facts.waiting_for)}")
    echo_sessions(facts.sessions)


@click.command()
@json_option
@with_config
def sessions(config: PartyConfig, as_json: bool) -> None:
    """List the sessions that this party was offered."""
    with operator(config) as daemon:
        known = daemon.Status(Nothing(), timeout=CALL_SECONDS).sessions
    if as_json:
        echo_json(list(map(session_as_json, known)))
    else:
        echo_sessions(known)


@click.command()
@click.argument("name")
@click.option("--yes", is_flag=True, help="Accept the terms without asking.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, 10**7, min_open=True),
    default=3600,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for the session to open.",
)
@with_config
def join(config: PartyConfig, name: str, yes: bool, timeout: float) -> None:
    """Wait for session NAME, show its terms and what it discloses, and ask whether to join."""
    from partyd.cli.offer import show_offer  # slow to load

    check_name(name)
    with operator(config, START_SECONDS) as daemon:
        known = daemon.Status(Nothing(), timeout=CALL_SECONDS).sessions
        earlier = next((one for one in known if one.terms.name == name), None)
        if earlier and earlier.state == "refused":
            click.echo(f"{config.party} refused the last offer of {name}. {printable(earlier.detail)}", err=True)
        if not earlier or earlier.state in ("cancelled", "refused"):
            click.echo(f"Waiting for the coordinator to open the session {name}.", err=True)
        try:
            session, takes_table = _review(daemon, name, timeout)
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.DEADLINE_EXCEEDED:
                raise
            raise OpenError(
                f"{config.party} was offered no session {name} that its policy accepts. "
                "Check the name, and that `coordinator train` is running."
            ) from None
        if session.state == "refused":
            raise OpenError(f"{config.party} refuses the session {name}. {session.detail}")
        if session.state in ("joined", "finished"):
            click.echo(f"{config.party} has joined {name} already.")
            return
        table = show_offer(config, session)
        if not yes and not click.confirm(f"Join {name} as {config.party}?", err=True):
            daemon.Leave(Name(name=name), timeout=CALL_SECONDS)
            raise OpenError(f"{config.party} declined {name}.")
        if takes_table:
            daemon.Accept(Acceptance(terms=session.terms, table=table))  # reads the table, so it has no deadline
        else:
            daemon.Join(session.terms, timeout=CALL_SECONDS)
    click.echo(f"{config.party} joined {name}.")


def _review(daemon: OperatorStub, name: str, timeout: float) -> tuple[SessionInfo, bool]:
    """The session, and whether the daemon can tie a join to a table. One of the first release cannot."""
    try:
        return daemon.Review(Name(name=name), timeout=timeout), True
    except grpc.RpcError as error:
        if error.code() != grpc.StatusCode.UNIMPLEMENTED:
            raise
    return daemon.AwaitSession(Name(name=name), timeout=timeout), False


def _withdraw(config: PartyConfig, name: str) -> None:
    with operator(config) as daemon:
        daemon.Leave(Name(name=check_name(name)), timeout=CALL_SECONDS)


@click.command()
@click.argument("name")
@with_config
def decline(config: PartyConfig, name: str) -> None:
    """Refuse session NAME. The coordinator's `train` ends, naming this party."""
    _withdraw(config, name)
    click.echo(f"{config.party} declined {name}.")


@click.command()
@click.argument("name")
@with_config
def leave(config: PartyConfig, name: str) -> None:
    """Stop work on session NAME at once. After `join`, it can be resumed."""
    _withdraw(config, name)
    click.echo(f"{config.party} left {name}.")
