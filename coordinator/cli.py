"""The `coordinator` command."""

from pathlib import Path
from typing import Any

import click

from partyd.wire import console  # first, as it sets what gRPC reads when it loads

# isort: split
from coordinator import operations
from coordinator.progress import progress_display
from coordinator.summary import summary_as_json, summary_text
from partyd.base.runtime import loading, require_linux
from partyd.base.text import printable, size_text
from partyd.base.yaml_file import read_yaml
from partyd.grid.daemon_config import DaemonConfig
from partyd.grid.identity import COORDINATOR
from partyd.terms.console import echo_sessions, train_options
from partyd.terms.listing import session_as_json
from partyd.terms.session import JOIN_SECONDS, LOST_SECONDS
from partyd.terms.statements import check_purpose
from partyd.wire.pb.session_pb2 import SessionInfo, Summary
from partyd.wire.probe import probe_command

_SECONDS = click.FloatRange(0, 10**7)
_FOLLOW_EXITS = {"finished": 0, "interrupted": 3, "cancelled": 4, "running": 5}

config_option = click.option(
    "--config",
    type=click.Path(path_type=Path),
    callback=lambda _context, _option, path: read_yaml(path, DaemonConfig),
    envvar="COORDINATOR_CONFIG",
    show_envvar=True,
    required=True,
    help="The coordinator's config file.",
)

costs_option = click.option(
    "--costs", is_flag=True, help="Also print bytes, messages and CPU time for each building block."
)


@click.group(cls=console.Commands)
@click.version_option(package_name="gridid3")
def main() -> None:
    """Open training sessions for a grid, and sequence their rounds. The coordinator sees no data."""


@main.command()
@config_option
def serve(config: DaemonConfig) -> None:
    """Run the coordinator's daemon, until SIGTERM or Ctrl-C."""
    require_linux("The coordinator's daemon")
    with loading():
        from coordinator.service import run_coordinator

    run_coordinator(config)


main.add_command(probe_command("COORDINATOR_CONFIG"))


@main.command()
@click.argument("name")
@train_options
@click.option(
    "--purpose",
    metavar="TEXT",
    callback=lambda _context, _option, text: text if text is None else check_purpose(text),
    help="What the model is for. Each member's `join` shows it, and its audit log keeps it.",
)
@click.option("--join-timeout", type=_SECONDS, metavar="SECONDS", help=f"For all to join. Default: {JOIN_SECONDS}.")
@click.option(
    "--lost-timeout", type=_SECONDS, metavar="SECONDS", help=f"For a party to answer. Default: {LOST_SECONDS}."
)
@click.option("--detach", is_flag=True, help="Return once the session is open. The daemon trains on; see `follow`.")
@costs_option
@console.json_option
@config_option
def train(config: DaemonConfig, name: str, detach: bool, costs: bool, as_json: bool, **options: Any) -> None:
    """Open session NAME, wait for every party to join, and train the model NAME. Run it again to resume."""
    if detach and costs:
        raise click.UsageError("With --detach, give --costs to `coordinator follow`.")
    if detach:
        _echo_started(operations.start(config, name, **options), as_json=as_json)
        return
    try:
        with progress_display() as show:
            summary = operations.train(config, name, show, **options)
    except KeyboardInterrupt:
        click.echo(f"Interrupted; the parties have stopped work. {operations.how_to_resume(name)}", err=True)
        raise SystemExit(130) from None
    _echo_summary(summary, costs=costs, as_json=as_json)


def _echo_started(session: SessionInfo, *, as_json: bool) -> None:
    name = session.terms.name
    if as_json:
        console.echo_json(session_as_json(session))
    else:
        click.echo(f"The session {name} is running. `coordinator follow {name}` waits for its end.")


@main.command()
@click.argument("name")
@click.option("--timeout", type=_SECONDS, metavar="SECONDS", help="Stop waiting after this long. 0 only looks.")
@costs_option
@console.json_option
@config_option
def follow(config: DaemonConfig, name: str, timeout: float | None, costs: bool, as_json: bool) -> None:
    """Wait until session NAME no longer runs, and tell how it went. Stopping this command does not affect it.

    Exits 0 if it is finished, 3 if interrupted, 4 if cancelled, 5 if it still runs at --timeout, and 1 if the daemon
    does not answer or does not know it.
    """
    try:
        with progress_display() as show:
            followed = operations.follow(config, name, show, timeout)
    except KeyboardInterrupt:
        click.echo(f"No longer following {name}, which is not affected.", err=True)
        raise SystemExit(130) from None
    session, summary = followed.session, followed.summary
    if as_json:
        console.echo_json(followed.to_json())
    elif summary:
        _echo_summary(summary, costs=costs, as_json=False)
    else:
        mend = f"`coordinator train {name}` resumes it." if session.state == "interrupted" else ""
        click.echo(" ".join(filter(None, [f"The session {name} is {session.state}.", printable(session.detail), mend])))
    raise SystemExit(_FOLLOW_EXITS[session.state])


def _echo_summary(summary: Summary, *, costs: bool, as_json: bool) -> None:
    if as_json:
        console.echo_json(summary_as_json(summary))
        return
    click.echo(summary_text(summary))
    if costs:
        rows = [
            [one.block, size_text(one.bytes_sent), f"{one.messages:,}", f"{one.cpu_seconds:.2f}"]
            for one in summary.costs
        ]
        console.echo_table([["building block", "sent", "messages", "CPU seconds"], *rows])


@main.command()
@console.json_option
@config_option
def status(config: DaemonConfig, as_json: bool) -> None:
    """Show the grid and its sessions. Exits 0 if the daemon answers."""
    console.echo_certificate_warnings(config.tls, COORDINATOR)
    facts = operations.status(config)
    grid, known = facts.grid, facts.sessions
    if as_json:
        console.echo_json(facts.to_json())
    else:
        click.echo(f"the coordinator is up, for {grid.columns} column(s) and {grid.layers} layer(s)")
        echo_sessions(known)


@main.command()
@console.json_option
@config_option
def sessions(config: DaemonConfig, as_json: bool) -> None:
    """List the sessions."""
    known = operations.sessions(config)
    if as_json:
        console.echo_json(list(map(session_as_json, known)))
    else:
        echo_sessions(known)


@main.command()
@click.argument("name")
@config_option
def cancel(config: DaemonConfig, name: str) -> None:
    """End the unfinished session NAME for good. Its name can be used again."""
    operations.cancel(config, name)
    click.echo(f"Cancelled {name}.")


@main.command()
@click.argument("name", required=False)
@click.option("--prefix", metavar="P", help="In place of NAME: every ended session whose name starts with P.")
@click.option("--yes", is_flag=True, help="With --prefix: do not ask.")
@config_option
def forget(config: DaemonConfig, name: str | None, prefix: str | None, yes: bool) -> None:
    """Drop the record of the ended session NAME. The parties keep their models."""
    if name is not None and prefix is None:
        names = [name]
    elif name is None and prefix is not None:
        names = operations.ended_with(config, prefix, lambda line: click.echo(f"warning: {line}", err=True))
        if not yes:
            click.confirm(f"Forget {', '.join(names)}?", abort=True, err=True)
    else:
        raise click.UsageError("Give either NAME or --prefix.")
    for one in names:
        operations.forget(config, one)
        click.echo(f"Forgot {one}.")
