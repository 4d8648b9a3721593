"""`partyd audit`."""

import json

import click

from partyd.base.errors import GridError
from partyd.base.text import size_text
from partyd.cli.common import with_config
from partyd.config import PartyConfig
from partyd.service.audit import AuditLog
from partyd.wire.console import echo_json, echo_table, json_option

_COMMON = ("version", "time", "event", "session")


@click.command()
@click.argument("session", required=False)
@json_option
@with_config
def audit(config: PartyConfig, session: str | None, as_json: bool) -> None:
    """Sum up the audit log for SESSION, or for all: what was asked, what was accepted, and what left."""
    log = AuditLog(config.state)
    summary = log.summarise(session)
    if session and not any(summary[part] for part in ("events", "sent", "classify", "denied")):
        raise GridError(f"{log.path} has nothing on a session named {session!r}. `partyd sessions` lists them.")
    if as_json:
        echo_json(summary)
        return
    tables = {
        ("time", "session", "event", "facts"): [
            [one["time"], one["session"], one["event"], json.dumps({k: one[k] for k in one if k not in _COMMON})]
            for one in summary["events"]
        ],
        ("sent to", "kind", "messages", "bytes"): [
            [one["to"], one["kind"], f"{one['messages']:,}", size_text(one["bytes"])] for one in summary["sent"]
        ],
        ("classified for", "requests", "IDs"): [
            [who, f"{asked['requests']:,}", f"{asked['ids']:,}"] for who, asked in summary["classify"].items()
        ],
        ("denied", "times"): list(summary["denied"].items()),
    }
    for header, rows in tables.items():
        if rows:
            echo_table([header, *rows])
            click.echo()
    click.echo(f"{size_text(sum(one['bytes'] for one in summary['sent']))} sent to other parties in all")
    if summary["unreadable_lines"]:
        click.echo(f"warning: {summary['unreadable_lines']} line(s) of {log.path} cannot be read", err=True)
